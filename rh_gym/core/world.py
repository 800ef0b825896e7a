"""Where episodes take place: a timeline, the rules, and an application's data."""

from datetime import date
from typing import Any, Self

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.core import mandatory
from rh_gym.core.application import Application
from rh_gym.core.rules import Rules


class World:
    """All that is known before an episode begins, but for what a start is worth.

    It never changes, so environments share it. The application's own attributes, such as a
    ``scenario`` or a ``log``, can be read from it too.

    :ivar slots, budget: ``T`` and ``k``.
    :ivar firsts: the timeline's row of each window's slot 0.
    :ivar mandatory_table: each window's mandatory slots, followed by ``slots`` as an end mark.
    :ivar mandatory_count: the most that a window has; a change of the clock can push one out.
    """

    def __init__(self, settings: Arguments, application: Application) -> None:
        self.settings: Any = settings
        self.application = application
        self.timeline = line = application.timeline
        table = mandatory.table(
            settings.mandatory, line.local_s, line.firsts, line.slots, line.slot_s
        )
        limited = settings.budget is not None
        self.slots, self.budget = line.slots, int(settings.budget) if limited else line.slots - 1
        spacing = settings.min_gap or 1, settings.start_cost or 0.0
        self.rules = Rules(self.slots, self.budget, table, limited, *spacing)
        self.firsts, self.mandatory_table = line.firsts, table
        self.mandatory_count = table.shape[1] - 1

    def __getattr__(self, name: str) -> Any:
        data = vars(self).get("application")
        if name not in getattr(data, "__dict__", ()):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return vars(data)[name]

    def __deepcopy__(self, memo: dict) -> Self:
        return self

    @property
    def reach(self) -> int:
        """The most slots that can pass between two starts."""
        return int(np.diff(self.mandatory_table, prepend=0).max())

    @property
    def free_starts(self) -> Ints:
        """Each window's budget, less its mandatory slots."""
        return self.rules.free_starts

    @property
    def day_fraction(self) -> Floats:
        """Each row's local time of day, in ``[0, 1)``."""
        return self.timeline.day_fraction

    @property
    def recorded(self) -> bool:
        """Whether the days are the sample, since another seed brings nothing new."""
        return self.application.recorded

    def mandatory(self, window: int) -> Ints:
        """A window's mandatory slots."""
        return self.rules.mandatory(window)

    def windows(self, seeds: Seeds) -> Ints:
        """The window that each seed picks."""
        return self.timeline.windows(seeds)

    def window_on(self, day: date | str) -> int:
        """The window that begins on a local date."""
        return self.timeline.window_on(day)

    def draw(
        self, seed: int, window: int, first: int | None = None, studied_at: int | None = None
    ) -> Any:
        """The application's ``Draw``; by default that of the window's own days."""
        first = int(self.firsts[window]) if first is None else first
        return self.application.draws(self, seed, window, first, studied_at)
