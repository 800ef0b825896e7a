"""What environments, solvers and policies need from a gain."""

from collections.abc import Callable
from typing import Protocol

from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.gains.news import News
from rh_gym.world.weather import Weather

Feed = Callable[[Ints], tuple[Floats, Floats, Floats]]
"""For each episode's slot: its :class:`News` as ``rises[h, i]`` and ``carry[i]``, and
``signs[j, i]``, which tell what is known then about the news that is next to come."""

Redraw = Callable[[int, Floats], Floats]
"""For a slot and ``points[draw, dimension]`` in the unit cube: ``rises[episode, draw, h]``."""


class Gain(Protocol):
    """The worth of starts in one world. Episodes are named by a seed and a window."""

    leads: int
    """How many parts a contribution has."""

    width: int
    """How many slots back a last start can matter: the width of a band."""

    scale: float
    """What observations divide gains by."""

    contribution_range: tuple[float, float]
    """Observed gains are clipped to this, in units of ``scale``."""

    seeded_averages: bool
    """Whether an episode's averages depend on what its seed announces at slot 0."""

    lasting: bool
    """Whether the last part holds news that waiting never loses."""

    dimensions: int
    """How many uniform numbers one slot's news takes."""

    def content(self) -> list:
        """The numbers that define it, besides its world's; none for the paper's gain."""

    def news(self, weather: Weather) -> News:
        """A whole episode's news, future included."""

    def table(self, weather: Weather) -> Floats:
        """``[t]``, for slots 0 to ``T``: the rises, carry and signs of :meth:`feed`, in a row."""

    def average(self, window: int, seed: int | None = None) -> News:
        """The news that is expected at slot 0: of one episode, or of all on the window."""

    def average_pv(self, window: int) -> Floats:
        """``[t, h]``: the part of the average rises that PV forecasts bring."""

    def feed(self, seeds: Seeds, windows: Ints, firsts: Ints, like: int | None = None) -> Feed:
        """The news of many episodes, a slot at a time.

        :param firsts: whose forecasts to use; on an archive, a history has earlier ones.
        :param like: the seed whose announcements all of them share, in place of their own.
        """

    def redraw(self, weathers: list[Weather]) -> Redraw:
        """Other news that a slot could have brought after the same past, for one window's episodes.

        Each draw follows the true law. It needs simulated forecasts.
        """
