"""What an application adds to the general problem: energy, a user's log, or a user's controller."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.core.controller import ControlLoop
from rh_gym.core.timeline import Timeline
from rh_gym.stream import Purpose, reserved_seeds


@dataclass(frozen=True, eq=False)
class Draw:
    """What a seed draws on a window, from beginning to end. An application adds its own data.

    :param problem: the world that it is drawn in.
    :param first: the timeline's row of slot 0.
    :param studied_at: if a policy studies this episode to play another on ``window``, the slot at
        which it does so. What is published later must not show in it.
    """

    problem: Any
    seed: int
    window: int
    first: int
    studied_at: int | None = None

    @property
    def mandatory(self) -> Ints:
        """The slots that always start."""
        return self.problem.mandatory(self.window)


class Panels(NamedTuple):
    """Further rows in the picture of an episode.

    :param heights: of its rows, against 3 for that of the contribution.
    :param draw: takes an axes for each of ``heights``.
    :param caption: what it adds to the headline.
    """

    height_in: float
    heights: tuple[float, ...]
    draw: Callable[..., None]
    caption: str = ""


class Application(ABC):
    """The data behind some settings. It never changes, so environments share it.

    :ivar replays_news: whether the news is recorded, so that only earlier days can teach.
    :ivar recorded: whether the days are the sample, since another seed brings nothing new.
    """

    draws: ClassVar[type[Draw]] = Draw
    timeline: Timeline
    replays_news = recorded = False

    @abstractmethod
    def __init__(self, settings: Arguments) -> None: ...

    @staticmethod
    def check(settings: Arguments) -> None:
        """Refuse the settings that it has no use for, and put its own in their checked form."""
        raise NotImplementedError

    @staticmethod
    def gain_class(settings: Arguments) -> Any:
        """The :class:`rh_gym.Gain` of these settings."""
        raise NotImplementedError

    @abstractmethod
    def content(self) -> dict[str, list | str]:
        """The numbers that shape its episodes, or their digest, by the setting behind them."""

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        """From the attributes of a problem that a release before 0.4 pickled."""
        raise NotImplementedError

    @staticmethod
    def describe(settings: Arguments) -> dict[str, Any]:
        """The JSON values that take the place of the settings' own."""
        return {}

    @staticmethod
    def with_gain(settings: Any, gain: str) -> Any:
        """The settings under which the same episodes have another gain."""
        raise InputError(f"this problem has a gain of its own, so nothing can watch gain={gain!r}")

    def history(self, first: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        """The seeds and first rows of other episodes like a window's, which a policy may study."""
        return reserved_seeds(seed, Purpose.HISTORY, count), np.full(count, first)

    def control_loop(self, world: Any) -> ControlLoop | None:
        """A new loop around the controller whose cost is the reward; none if the gain is."""
        return None

    def panels(self, episode: Any, starts: Ints, slot: int, loop: Any) -> list[Panels]:
        """What it adds to the picture of an episode that is about to decide ``slot``."""
        return []

    def parts(self) -> list[Any]:
        """The objects that its episodes come from, for telling whether a user has changed one."""
        return []

    def gain_price(self, settings: Arguments) -> float:
        """About how much reward a unit of gain brings."""
        return 1.0

    def fair_to_vary(self, other: "Application") -> list[str]:
        """The parts of :meth:`content` in which a policy's own problem may differ from this one."""
        return []

    def gain_ranges(self) -> set[tuple[float, float]]:
        """Ranges of observed gains that may stand in for one another."""
        return set()

    def differs_by_days(self, then: dict, now: dict, is_same_gain: bool) -> list[str]:
        """The parts of a signature that differ only because described settings have other days.

        To be tried on those is what a test year is for.
        """
        return []


def refuse(settings: Arguments, names: Iterable[str], reason: str) -> None:
    """Refuse those of some settings that the user chose."""
    if given := [name for name in names if settings.chose(name)]:
        raise InputError(f"{reason}, so leave out {' and '.join(given)}")
