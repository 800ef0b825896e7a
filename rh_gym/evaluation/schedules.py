"""Find out when a policy starts: in a batch of episodes, or step by step through wrappers."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.envs.batch import FREE, LAST_START, USED, WINDOW, Batch
from rh_gym.envs.observations import MINIMAL
from rh_gym.evaluation.models import single_predictor
from rh_gym.evaluation.policy import Lineup, Policy, Situation
from rh_gym.evaluation.wrapped.effects import Effect, effect, names
from rh_gym.evaluation.wrapped.environments import BorrowedEnv
from rh_gym.problem import Problem
from rh_gym.solvers.paths import flags


@dataclass(frozen=True)
class PlayedEpisode:
    """One episode, as the environment itself recorded it.

    :param bill, static_bill: the EMS's outcomes, where playing has already solved for them.
    """

    starts: np.ndarray
    bill: Any = None
    static_bill: Any = None


def play_batch(policy: Policy, problem: Problem, seeds: Seeds) -> tuple[Bools, Floats]:
    """``started[episode, slot]`` and each episode's gain."""
    batch = Batch(problem, seeds)
    state, size = batch.state, policy.observation_size
    rule = policy.rule(Lineup(problem, seeds.copy(), state[WINDOW].copy()))

    def decide(slot: int) -> Bools:
        observation = batch.observe(size > len(MINIMAL)) if size else np.zeros((len(seeds), 0), "f")
        known = state[USED], state[FREE], state[LAST_START], batch.contributions, batch.parts.T
        shown: list[Any] = [array.copy("K") for array in (*known, batch.masks, observation)]
        return rule(Situation(slot, *shown))

    return _run(batch, decide)


def replay(played: Iterable[PlayedEpisode], problem: Problem, seeds: Seeds) -> tuple[Bools, Floats]:
    """What :func:`play_batch` returns, for episodes that have been played."""
    started = np.array([flags(each.starts.tolist(), problem.slots) for each in played])
    return _run(Batch(problem, seeds), lambda slot: started[:, slot])


def total_gains(started: Bools, problem: Problem, seeds: Seeds) -> Floats:
    """What each episode gains with the starts in ``started[episode, slot]``, on any budget."""
    batch = Batch(problem, seeds)
    batch.state[FREE], batch.masks[:, 1] = problem.slots, True
    return _run(batch, lambda slot: started[:, slot])[1]


def _run(batch: Batch, decide: Callable[[int], Bools]) -> tuple[Bools, Floats]:
    count, slots = len(batch.seeds), batch.problem.slots
    started, totals = np.zeros((count, slots), np.bool_), np.zeros(count)
    for slot in range(1, slots):
        started[:, slot], gains = batch.step(np.full(count, decide(slot), bool).astype(np.int64))
        totals += gains
    return started, totals


def begin(policy: Any, borrowed: BorrowedEnv, seed: int) -> tuple[Any, dict[str, Any]]:
    """Reset the policy, if it can be, and the environment."""
    if callable(getattr(policy, "reset", None)):
        policy.reset()
    return borrowed.env.reset(seed=seed)


def play_steps(policy: Any, borrowed: BorrowedEnv, seed: int) -> PlayedEpisode:
    """Play one episode, as a plain loop does."""
    env, bare = borrowed.env, borrowed.bare
    observation, info = begin(policy, borrowed, seed)
    episode, act = bare.peek_future(), _actor(policy, borrowed)
    if (episode.seed, episode.window) != (seed, bare.problem.episode(seed).window):
        raise _blame(borrowed, "chose another episode than the seed's")
    while bare.slot < bare.problem.slots:
        if env is not bare:  # a wrapper may keep what it returned
            observation, info = _shown(observation), _shown(info)
        observation, _, terminated, truncated, info = env.step(act(observation, info))
        if bare.peek_future() is not episode:
            raise _blame(borrowed, "reset the environment in a step")
        if (terminated or truncated) and bare.slot < bare.problem.slots:
            raise _blame(borrowed, "cut the episode short")
    ems = bare.operation
    return PlayedEpisode(
        np.array(bare.starts, np.int32), *(ems.outcome(), ems.static_outcome()) if ems else ()
    )


def _actor(policy: Any, borrowed: BorrowedEnv) -> Callable[[Any, dict[str, Any]], Any]:
    if not hasattr(policy, "predict"):
        return policy
    predict = single_predictor(policy, borrowed.action_space)
    masks = borrowed.env.get_wrapper_attr("action_masks")
    return lambda observation, info: predict(observation, masks)


def _shown(value: Any) -> Any:
    if type(value) is dict:
        return {key: _shown(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.copy()
    return deepcopy(value) if isinstance(value, dict | list | tuple) else value


def _blame(borrowed: BorrowedEnv, what: str) -> InputError:
    suspects = [
        layer
        for layer in borrowed.layers
        if effect(layer) is Effect.UNKNOWN or "TimeLimit" in type(layer).__name__
    ]
    return InputError(
        f"a wrapper {what} ({names(suspects or borrowed.layers[:-1])}); evaluate without it"
    )
