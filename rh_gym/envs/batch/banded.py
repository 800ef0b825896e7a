"""A batch on a gain's banded form, which draws each slot's news as it comes."""

from functools import cached_property
from typing import Any, Self

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.core import rules
from rh_gym.core.rules import SLOT, WINDOW
from rh_gym.envs import observations
from rh_gym.envs.batch.base import NEXT_SLOT, Batch, decide
from rh_gym.envs.batch.shown import STARTED, Shown, show
from rh_gym.envs.batch.transposing import transpose
from rh_gym.envs.observations import Observation

LEAST_FOR_ONE_CALL = 512
"""The kernel that plays a whole step takes seconds to compile, and saves microseconds a step."""


class BandedBatch(Batch):
    """See :func:`rh_gym.core.rules.advance_all`."""

    by_lead = True
    _news: tuple[Floats, Floats, Floats]

    def play(self, actions: Ints | None, rich: bool, shown: Shown, first: int) -> bool:
        if actions is None or len(self.seeds) < LEAST_FOR_ONE_CALL:
            return super().play(actions, rich, shown, first)
        is_new, outlook = self._draw(self.state[NEXT_SLOT]), self._outlook if rich else None
        known = self.state, self.seeds, self.contributions, self._parts, self.masks
        fixed = self.problem.mandatory_table, self._fixed
        return _play(actions, shown, first, *known, *fixed, self._news, is_new, outlook)

    def _follow(self) -> None:
        super()._follow()
        gain: Any = self.problem.gain
        slots, windows = self.state[SLOT], self.state[WINDOW].copy()
        firsts = self.problem.firsts[windows]
        self._feed, self._is_empty = gain.feed(self.seeds, windows, firsts), False
        self._quiet = self._quiet_slots if (slots == slots[0]).all() else frozenset()

    def _take_in(self, which: Bools, new: Self) -> None:
        super()._take_in(which, new)
        self._news[2][:, which] = new._news[2]  # the signs, which are observed before a step

    def _draw(self, slots: Ints) -> bool:
        """Draw the news of these slots, unless there is none and every part is 0 already."""
        is_quiet = slots.item(0) in self._quiet
        if is_quiet and self._is_empty:
            return False
        self._news, self._is_empty = self._feed(slots), is_quiet
        return True

    def _advance(self, started: Bools) -> None:
        if self._draw(self.state[SLOT]):
            rules.advance_all(self._parts, *self._news[:2], started, self.contributions)

    def _observe(self, out: Observation, rich: bool) -> None:
        state, totals = self.state, self.contributions
        if rich:
            values, rows, tables, more = self._outlook
            news = self._parts, self._news[2]
            observations.rich(values, state, totals, *news, rows, tables, more, self._fixed)
            transpose(values, out)
        else:
            observations.minimal(out, state, totals, self._fixed)

    @cached_property
    def _quiet_slots(self) -> frozenset[int]:
        gain: Any = self.problem.gain
        return gain.quiet_slots()

    @cached_property
    def _outlook(self) -> tuple:
        rows, tables = self._outlooks(self.state[WINDOW])
        return self._values, rows, *tables


@kernel
def _play(
    actions: Ints,
    shown: Shown,
    first: int,
    state: Ints,
    seeds: Seeds,
    totals: Floats,
    parts: Floats,
    masks: Bools,
    mandatory_table: Ints,
    fixed: Floats,
    news: tuple[Floats, Floats, Floats],
    is_new: bool,
    outlook: tuple | None,
) -> bool:
    """The kernels of :meth:`Batch.play`, strung together in one call."""
    last, (rises, carry, signs) = first + len(seeds), news
    observed, gains, started = (
        shown[0][first:last],
        shown[1][first:last],
        shown[3][STARTED, first:last],
    )
    decide(started, gains, state, totals, masks, actions[first:last], mandatory_table)
    if is_new:
        rules.advance_all(parts, rises, carry, started, totals)
    if outlook is None:
        observations.minimal(observed, state, totals, fixed)
    else:
        values, rows, tables, more = outlook
        observations.rich(values, state, totals, parts, signs, rows, tables, more, fixed)
        transpose(values, observed)
    return show(shown, first, state, seeds, totals, parts, masks, mandatory_table[0, -1], True)
