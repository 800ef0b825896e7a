"""Play a round of training first, and solve its LPs afterwards.

Episodes that step together wait at every slot for whichever process has the most LPs. Whole
episodes do not. That needs an agent that neither observes the EMS nor learns in mid-round.
"""

from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import VectorRewardWrapper
from stable_baselines3.common.callbacks import BaseCallback

from rh_gym.checks import check_seed
from rh_gym.envs.vector import RollingHorizonVectorEnv
from rh_gym.problem import Problem
from rh_gym.workers import spread


def can_wait(problem: Problem, algo: str) -> bool:
    """Whether there are bills, and nothing needs them before a round ends."""
    return problem.solves and problem.settings.observation == "minimal" and algo != "dqn"


class Unbilled(VectorRewardWrapper):
    """The episodes of an EMS reward, with no LP, and rewards of 0."""

    def __init__(self, problem: Problem, count: int) -> None:
        super().__init__(RollingHorizonVectorEnv(problem, count))

    def rewards(self, rewards: Any) -> Any:
        return np.zeros_like(rewards)


class Billing(BaseCallback):
    """Adds what :class:`Unbilled` left out to a rollout of one round, before it is learned from."""

    def __init__(self, problem: Problem, jobs: int) -> None:
        from rh_gym.energy.ems import operation

        super().__init__()
        operation.Operation(problem)  # refuses a microgrid that cannot be served
        self._bill, self._jobs = partial(operation.rewards, problem), jobs
        self._shaping: list[np.ndarray] = []
        self._started: list[list[bool]] = []

    def _on_step(self) -> bool:
        infos, last_rewards = self.locals["infos"], self.locals["rewards"]
        self._shaping.append(last_rewards.copy())
        self._started.append([info["started"] for info in infos])
        if self.locals["dones"].all():
            seeds = [check_seed(info["seed"]) for info in infos]
            schedules = list(zip(seeds, np.transpose(self._started).tolist(), strict=True))
            bills = list(spread(self._bill, schedules, self._jobs))
            for info, bill in zip(infos, bills, strict=True):
                if "episode" in info:
                    info["episode"]["r"] = float(np.sum(bill))
            rewards = np.transpose(bills) + self._shaping
            self.locals["rollout_buffer"].rewards[:-1] = rewards[:-1]
            last_rewards[:] = rewards[-1]  # which the buffer has yet to take
            self._shaping, self._started = [], []
        return True
