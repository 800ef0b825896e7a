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
from rh_gym.evaluation.schedules import PlayedEpisode, begin, play_batch, play_steps
from rh_gym.evaluation.wrapped.environments import BorrowedEnv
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
) -> list[PlayedEpisode]:
    """Each seed's episode. ``advance`` hears how many have just been played."""
    played: dict[int, PlayedEpisode] = {}

    def keep(chunk: Ints, results: list[PlayedEpisode]) -> None:
        known = len(played)
        played.update(zip(chunk.tolist(), results, strict=True))
        advance(len(played) - known)

    with lent_to(entry) as borrowed:
        game = entry.policy, borrowed, problem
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
            for chunk in np.arange(len(seeds))[:, None] if borrowed else chunks:
                keep(chunk, _play(*game, seeds[chunk]))
    return [played[i] for i in range(len(seeds))]


def _play(
    policy: Any, borrowed: BorrowedEnv | None, problem: Problem, seeds: Seeds
) -> list[PlayedEpisode]:
    if borrowed:
        return [play_steps(policy, borrowed, seed) for seed in seeds.tolist()]
    return [PlayedEpisode(np.flatnonzero(row)) for row in play_batch(policy, problem, seeds)[0]]


def _spread(game: tuple, parts: list[Seeds], jobs: int) -> Iterator[list[PlayedEpisode]]:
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


def _result_or_refusal(
    content: bytes, task: tuple[Seeds, bool]
) -> list[PlayedEpisode] | _NotSpread:
    try:
        return _play_watched(content, task)
    except _NotSpread as refusal:
        return refusal


def _play_watched(content: bytes, task: tuple[Seeds, bool]) -> list[PlayedEpisode]:
    seeds, repeat = task

    def state() -> bytes:
        if borrowed:
            begin(policy, borrowed, int(seeds[0]))
        return fingerprint(policy, borrowed.layers if borrowed else [])

    played: list[PlayedEpisode] = []
    try:
        policy, borrowed, problem = pickle.loads(content)
        before = state()
        # The early look saves time, and sees a count that would be back at its start by the end.
        for part in filter(len, np.split(seeds, [1]) if borrowed else [seeds]):
            played += _play(policy, borrowed, problem, part)
            if state() != before:
                break
        else:
            # A generator that no pickle shows, in an installed module say, shows in a second go.
            again = (
                _play(policy, borrowed, problem, seeds[: 1 if borrowed else 20]) if repeat else []
            )
            if all(np.array_equal(a.starts, b.starts) for a, b in zip(again, played, strict=False)):
                return played
    except Exception as error:  # if it is the policy's own, the caller's process meets it too
        raise _NotSpread(f"it failed in another ({error!r})") from None
    raise _NotSpread("it draws random numbers, or keeps something from one episode to the next")
