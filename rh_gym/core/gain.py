"""A gain is the news of an episode. All else that we need of it follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.core.news import News
from rh_gym.core.paths import check_table_size
from rh_gym.core.rows import EpisodeRows
from rh_gym.energy.forecasts.recorded import RecordedForecasts
from rh_gym.energy.weather import Weather
from rh_gym.energy.world import World
from rh_gym.problem.settings import Settings
from rh_gym.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from rh_gym.stream import Purpose, reserved_seeds

Rows = tuple[Any, Any, Any]
"""Arrays of ``known`` and ``expires``, in slots of the episode, and of ``value``."""

Feed = Callable[[Ints], tuple[Floats, Floats, Floats]]
"""For each episode's slot: its :class:`News` as ``rises[h, i]`` and ``carry[i]``, and
``signs[j, i]``, which tell what is known then about the news that is next to come. The next call
may overwrite them."""

Redraw = Callable[[int, Floats], Floats]
"""For a slot and ``points[draw, dimension]`` in the unit cube: ``rises[episode, draw, h]``."""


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

    name: ClassVar[str] = "gain"
    label: ClassVar[str] = "gain"
    unit: ClassVar[str] = ""

    rich: ClassVar[str] = "relative"
    """Which rich observation suits it; see :mod:`rh_gym.envs.observations`."""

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
    """Whether it steps as a :class:`BandedGain`, which explains the other two."""

    def __init__(self, world: World) -> None:
        self.world = world

    @classmethod
    def of(cls, world: World) -> "Gain":
        """This gain in a world."""
        return cls(world)

    def __init_subclass__(cls) -> None:
        own = vars(cls)
        if "name" not in own:
            cls.name = cls.__name__
        if own.keys() & {"table", "feed"} and not own.keys() & {"rows", "news"} and _is_whole(cls):
            raise InputError(f"{cls.__name__} changes a faster form alone; write rows() instead")
        if own.keys() & {"rows", "news"} and _is_whole(cls) and not own.keys() >= {"table", "feed"}:
            _keep_to_rows(cls)
        if "feed" in own and "quiet_slots" not in own:  # its nights may not be its parent's
            cls.quiet_slots = BandedGain.quiet_slots  # type: ignore[attr-defined]

    @abstractmethod
    def rows(self, weather: Weather) -> Rows:
        """An episode's news. A start at slot ``t`` collects the rows with ``known ≤ t < expires``
        that no earlier start could see. A row must depend on nothing that is later than ``known``.
        """

    def many_rows(
        self, seeds: Seeds, windows: Ints, firsts: Ints, studied_at: int | None = None
    ) -> EpisodeRows:
        """Those of many episodes. A faster form goes here; :class:`Weather` has the names."""
        names = zip(seeds.tolist(), windows.tolist(), firsts.tolist(), strict=True)
        episodes = [self.rows(Weather(self.world, *name, studied_at)) for name in names]
        if not all(np.isfinite(column).all() for columns in episodes for column in columns):
            raise InputError(f"the rows of the gain {self.name} hold NaN or infinity")
        return EpisodeRows.of(episodes, self.world.slots)

    def rows_of(self, weather: Weather) -> EpisodeRows:
        """:meth:`many_rows` of one episode."""
        names = np.array([weather.window]), np.array([weather.first])
        return self.many_rows(np.array([weather.seed], np.uint64), *names, weather.studied_at)

    def news(self, weather: Weather) -> News:
        """The same rows by slot and lead, for the solvers."""
        rows, slots = self.rows_of(weather), self.world.slots
        known, expires, _ = rows.columns()
        leads = int((expires - known).max(initial=1))
        check_table_size(slots, leads)
        return News(rows.mean_rises(slots, leads), np.zeros(slots))

    def content(self) -> list:
        """The numbers that tell it from another gain in the same world."""
        return [*self.name.encode()]

    @property
    def recorded(self) -> bool:
        """Whether the window alone decides an episode's news, so that only the past can teach."""
        return self.world.log is not None or isinstance(self.world.forecasts, RecordedForecasts)

    def history(self, window: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        """The seeds and first rows of at most ``count`` other episodes that a policy may study."""
        return self.world.forecasts.history(int(self.world.firsts[window]), count, seed)

    @classmethod
    def least_episode_bytes(cls, settings: Settings) -> float:
        """The part of :attr:`episode_bytes` that the settings show, before the gain is made."""
        return 400

    @property
    def episode_bytes(self) -> float:
        """About how much memory each episode of a batch takes."""
        own_rows = (
            0
            if self.recorded
            else self.rows_of(Weather(self.world, 0, 0, self.world.firsts[0])).table.nbytes
        )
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
        scale += 4 * SLOTS_PER_HOUR * expected.mean()
        if not scale and self.recorded:  # nothing that is observed uses it before that row is known
            first = int(self.world.firsts[window])
            scale = abs(self.rows_of(Weather(self.world, 0, window, first)).table[0, -1])
        return Outlook(scale or 1.0, expected, np.zeros((slots, 0)))

    def _averaged_examples(self, window: int) -> EpisodeRows:
        if window not in self._latest_examples:
            self._latest_examples.clear()
            self._latest_examples[window] = self.examples(window, self.averaged)
        return self._latest_examples[window]

    @cached_property
    def _latest_examples(self) -> dict[int, EpisodeRows]:
        return {}


def _is_whole(kind: type) -> bool:
    """Whether it inherits from a gain that has news of its own."""
    return any("rows" in vars(base) and base is not Gain for base in kind.__mro__[1:])


def _keep_to_rows(kind: Any) -> None:
    own = set(vars(kind))
    if "rows" not in own:
        kind.rows = lambda self, weather: self.news(weather).rows()
    inherited = "news", "many_rows", "examples", "has_past", "average", "outlook", "content"
    for name in {*inherited, "rich", "signs", "episode_bytes"} - own:
        setattr(kind, name, vars(Gain)[name])
    for name in {
        "banded",
        "lasting",
        "seeded_averages",
        "leads",
        "width",
        "contribution_range",
    } - own:
        # A property, so that the parent's constructor cannot set it.
        setattr(kind, name, property(lambda _, name=name: vars(Gain)[name], lambda *_: None))  # type: ignore[misc]


class BandedGain(Gain):
    """A gain of PV forecasts, whose faster form gives each slot's news by lead as it comes.

    :ivar lasting: whether the last part holds news that waiting never loses.
    :ivar seeded_averages: whether the averages depend on trips that the seed announces at slot 0.
    :ivar dimensions: how many uniform numbers one slot's news takes.
    """

    banded = True
    dimensions: int

    @property
    def episode_bytes(self) -> float:
        return 32 * self.leads + self.least_episode_bytes(self.world.settings)

    def has_past(self, window: int) -> bool:
        return True  # where an archive has none, the paper's model stands in

    def quiet_slots(self) -> frozenset[int]:
        """Slots at which every part is sure to be 0, on any window; a step skips them."""
        return frozenset()

    @abstractmethod
    def table(self, weather: Weather) -> Floats:
        """``[t]``, for slots 0 to ``T``: the rises, carry and signs of :meth:`feed`, in a row."""

    @abstractmethod
    def average_pv(self, window: int) -> Floats:
        """``[t, h]``: the part of the average rises that PV forecasts bring."""

    @abstractmethod
    def feed(self, seeds: Seeds, windows: Ints, firsts: Ints, like: int | None = None) -> Feed:
        """The news of many episodes, a slot at a time.

        :param firsts: whose forecasts to use; on an archive, a history has earlier ones.
        :param like: the seed whose announced trips all of them share, in place of their own.
        """

    @abstractmethod
    def redraw(self, weathers: list[Weather]) -> Redraw:
        """Other news that a slot could have brought after the same past, for one window's episodes.

        Each draw follows the true law. It needs simulated forecasts.
        """
