"""Compare policies on the same episodes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.comparison import Comparison
from rh_gym.evaluation.playing import Outcomes, Player, check_policies
from rh_gym.evaluation.policy import Policy
from rh_gym.evaluation.sampling import Sample
from rh_gym.problem import Problem, problem_of
from rh_gym.workers import spread


def evaluate(
    policies: Mapping[str, Any] | Iterable[Any],
    env: gymnasium.Env | None = None,
    *,
    episodes: int = 200,
    seed: int = 0,
    jobs: int = 1,
    progress: Callable[[int], None] | None = None,
    **settings: Any,
) -> Comparison:
    """Play every policy on the episodes ``seed``, ``seed + 1``, …, for the true reward.

    :param policies: by name, or in a list. Each is a ``policy(obs, info) -> action``, or has
        Stable-Baselines3's ``predict``; such a model gets the observation that it was built for.
    :param env: the environment to play on. Without one, ``settings`` are ``gym.make``'s arguments.
    :param jobs: processes to use, or −1 for every core. It changes no result, unless a policy of
        yours carries state from one episode into the next.
    :param progress: called with the number of episodes just finished.
    """
    if env is not None and settings:
        raise InputError(f"give either an environment or settings ({', '.join(settings)})")
    named = _named(policies)
    if env is None:
        made_for = [policy.problem for policy in named.values() if isinstance(policy, Policy)]
        env = RollingHorizonEnv(
            problem=made_for[0] if made_for and not settings else None, **settings
        )
    problem = problem_of(env)
    if not isinstance(env, gymnasium.Env):
        env = RollingHorizonEnv(problem=problem)
    check_policies(named, problem)
    sample = Sample.of(problem, seed, episodes)
    seeds = sample.seeds

    quick = all(isinstance(policy, Policy) for policy in named.values())
    chunks = list(chunk_episodes(problem, seeds, 1000 if quick else 50))
    results = spread(partial(_play_all, named, env), [seeds[chunk] for chunk in chunks], jobs)
    played = []
    for chunk, result in zip(chunks, results, strict=True):
        played.append(result)
        if progress:
            progress(len(chunk))
    joined = [join_outcomes(parts, chunks) for parts in zip(*played, strict=True)]
    outcomes = dict(zip(named, joined, strict=False))
    every_slot = joined[-1] if problem.settings.uses_ems else None
    return Comparison(
        problem.settings, int(seeds[0]), outcomes, joined[len(named)], every_slot, sample=sample
    )


def chunk_episodes(problem: Problem, seeds: Seeds, most: int) -> Iterator[Ints]:
    """Positions in ``seeds``, in groups that share few windows and so fit in memory."""
    most = 1 if problem.settings.uses_ems else most
    windows = problem.windows(seeds)
    order = np.argsort(windows, kind="stable")
    groups = np.cumsum(np.diff(windows[order], prepend=windows[order[0]]) > 0)
    for group in np.split(order, np.flatnonzero(np.diff(groups // problem.windows_at_once)) + 1):
        yield from np.split(group, range(most, len(group), most))


def join_outcomes(parts: Iterable[Outcomes], chunks: list[Ints]) -> Outcomes:
    """The outcomes of :func:`chunk_episodes`' groups, back in the order of their seeds."""
    columns = [part.columns for part in parts]
    order = np.argsort(np.concatenate(chunks))
    return Outcomes(**{key: np.concatenate([c[key] for c in columns])[order] for key in columns[0]})


def _play_all(policies: dict[str, Any], env: gymnasium.Env, seeds: Seeds) -> list[Outcomes]:
    player = Player(env, seeds)
    outcomes = [*map(player.play, policies.values()), player.hindsight()]
    return [*outcomes, player.every_slot()] if player.problem.settings.uses_ems else outcomes


def _named(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        return {str(name): policy for name, policy in policies.items()}
    named: dict[str, Any] = {}
    for policy in (
        policies if np.iterable(policies) and not isinstance(policies, str) else [policies]
    ):
        name = policy.name if isinstance(policy, Policy) else getattr(policy, "__name__", None)
        name = name or type(policy).__name__
        named[f"{name} ({len(named) + 1})" if name in named else name] = policy
    return named
