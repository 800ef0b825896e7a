"""A vector environment's episodes, as a batch for each thread."""

from functools import partial
from itertools import pairwise

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds
from rh_gym.core.observations import Observation
from rh_gym.core.rules import SLOT, WINDOW
from rh_gym.envs.batch import Batch
from rh_gym.envs.batch.shown import ENDED, FLAGS, GAINS, OBSERVED, TRUNCATED, Info, blank
from rh_gym.envs.batch.threads import side_by_side
from rh_gym.envs.pickling import package_of
from rh_gym.envs.resets import shown_seeds
from rh_gym.problem import Problem

LEAST_EPISODES = 2048
"""For each thread. Fewer are played in about the time that it takes to wake one."""

_HEAD_START = 768  # episodes that the caller's thread plays while the others wake


def most_threads(problem: Problem, count: int) -> int:
    """How many can share ``count`` episodes. A user's code may not be safe on more than one."""
    is_ours = package_of(type(problem.gain)) == "rh_gym" and not callable(problem.settings.news)
    return max(count // LEAST_EPISODES, 1) if is_ours else 1


class SplitBatch:
    """The episodes of ``seeds``. How many ``threads`` play them changes no result.

    :ivar any_ended: as of the last :meth:`play`.
    """

    any_ended = False

    def __init__(self, problem: Problem, seeds: Seeds, windows: Ints | None, threads: int) -> None:
        count, tables = len(seeds), problem.window_tables("rich")
        each = (count - min(_HEAD_START, count // 4)) // threads
        cuts = 0, *(count - each * later for later in reversed(range(threads)))
        self._spans = [slice(*ends) for ends in pairwise(cuts)]
        self._batches = [
            Batch(problem, seeds[span], None if windows is None else windows[span], tables)
            for span in self._spans
        ]
        self._problem, self._rich = problem, problem.settings.observation == "rich"
        self._values = len(problem.observation_names)
        self._note_seeds()

    @property
    def ended(self) -> Bools:
        """Whether each episode is over."""
        return self._row(SLOT) == self._problem.slots

    @property
    def windows(self) -> Ints:
        """Each episode's window."""
        return self._row(WINDOW)

    @property
    def masks(self) -> Bools:
        """``[i, action]``: whether episode ``i`` allows the action now."""
        return np.concatenate([batch.masks for batch in self._batches])

    def restart(self, which: Bools, seeds: Seeds, windows: Ints | None = None) -> None:
        """See :meth:`Batch.restart`."""
        calls = []
        for batch, span in zip(self._batches, self._spans, strict=True):
            own = slice(np.count_nonzero(which[: span.start]), np.count_nonzero(which[: span.stop]))
            own_windows = None if windows is None else windows[own]
            calls.append(partial(batch.restart, which[span], seeds[own], own_windows))
        side_by_side(*calls)
        self._note_seeds()

    def play(self, actions: Ints | None) -> tuple[Observation, Floats, Bools, Bools, Info]:
        """Step, if there are actions. Gives what a vector environment's ``step`` does."""
        shown, info = self._blank()
        if len(self._batches) == 1:
            self.any_ended = self._batches[0].play(actions, self._rich, shown, 0)
        else:
            calls = [
                partial(batch.play, actions, self._rich, shown, span.start)
                for batch, span in zip(self._batches, self._spans, strict=True)
            ]
            self.any_ended = any(side_by_side(*calls))
        return shown[OBSERVED], shown[GAINS], shown[FLAGS][ENDED], shown[FLAGS][TRUNCATED], info

    def _row(self, row: int) -> Ints:
        return np.concatenate([batch.state[row] for batch in self._batches])

    def _note_seeds(self) -> None:
        self.seeds = np.concatenate([batch.seeds for batch in self._batches])
        sizes = len(self.seeds), self._values, self._problem.gain.leads
        signed = shown_seeds(self.seeds).dtype == np.int64
        self._blank = partial(blank, *sizes, self._batches[0].by_lead, signed)
