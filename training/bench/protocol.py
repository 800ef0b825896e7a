"""The protocol: what each task trains on, for how long, and where it is tested."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from rh_gym.compiled import Seeds
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.sampling import Sample
from rh_gym.problem import Problem
from rh_gym.stream import Purpose, reserved_seeds

VERSION = 1
"""Changes with anything in this file that could change a score."""

SEEDS = 5
TOLERANCE = 0.05
"""By what share a method may pass its steps, so that it can finish a rollout."""


@dataclass(frozen=True)
class Terms:
    """One task's part of the protocol.

    :param test_scenario: the test year. Without one, the test has other seeds of the same days.
    :param test_episodes: as :func:`rh_gym.evaluate` takes them, from seed 0.
    :param test_stride: the test plays every so many of those.
    :param validation_episodes: how many episodes a point of the learning curve has.
    :param may_shape: false where shaping would show the agent a gain that it is meant to learn.
    """

    name: str
    steps: int
    test_scenario: str | None = None
    test_episodes: int | str = "windows"
    test_stride: int = 1
    validation_episodes: int = 200
    observation: str = "rich"
    may_shape: bool = True

    def training(self) -> Problem:
        """The problem that a method learns on."""
        return _problem(task=self.name, observation=self.observation)

    def validation(self) -> tuple[Problem, Seeds]:
        """Episodes of the training dates that neither training nor the test draws."""
        return self.training(), reserved_seeds(0, Purpose.VALIDATION, self.validation_episodes)

    def test(self) -> tuple[Problem, Seeds]:
        """The episodes that give the score."""
        year = {"scenario": self.test_scenario} if self.test_scenario else {}
        problem = _problem(task=self.name, observation=self.observation, **year)
        return problem, Sample.of(problem, 0, self.test_episodes).seeds[:: self.test_stride]


TASKS = {
    terms.name: terms
    for terms in (
        Terms("paper", 1_000_000, test_episodes=1000),
        Terms("market", 1_000_000, "market-2024"),
        Terms("site", 1_000_000, "site-2024"),
        Terms(
            "garage",
            500_000,
            "site-2024",
            test_stride=3,
            validation_episodes=16,
            observation="state",
            may_shape=False,
        ),
    )
}


@cache
def _problem(**settings: Any) -> Problem:
    return RollingHorizonEnv(**settings).problem
