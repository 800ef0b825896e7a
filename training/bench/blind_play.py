"""Score a policy that sees the observation and the action mask, and nothing else."""

from typing import Any, NoReturn

import numpy as np

from baselines.learned import TriggerPolicy
from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Seeds
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.playing import Player, check_policies
from rh_gym.evaluation.policy import Lineup, Policy, Situation
from rh_gym.problem import Problem
from training.bench.wrappers import Blind


def blind_returns(policy: Any, problem: Problem, seeds: Seeds) -> Floats:
    """The return in each episode of anything that :func:`rh_gym.evaluate` takes."""
    if isinstance(policy, TriggerPolicy) and policy.report.solves:
        raise InputError(
            f"{policy.name} was fitted on episodes of its own, whose steps the benchmark cannot "
            "count; a method must learn by stepping the task's environments, or copies of them"
        )
    if isinstance(policy, Policy):
        has_own_call = type(policy).__call__ is not Policy.__call__
        policy = _Called(policy) if has_own_call else _Blindfolded(policy)
    check_policies({"that learn gave": policy}, problem)
    return Player(Blind(RollingHorizonEnv(problem=problem)), seeds).play(policy).returns


class _Called:
    """A :class:`Policy` as a plain function, to which ``evaluate`` hands nothing more."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy

    def reset(self) -> None:
        if hasattr(self.policy, "reset"):
            self.policy.reset()

    def __call__(self, observation: Any, info: dict[str, Any]) -> int:
        return self.policy(observation, info)


class _Blindfolded(_Called):
    """Plays a policy's rule on what it can count itself, as if on its own first window."""

    def reset(self) -> None:
        super().reset()
        self._slot = self._used = self._last_start = 0
        seeds, windows = np.zeros(1, np.uint64), np.zeros(1, np.int64)
        self._rule = self.policy.rule(_BlindLineup(self.policy.problem, seeds, windows))

    def __call__(self, observation: Any, info: dict[str, Any]) -> int:
        self._slot += 1
        problem, mask = self.policy.problem, info["action_mask"]
        now = _BlindSituation(
            slot=self._slot,
            used=np.array([self._used]),
            free=np.array([max(problem.rules.free(0, self._slot, self._used), 0)]),
            last_start=np.array([self._last_start]),
            action_mask=mask[None],
            observation=observation[None, : self.policy.observation_size],
        )
        started = bool(mask[1] and (self._rule(now)[0] or not mask[0]))
        if started:
            self._used, self._last_start = self._used + 1, self._slot
        return int(started)


def _refuse(what: str) -> NoReturn:
    raise InputError(
        f"this policy reads {what}, and the benchmark is blind: it shows only the observation and "
        "the action mask. rh_gym.evaluate scores a policy that needs more"
    )


class _BlindLineup(Lineup):
    def peek_future(self) -> NoReturn:
        _refuse("the future")

    def shadow(self) -> NoReturn:
        _refuse("a gain")


class _BlindSituation(Situation):
    def __init__(self, **known: Any) -> None:
        for name, value in known.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if name in ("contribution", "parts"):
            _refuse("the contribution")
        raise AttributeError(name)
