"""Single environments side by side, for where an LP or a picture sets the pace."""

from functools import partial

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from rh_gym.compiled import Bools
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.problem import Problem


def single_envs(
    problem: Problem, count: int, autoreset_mode: AutoresetMode, render_mode: str | None, jobs: int
) -> VectorEnv:
    """``count`` environments as one."""
    single = partial(RollingHorizonEnv, render_mode, problem)
    return _SingleEnvs([single] * count, autoreset_mode=autoreset_mode)


class _SingleEnvs(SyncVectorEnv):
    def action_masks(self) -> Bools:
        return np.array(self.call("action_masks"))

    @property
    def problem(self) -> Problem:
        return self.get_attr("problem")[0]
