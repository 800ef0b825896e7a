"""Find out when a policy starts: in a batch of episodes, or step by step through wrappers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.core.observations import MINIMAL
from rh_gym.core.paths import flags
from rh_gym.core.rules import FREE, LAST_START, USED, WINDOW
from rh_gym.envs.batch import Batch
from rh_gym.envs.pickling import is_a
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.models import single_predictor
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.evaluation.wrapped.effects import Effect, effect, names
from rh_gym.evaluation.wrapped.environments import BorrowedEnv
from rh_gym.evaluation.wrapped.rewards import Reading, read
from rh_gym.problem import Episode, Problem


@dataclass(frozen=True)
class PlayedEpisode:
    """One episode, as the environment itself recorded it.

    :param bills: the outcomes that its own EMS has solved for, by their starts.
    :param reading: its return, where a user's code has a say in that.
    """

    starts: np.ndarray
    bills: dict[tuple[int, ...], Any] = field(default_factory=dict)
    reading: Reading | None = None


class Hindsight(Policy):
    """OptPath, as a reference that plays an environment with code of a user's in it."""

    name = "OptPath"

    def rule(self, lineup: Lineup) -> Rule:
        episodes = lineup.peek_future()  # without a gain, the reference is static
        paths = [each.hindsight_path().starts if self.problem.gain else () for each in episodes]
        started = np.array([flags(path, self.problem.slots) for path in paths])
        return lambda now: started[:, now.slot]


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
    if problem.gain is None:
        return started, np.full(len(seeds), np.nan)
    return _run(Batch(problem, seeds), lambda slot: started[:, slot])


def total_gains(started: Bools, problem: Problem, seeds: Seeds) -> Floats:
    """What each episode gains with the starts in ``started[episode, slot]``, on any budget."""
    batch = Batch(problem, seeds)
    return sum((batch.force(now) for now in started.T[1:]), np.zeros(len(seeds)))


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
    for meter in borrowed.meters:
        meter.clear()
    return borrowed.env.reset(seed=seed)


def play_steps(policy: Any, borrowed: BorrowedEnv, seed: int) -> PlayedEpisode:
    """Play one episode, as a plain loop does."""
    bare = borrowed.bare
    with _told_of(bare.problem, policy):
        _step_through(policy, borrowed, seed)
    starts, reading = np.array(bare.starts, np.int32), None
    if borrowed.meters:
        reading = read(borrowed.meters)
    return PlayedEpisode(starts, _bills(bare, isinstance(policy, Hindsight)), reading)


@contextmanager
def _told_of(problem: Problem, policy: Any) -> Iterator[None]:
    if not isinstance(policy, Policy):
        yield
        return
    before = policy._played_on, policy._playing  # it may be in the middle of a loop of the user's
    policy._played_on, policy._playing = problem, None
    try:
        yield
    finally:
        policy._played_on, policy._playing = before


def _step_through(policy: Any, borrowed: BorrowedEnv, seed: int) -> None:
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


def _bills(bare: RollingHorizonEnv, with_references: bool) -> dict[tuple[int, ...], Any]:
    """What the environment's own loop has billed; or, billed there too, a table's references."""
    loop, episode = bare.operation, bare.peek_future()
    if not is_a(loop, "Operation", "UsersLoop") or not bare.problem.solves:
        return {}
    played, static = tuple(bare.starts), tuple(episode.mandatory.tolist())
    if not with_references:
        bills = {static: loop.static_outcome(), played: loop.outcome()}
        return {starts: bill for starts, bill in bills.items() if bill is not None}
    # The episode just played is billed anew too. Its return then shows whether a wrapper meddled.
    bills = dict.fromkeys((played, *reference_schedules(episode)))
    for starts in bills:
        loop.begin(episode)
        for started in flags(starts, bare.problem.slots)[1:].tolist():
            loop.observe()
            loop.step(started)
        bills[starts] = loop.outcome()
    return bills


def reference_schedules(episode: Episode) -> list[tuple[int, ...]]:
    """The starts of ``static``, of a start at every slot, and of OptPath where there is a gain."""
    problem = episode.problem
    every_slot = problem.rules.spaced(episode.window, range(problem.slots))
    optpath = [episode.hindsight_path().starts] if problem.gain else []
    return [tuple(episode.mandatory.tolist()), tuple(every_slot), *optpath]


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
