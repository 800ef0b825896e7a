"""Play a user's policy on all episodes, with the same result for any number of processes.

One process plays the episodes in order, as a plain loop does. Several give the same only if no
episode leaves a trace for the next. So workers watch for one, and on finding it, or on any other
trouble, the caller's process plays them all.
"""

import pickle
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from rh_gym.compiled import Ints, Seeds
from rh_gym.envs.pickling import dumps
from rh_gym.evaluation.matching import Entry
from rh_gym.evaluation.playing import lent_to
from rh_gym.evaluation.policy_state import fingerprint
from rh_gym.evaluation.schedules import Played, begin, play_batch, play_steps
from rh_gym.evaluation.wrapped.setups import Loan
from rh_gym.problem import Problem
from rh_gym.workers import spread, worker_count


class _NotSpread(Exception):
    """Why workers cannot play a policy."""


def play_in_order(
    entry: Entry,
    problem: Problem,
    seeds: Seeds,
    chunks: list[Ints],
    jobs: int,
    advance: Callable[[int], None],
) -> list[Played]:
    """Each seed's episode. ``advance`` hears how many have just been played."""
    played: dict[int, Played] = {}

    def keep(chunk: Ints, results: list[Played]) -> None:
        known = len(played)
        played.update(zip(chunk.tolist(), results, strict=True))
        advance(len(played) - known)

    with lent_to(entry) as loan:
        game = entry.policy, loan, problem
        in_workers = len(chunks) > 1 and worker_count(jobs) > 1
        try:
            if in_workers:
                results = _spread(game, [seeds[chunk] for chunk in chunks], jobs)
                for chunk, result in zip(chunks, results, strict=True):
                    keep(chunk, result)
        except _NotSpread as reason:
            warnings.warn(f"{entry.name} plays in one process: {reason}", stacklevel=3)
            in_workers = False
        if not in_workers:
            for chunk in np.arange(len(seeds))[:, None] if loan else chunks:
                keep(chunk, _play(*game, seeds[chunk]))
    return [played[i] for i in range(len(seeds))]


def _play(policy: Any, loan: Loan | None, problem: Problem, seeds: Seeds) -> list[Played]:
    if loan:
        return [play_steps(policy, loan, seed) for seed in seeds.tolist()]
    return [Played(np.flatnonzero(row)) for row in play_batch(policy, problem, seeds)[0]]


def _spread(game: tuple, parts: list[Seeds], jobs: int) -> Iterator[list[Played]]:
    try:
        content = dumps(game)
    except Exception as error:  # users' objects can raise anything
        raise _NotSpread(f"it cannot be sent to another ({error})") from None
    tasks = [(seeds, number == 0) for number, seeds in enumerate(parts)]
    # An error ends all workers, so the first round, which meets most refusals, returns them.
    width = worker_count(jobs)
    width += len(tasks) == width + 1  # a lone task would run in this process
    for result in list(spread(partial(_result_or_refusal, content), tasks[:width], jobs)):
        if isinstance(result, _NotSpread):
            raise result
        yield result
    yield from spread(partial(_play_watched, content), tasks[width:], jobs)


def _result_or_refusal(content: bytes, task: tuple[Seeds, bool]) -> list[Played] | _NotSpread:
    try:
        return _play_watched(content, task)
    except _NotSpread as refusal:
        return refusal


def _play_watched(content: bytes, task: tuple[Seeds, bool]) -> list[Played]:
    seeds, repeat = task

    def state() -> bytes:
        if loan:
            begin(policy, loan, int(seeds[0]))
        return fingerprint(policy, loan.layers if loan else [])

    played: list[Played] = []
    try:
        policy, loan, problem = pickle.loads(content)
        before = state()
        # The early look saves time, and sees a count that would be back at its start by the end.
        for part in filter(len, np.split(seeds, [1]) if loan else [seeds]):
            played += _play(policy, loan, problem, part)
            if state() != before:
                break
        else:
            # A generator that no pickle shows, in an installed module say, shows in a second go.
            again = _play(policy, loan, problem, seeds[: 1 if loan else 20]) if repeat else []
            if all(np.array_equal(a.starts, b.starts) for a, b in zip(again, played, strict=False)):
                return played
    except Exception as error:  # if it is the policy's own, the caller's process meets it too
        raise _NotSpread(f"it failed in another ({error!r})") from None
    raise _NotSpread("it draws random numbers, or keeps something from one episode to the next")
