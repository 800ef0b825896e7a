"""Episodes played a second time, beside an environment that shows something else of them."""

from rh_gym.compiled import Ints, Seeds
from rh_gym.core.rules import FREE, SLOT, USED
from rh_gym.envs.batch import Batch
from rh_gym.problem import Problem


class Shadow:
    """Follows the starts that were made elsewhere, and is never past the current slot."""

    def __init__(self, problem: Problem, seeds: Seeds, windows: Ints) -> None:
        self._episodes = problem, seeds, windows
        self._batch = Batch(*self._episodes)

    def at(self, slot: int, last_start: Ints, used: Ints, free: Ints) -> Batch:
        """The episodes as they are about to decide ``slot``."""
        if self._batch.state[SLOT, 0] > slot:  # the environment is a copy from earlier on
            self._batch = Batch(*self._episodes)
        batch = self._batch
        while (behind := batch.state[SLOT, 0]) < slot:
            batch.force(last_start == behind)
        batch.state[USED], batch.state[FREE] = used, free
        return batch
