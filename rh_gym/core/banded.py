"""A faster form for a gain whose news comes in every slot, about each of the next few."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.core import banded_observation
from rh_gym.core.gain import Gain

Feed = Callable[[Ints], tuple[Floats, Floats, Floats]]
"""For each episode's slot: its ``News`` as ``rises[h, i]`` and ``carry[i]``, and
``signs[j, i]``, which tell what is known then about the news that is next to come. The next call
may overwrite them."""

Redraw = Callable[[int, Floats], Floats]
"""For a slot and ``points[draw, dimension]`` in the unit cube: ``rises[episode, draw, h]``."""


class BandedGain(Gain):
    """A gain of forecasts, whose faster form gives each slot's news by lead as it comes.

    :ivar lasting: whether the last part holds news that waiting never loses.
    :ivar seeded_averages: whether the averages depend on what the seed announces at slot 0.
    :ivar dimensions: how many uniform numbers one slot's news takes.
    """

    banded = True
    rich, observation_kinds = "paper", banded_observation.KINDS
    dimensions: int

    @property
    def episode_bytes(self) -> float:
        return 32 * self.leads + self.least_episode_bytes(self.world.settings)

    @property
    def simulated_by_lead(self) -> bool:  # type: ignore[override]
        return not self.recorded

    def has_past(self, window: int) -> bool:
        return True  # where an archive has none, the paper's model stands in

    def quiet_slots(self) -> frozenset[int]:
        """Slots at which every part is sure to be 0, on any window; a step skips them."""
        return frozenset()

    @abstractmethod
    def table(self, weather: Any) -> Floats:
        """``[t]``, for slots 0 to ``T``: the rises, carry and signs of :meth:`feed`, in a row."""

    @abstractmethod
    def feed(self, seeds: Seeds, windows: Ints, firsts: Ints, like: int | None = None) -> Feed:
        """The news of many episodes, a slot at a time.

        :param firsts: whose forecasts to use; on an archive, a history has earlier ones.
        :param like: the seed whose announcements all of them share, in place of their own.
        """

    @abstractmethod
    def redraw(self, weathers: list[Any]) -> Redraw:
        """Other news that a slot could have brought after the same past, for one window's episodes.

        Each draw follows the true law. It needs simulated forecasts.
        """
