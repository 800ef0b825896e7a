"""A gain is the news of an episode. All else that we need of it follows from that."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError, check_choice, check_integer
from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.core import gain_classes, relative_observation
from rh_gym.core.news import News
from rh_gym.core.observations import ObservationKind
from rh_gym.core.paths import check_table_size
from rh_gym.core.row_paths import MOST_BAND_CELLS, Columns
from rh_gym.core.rows import EpisodeRows
from rh_gym.core.world import World
from rh_gym.slots import SLOTS_PER_DAY
from rh_gym.stream import Purpose, reserved_seeds

Rows = tuple[Any, Any, Any]
"""Arrays of ``known`` and ``expires``, in slots of the episode, and of ``value``."""

_SHORT = 32  # slots; a band this narrow takes no more room than the solver's own tables


class Outlook(NamedTuple):
    """What an operator can expect of a window, for observations.

    :param scale: what gains are divided by.
    :param expected: ``[j, t]``: the size of slot ``t``'s news, as expected from revision ``j`` on.
    :param signs: ``[t, j]``: the values that :attr:`Gain.signs` names, each in [−1, 1].
    """

    scale: float
    expected: Floats
    signs: Floats


class Gain(ABC):
    """What a start is worth. Write :meth:`rows`, and give the class to ``gym.make`` as ``gain=``.

    Steps, batches, OptPath, averages, histories and observations follow from those rows. A subclass
    that writes them anew loses its parent's faster forms, which describe the parent's.
    """

    name: ClassVar[Any] = gain_classes.OwnName()
    label: ClassVar[str] = "gain"
    unit: ClassVar[str] = ""

    rich: ClassVar[str] = "relative"
    """Which of its ``observation_kinds`` is the rich observation."""

    observation_kinds: ClassVar[dict[str, ObservationKind]] = relative_observation.KINDS

    signs: ClassVar[tuple[str, ...]] = ()
    """What its :meth:`outlook` adds to that."""

    leads = 32
    """How many parts a contribution has. The last has all that lasts at least that long."""

    width = SLOTS_PER_DAY
    """In the averages no news lasts longer than this."""

    averaged = 100
    """How many :meth:`examples` make an average."""

    scale = 1.0
    """What observations divide gains by. The relative one has the scale of :meth:`outlook`."""

    contribution_range = (-100.0, 100.0)
    """Observed gains are clipped to this, in units of the scale."""

    banded = lasting = seeded_averages = False
    """Whether it steps as a :class:`rh_gym.core.banded.BandedGain`, which explains the others."""

    simulated_by_lead = False
    """Whether fresh news can be drawn by lead, as regression on a polynomial and the bound need."""

    def __new__(cls, world: Any = None, *_: Any, **__: Any) -> Self:
        return super().__new__(gain_classes.consistent(cls, Gain))

    def __init__(self, world: World) -> None:
        self.world = world

    @classmethod
    def of(cls, world: World) -> "Gain":
        """This gain in a world."""
        return cls(world)

    def __init_subclass__(cls) -> None:
        gain_classes.check_forms(cls, Gain)

    @abstractmethod
    def rows(self, weather: Any) -> Rows:
        """An episode's news. A start at slot ``t`` collects the rows with ``known ≤ t < expires``
        that no earlier start could see. A row must depend on nothing that is later than ``known``.
        """

    def many_rows(
        self, seeds: Seeds, windows: Ints, firsts: Ints, studied_at: int | None = None
    ) -> EpisodeRows:
        """Those of many episodes. A faster form goes here; :meth:`World.draw` has the names."""
        names = zip(seeds.tolist(), windows.tolist(), firsts.tolist(), strict=True)
        episodes = [self.rows(self.world.draw(*name, studied_at)) for name in names]
        if not all(np.isfinite(column).all() for columns in episodes for column in columns):
            raise InputError(f"the rows of the gain {self.name} hold NaN or infinity")
        return EpisodeRows.of(episodes, self.world.slots)

    def rows_of(self, weather: Any) -> EpisodeRows:
        """:meth:`many_rows` of one episode."""
        names = np.array([weather.window]), np.array([weather.first])
        return self.many_rows(np.array([weather.seed], np.uint64), *names, weather.studied_at)

    def news(self, weather: Any) -> News:
        """The same rows by slot and lead, for the solvers."""
        return self._by_lead(self.rows_of(weather))

    def news_or_rows(self, weather: Any) -> News | Columns:
        """:meth:`news`; or the rows, if some live so long that it would be a large table."""
        if type(self).news is not Gain.news:
            return self.news(weather)
        rows = self.rows_of(weather)
        known, expires, value = rows.columns()
        if (expires - known).max(initial=1) > max(_SHORT, MOST_BAND_CELLS / self.world.slots):
            return known, expires, value
        return self._by_lead(rows)

    def _by_lead(self, rows: EpisodeRows) -> News:
        slots, (known, expires, _) = self.world.slots, rows.columns()
        leads = int((expires - known).max(initial=1))
        check_table_size(slots, leads)
        return News(rows.mean_rises(slots, leads), np.zeros(slots))

    def content(self) -> list:
        """The numbers that tell it from another gain in the same world."""
        return [*vars(type(self)).get("name", type(self).__name__).encode()]

    @property
    def recorded(self) -> bool:
        """Whether the window alone decides an episode's news, so that only the past can teach."""
        return self.world.application.replays_news

    def history(self, window: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        """The seeds and first rows of at most ``count`` other episodes that a policy may study."""
        return self.world.application.history(int(self.world.firsts[window]), count, seed)

    @classmethod
    def least_episode_bytes(cls, settings: Arguments) -> float:
        """The part of :attr:`episode_bytes` that the settings show, before the gain is made."""
        return 400

    @property
    def episode_bytes(self) -> float:
        """About how much memory each episode of a batch takes."""
        own_rows = 0 if self.recorded else self.rows_of(self.world.draw(0, 0)).table.nbytes
        return 24 * self.leads + 3 * own_rows + self.least_episode_bytes(self.world.settings)

    def revisions(self, window: int) -> list[int]:
        """The slots from which more is known about the news to come; the first is 0."""
        return [0]

    def examples(self, window: int, count: int, seed: int = 0, slot: int = 0) -> EpisodeRows:
        """What each slot of a window may bring, by what is known at ``slot``."""
        seeds, firsts = self.history(window, count, int(reserved_seeds(seed, Purpose.FITTING)[0]))
        return self.many_rows(seeds, np.full(len(seeds), window), firsts, slot)

    def has_past(self, window: int) -> bool:
        """Whether there is any news to learn from. What is simulated can always be drawn."""
        if not self.recorded:
            return True
        rows = self._averaged_examples(window)
        return len(rows.table) > len(rows.begins)

    def average(self, window: int, seed: int | None = None) -> News:
        """The news (18) that is expected at slot 0."""
        slots = self.world.slots
        return News(self._averaged_examples(window).mean_rises(slots, self.width), np.zeros(slots))

    def outlook(self, window: int) -> Outlook:
        """By default the size of the examples' news, and a scale of a row and four hours of it."""
        slots, (begins, table) = self.world.slots, self._averaged_examples(window)
        sizes = table.copy()
        sizes[:, -1] = np.abs(table[:, -1])
        expected = EpisodeRows(begins, sizes).mean_rises(slots, 1).T
        scale = sizes[:, -1].sum() / max(len(table) - len(begins), 1)
        scale += 4 * self.world.timeline.hour * expected.mean()
        if not scale and self.recorded:  # nothing that is observed uses it before that row is known
            scale = abs(self.rows_of(self.world.draw(0, window)).table[0, -1])
        return Outlook(scale or 1.0, expected, np.zeros((slots, 0)))

    def observation_kind(self, name: str) -> ObservationKind:
        """The kind that ``"minimal"`` or ``"rich"`` is for this gain."""
        check_integer(f"leads of the gain {self.name}", self.leads, 1)
        if name != "rich":
            return self.observation_kinds["minimal"]
        kind = self.observation_kinds[
            check_choice("rich observation", self.rich, self.observation_kinds)
        ]
        return kind._replace(names=kind.names + tuple(self.signs))

    def damped_rises(self, window: int) -> tuple[Floats, Floats]:
        """For (22)–(24) as printed: the share of each lead's average rise that they expect, and the
        average rises ``[t, h]`` to which that applies. With no shares, nothing is damped."""
        return np.zeros(0), np.zeros((0, 0))

    def _averaged_examples(self, window: int) -> EpisodeRows:
        if window not in self._latest_examples:
            self._latest_examples.clear()
            self._latest_examples[window] = self.examples(window, self.averaged)
        return self._latest_examples[window]

    @cached_property
    def _latest_examples(self) -> dict[int, EpisodeRows]:
        return {}
