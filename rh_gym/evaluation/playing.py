"""Play policies on given seeds, and record what each episode came to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import gymnasium
import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.envs.batch import FREE, LAST_START, USED, WINDOW, Batch
from rh_gym.envs.observations import MINIMAL, RICH
from rh_gym.envs.rendering import Trace
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.models import ModelPolicy, predictor
from rh_gym.evaluation.policy import Lineup, Policy, Situation
from rh_gym.problem import Problem, problem_of
from rh_gym.solvers.paths import Schedule, flags


@dataclass(frozen=True)
class Outcomes:
    """One policy's results, by episode. From ``cost_eur`` on they need the EMS.

    :param returns: the sum of the environment's own, unshaped rewards.
    :param saving_eur: the bill of ``static`` in the same episode, less ``cost_eur``.
    """

    returns: Floats
    iterations: Floats
    gain_kwh: Floats
    cost_eur: Floats | None = None
    saving_eur: Floats | None = None
    pv_usage: Floats | None = None
    shortfall_kwh: Floats | None = None

    @property
    def columns(self) -> dict[str, Floats]:
        """The values that are present, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in values.items() if column is not None}


class Player:
    """Plays any number of policies on the episodes of ``seeds``.

    :param env: what plain callables and models play on, wrappers included.
    """

    def __init__(self, env: gymnasium.Env, seeds: Seeds) -> None:
        self.env = env
        self.problem = problem_of(env)
        self.seeds = seeds
        self._bills: dict[tuple[int, bytes], Any] = {}
        if self.problem.settings.uses_ems:
            from rh_gym.ems.operation import Operation

            self._operation = Operation(self.problem)

    def play(self, policy: Any) -> Outcomes:
        """Play a :class:`Policy`, a ``policy(obs, info)``, or a model with ``predict``."""
        return self.settle(*self._schedules(policy))

    def trace(self, policy: Any) -> Trace:
        """How a policy plays the first episode."""
        starts = np.flatnonzero(self._schedules(policy)[0][0])
        episode, ledger = self.problem.episode(int(self.seeds[0])), None
        if self.problem.settings.uses_ems:
            self._operation.play(episode, starts.tolist())
            ledger = self._operation.ledger()
        return Trace.of(episode, starts, self.problem.slots, ledger)

    def settle(self, started: Bools, gain_kwh: Floats) -> Outcomes:
        """The outcomes of schedules, ``started[episode, slot]``; under the EMS, with bills."""
        iterations = started.sum(axis=1).astype(float)
        if not self.problem.settings.uses_ems:
            return Outcomes(gain_kwh, iterations, gain_kwh)
        bills = [self._bill(i, np.flatnonzero(row)) for i, row in enumerate(started)]
        windows = self.problem.windows(self.seeds)
        static = [self._bill(i, self.problem.mandatory(w)) for i, w in enumerate(windows)]
        cost = np.array([bill.cost_eur for bill in bills])
        saving = np.array([bill.cost_eur for bill in static]) - cost
        returns = -cost if self.problem.settings.reward == "ems_cost" else saving
        usage = np.array([bill.pv_usage for bill in bills])
        shortfall = np.array([bill.shortfall_kwh for bill in bills])
        return Outcomes(returns, iterations, gain_kwh, cost, saving, usage, shortfall)

    def hindsight(self) -> Outcomes:
        """OptPath's outcomes, straight from the solver."""
        paths = self._hindsight_paths()
        started = np.array([flags(path.starts, self.problem.slots) for path in paths])
        return self.settle(started, np.array([path.value for path in paths]))

    def hindsight_gains(self) -> Floats:
        """OptPath's information gain alone, which needs no EMS."""
        return np.array([path.value for path in self._hindsight_paths()])

    def every_slot(self) -> Outcomes:
        """The outcomes of a start at every slot, whatever the budget."""
        started = np.tile(np.arange(self.problem.slots) > 0, (len(self.seeds), 1))
        gains = [self.problem.episode(seed).rises[1:].sum() for seed in self.seeds.tolist()]
        return self.settle(started, np.array(gains))

    def _hindsight_paths(self) -> list[Schedule]:
        return [self.problem.episode(seed).hindsight_path() for seed in self.seeds.tolist()]

    def _schedules(self, policy: Any) -> tuple[Bools, Floats]:
        if hasattr(policy, "predict") and hasattr(policy, "observation_space"):
            wrapped = self.env is not self.env.unwrapped
            if not wrapped or policy.observation_space.shape != self.env.observation_space.shape:
                policy = ModelPolicy(self.problem, policy)
        if not isinstance(policy, Policy):
            return self._step_by_step(policy, self.env)
        if policy.observation_size > len(RICH):  # it watches the EMS's state
            return self._step_by_step(
                policy, RollingHorizonEnv(problem=self.problem.observed("rich"))
            )
        return play_batch(policy, self.problem, self.seeds)

    def _bill(self, index: int, starts: Any) -> Any:
        key = index, starts.tobytes()  # policies often agree on a whole episode
        if key not in self._bills:
            episode = self.problem.episode(int(self.seeds[index]))
            self._bills[key] = self._operation.play(episode, starts.tolist())
        return self._bills[key]

    def _step_by_step(self, policy: Any, env: gymnasium.Env) -> tuple[Bools, Floats]:
        started = np.zeros((len(self.seeds), self.problem.slots), np.bool_)
        gain_kwh = np.zeros(len(self.seeds))
        for i, seed in enumerate(self.seeds.tolist()):
            act = _actor(policy)
            observation, info = env.reset(seed=seed)
            terminated = False
            while not terminated:
                slot, contribution = info["slot"], info["contribution"]
                observation, _, terminated, truncated, info = env.step(act(observation, info))
                if truncated and not terminated:
                    raise InputError("a wrapper cut the episode short; evaluate without it")
                if info["started"]:
                    started[i, slot] = True
                    gain_kwh[i] += contribution
        return started, gain_kwh


def play_batch(policy: Policy, problem: Problem, seeds: Seeds) -> tuple[Bools, Floats]:
    """``started[episode, slot]`` and each episode's information gain."""
    batch = Batch(problem, seeds)
    state, size = batch.state, policy.observation_size
    rule = policy.rule(Lineup(problem, seeds, state[WINDOW]))
    started = np.zeros((len(seeds), problem.slots), np.bool_)
    gain_kwh = np.zeros(len(seeds))
    observation = np.zeros((len(seeds), 0), np.float32)
    for slot in range(1, problem.slots):
        if size:
            observation = batch.observe(rich=size > len(MINIMAL))
        known = state[USED], state[FREE], state[LAST_START], batch.contributions, batch.parts.T
        wanted = rule(Situation(slot, *known, batch.masks, observation))
        started[:, slot], gains = batch.step(np.full(len(seeds), wanted, np.bool_).astype(np.int64))
        gain_kwh += gains
    return started, gain_kwh


def check_policies(policies: Mapping[str, Any], problem: Problem) -> None:
    """Refuse what cannot play, before any episode is spent."""
    if not policies:
        raise InputError("name at least one policy")
    for name, policy in policies.items():
        if not callable(policy) and not hasattr(policy, "predict"):
            raise InputError(
                f"policy {name!r} must be a policy(obs, info) or have predict, not {policy!r}; "
                "baselines.make(name, env) gives a baseline"
            )
        if isinstance(policy, Policy):
            other = problem.differences(policy.problem.signature)
            # Being tuned to one law of errors and tried on another is a fair experiment.
            if "forecasts" in other and policy.problem.forecasts.leads == problem.forecasts.leads:
                other.remove("forecasts")
            if other:
                raise InputError(f"policy {name!r} was made for other {', '.join(other)}")


def _actor(policy: Any) -> Callable[[Any, dict[str, Any]], Any]:
    if not hasattr(policy, "predict"):
        return policy
    predict = predictor(policy)
    return lambda observation, info: predict(observation, info["action_mask"])
