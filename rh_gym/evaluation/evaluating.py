"""Compare policies on the same episodes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, compress, repeat
from typing import Any, Literal

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation import own_reward
from rh_gym.evaluation.comparison import Comparison
from rh_gym.evaluation.matching import Entry, match
from rh_gym.evaluation.playing import Player, check_policies, name_of
from rh_gym.evaluation.policy import Lineup, Policy, Searching
from rh_gym.evaluation.policy_state import is_ours
from rh_gym.evaluation.sampling import Sample
from rh_gym.evaluation.schedules import PlayedEpisode, play_batch
from rh_gym.evaluation.scoring import GAIN_COLUMNS, ByCost, Outcomes, warn_if_not_repeatable
from rh_gym.evaluation.user_policies import play_in_order
from rh_gym.evaluation.wrapped.changes import is_changed_problem
from rh_gym.evaluation.wrapped.environments import WrappedEnv
from rh_gym.problem import Problem
from rh_gym.workers import check_jobs, spread


def evaluate(
    policies: Mapping[str, Any] | Iterable[Any],
    env: Any = None,
    *,
    episodes: int | Literal["windows"] = 200,
    seed: int = 0,
    jobs: int = 1,
    progress: Callable[[int], None] | None = None,
    bill: bool = False,
    **settings: Any,
) -> Comparison:
    """Play every policy on the episodes ``seed``, ``seed + 1``, ….

    A score is that of a plain loop over those episodes, or the policy is refused. The reward that
    your own wrapper or subclass returns from ``step`` counts; shaping, normalising and Gymnasium's
    reward wrappers do not. The environment, its running statistics and all random state are left
    as they were.

    :param policies: by name, or in a list. Each is a ``policy(obs, info) -> action``, or has
        Stable-Baselines3's ``predict``; such a model plays under the wrappers it was trained with.
        A policy's ``reset()``, if it has one, is called before each episode.
    :param env: a single environment, or a vector one of Gymnasium or Stable-Baselines3, with any
        wrappers. Without one, ``settings`` are ``gym.make``'s arguments.
    :param episodes: how many; or ``"windows"``, for every window of the scenario once.
    :param jobs: processes to use, or −1 for every core. It changes no result.
    :param progress: called with the number of episodes just finished.
    :param bill: play on the environment as it is, but return what those starts save under its EMS,
        as ``reward="ems_saving"`` would.
    """
    if env is not None and settings:
        raise InputError(f"give either an environment or settings ({', '.join(settings)})")
    check_jobs(jobs)
    named = _named(policies)
    if env is None:
        made_for = [policy.problem for policy in named.values() if isinstance(policy, Policy)]
        env = made_for[0] if made_for and not settings else RollingHorizonEnv(**settings)
    wrapped = WrappedEnv.of(env)
    problem = wrapped.problem
    check_policies(named, problem)
    matched = [match(name, policy, wrapped) for name, policy in named.items()]
    scored = _billed(problem) if bill else problem
    reference = own_reward.reference_entry(wrapped) if problem.solves or not bill else None
    sample = Sample.of(problem, seed, episodes)
    seeds = sample.seeds
    warn_if_not_repeatable(problem, int(seeds[0]))

    chunks = list(chunk_episodes(problem, seeds, 1000))
    entries = [*filter(None, [reference]), *matched]  # the reference first, for its bills
    by_turns = [_takes_turns(entry, scored) for entry in entries]
    advance = _in_rounds(progress, sum(by_turns) + 1)
    played: list[list[PlayedEpisode]] = [[] for _ in entries]
    for i, entry in compress(enumerate(entries), by_turns):
        own = list(chunk_episodes(problem, seeds, 50)) if entry.wrapped else chunks
        played[i] = play_in_order(entry, problem, seeds, own, jobs, advance)
    if scored.solves:  # a batch of a few steps as fast as one, and leaves work to share
        most = min(math.isqrt(len(seeds)), 8, problem.windows_at_once)
        chunks = np.split(np.concatenate(chunks), range(most, len(seeds), most))
    tasks = [(seeds[c], list(map(partial(_part, c), entries, played))) for c in chunks]
    settled = []
    for chunk, result in zip(
        chunks, spread(partial(_settle, problem, scored), tasks, jobs), strict=True
    ):
        settled.append(result)
        advance(len(chunk))
    joined = [join_outcomes(parts, chunks) for parts in zip(*settled, strict=True)]
    outcomes, (optpath, *every_slot) = joined[: len(entries)], joined[len(entries) :]

    if not bill:
        own_reward.warn_of_rewards_left_out(wrapped, chain(*played))
    found = map(own_reward.reward_authors, played, [o.returns for o in outcomes], repeat(wrapped))
    if authors := [] if bill else list(dict.fromkeys(chain(*found))):
        for entry in matched:
            own_reward.check_played_under(entry, authors)
        outcomes = list(map(partial(_as_returned, problem), outcomes, played))
        optpath, every_slot = outcomes[0], []
        if own_reward.missed_authors(reference, authors) or problem.gain is None:
            optpath = Outcomes(*np.full((2, len(seeds)), np.nan))
    return Comparison(
        scored.settings,
        sample.seed,
        dict(zip(named, outcomes[-len(named) :], strict=True)),
        optpath,
        next(iter(every_slot), None),
        sample=sample,
        reward_of=", ".join(authors) or None,
        accrues=bool(authors) and any(e.reading and e.reading.accrues for e in chain(*played)),
    )


def chunk_episodes(problem: Problem, seeds: Seeds, most: int) -> Iterator[Ints]:
    """Positions in ``seeds``, in groups that share few windows and so fit in memory."""
    if problem.averaging_seeds(seeds) is not None:  # each episode has tables of its own
        most = min(most, problem.windows_at_once)
    most = 1 if problem.solves else most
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


def _billed(problem: Problem) -> Problem:
    """The same episodes, rewarded by what the EMS saves."""
    if problem.settings.news is not None or problem.settings.controller is not None:
        raise InputError(
            "bill=True needs the microgrid's EMS, which news= and controller= have not"
        )
    billed = problem.rewarded("ems_saving")
    billed.control_loop()  # to refuse now a microgrid that cannot be served
    return billed


def _as_returned(problem: Problem, modelled: Outcomes, played: list[PlayedEpisode]) -> Outcomes:
    """The returns of a user's own reward, beside the gains if those are still ours."""
    returns = np.array([each.reading.value if each.reading else np.nan for each in played])
    kept = () if is_changed_problem(problem) else GAIN_COLUMNS.values()
    return Outcomes(returns, modelled.iterations, **{key: getattr(modelled, key) for key in kept})


def _takes_turns(entry: Entry, scored: Problem) -> bool:
    """Whether it is played step by step, before :func:`_settle`."""
    wrapped = entry.wrapped
    if isinstance(entry.policy, Searching) and scored.solves:
        return wrapped is not None and bool(wrapped.mattering or wrapped.rewarding)
    return wrapped is not None or not is_ours(entry.policy)


def _part(chunk: Ints, entry: Entry, played: list[PlayedEpisode]) -> Policy | list[PlayedEpisode]:
    return [played[i] for i in chunk] if played else entry.policy


def _settle(problem: Problem, scored: Problem, task: tuple[Seeds, list[Any]]) -> list[Outcomes]:
    """Play our own policies on some seeds, and score them beside those played already."""
    seeds, entries = task
    player = Player(scored, seeds)
    score, lineup = player.score, Lineup(scored, seeds, scored.windows(seeds))
    schedules = {
        i: player.adopt(each) if isinstance(each, list) else play_batch(each, problem, seeds)
        for i, each in enumerate(entries)
        if not (isinstance(each, Searching) and scored.solves)
    }
    for i, each in enumerate(entries):
        if i not in schedules and isinstance(score, ByCost):
            known = score.known_costs([started for started, _ in schedules.values()])
            found = [PlayedEpisode(np.flatnonzero(row)) for row in each.improve(lineup, known)]
            schedules[i] = player.adopt(found)
    return score.table([schedules[i] for i in range(len(entries))])


def _in_rounds(progress: Callable[[int], None] | None, rounds: int) -> Callable[[int], None]:
    """Report work on episodes that are each gone over ``rounds`` times, in whole episodes."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        if progress and done // rounds > before // rounds:
            progress(done // rounds - before // rounds)

    return advance


def _named(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        return {str(name): policy for name, policy in policies.items()}
    named: dict[str, Any] = {}
    for policy in (
        policies if np.iterable(policies) and not isinstance(policies, str) else [policies]
    ):
        name = name_of(policy)
        named[f"{name} ({len(named) + 1})" if name in named else name] = policy
    return named
