"""A batch on any gain, which replays each episode's rows of news."""

from functools import cached_property

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.core import rules
from rh_gym.core.rules import WINDOW
from rh_gym.envs import observations
from rh_gym.envs.batch.base import Batch
from rh_gym.envs.batch.transposing import transpose
from rh_gym.envs.observations import Observation


class RowsBatch(Batch):
    """See :func:`rh_gym.core.rules.collect`."""

    by_lead = False

    def _follow(self) -> None:
        super()._follow()
        windows = self.state[WINDOW].copy()
        rows = self.problem.gain.many_rows(self.seeds, windows, self.problem.firsts[windows])
        self._next_rows, self._table = rows

    def _advance(self, started: Bools) -> None:
        rules.collect(self._parts, self.contributions, self._table, self._next_rows, self.state)

    def _observe(self, out: Observation, rich: bool) -> None:
        state, totals, (rows, tables, scales) = self.state, self.contributions, self._outlook
        if rich:
            known = state, totals, self._parts, rows, tables, scales
            observations.relative(self._values, *known, self._fixed)
            transpose(self._values, out)
        else:
            observations.minimal(out, state, totals / scales, self._fixed)

    @cached_property
    def _outlook(self) -> tuple[Ints, Observation, Floats]:
        rows, (tables, scales) = self._outlooks(self.state[WINDOW])
        return rows, tables, scales[0].take(rows)
