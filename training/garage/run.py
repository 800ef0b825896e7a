"""The whole of ``rh-gym train --algo learned-garage``."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from baselines.forks.study import Study
from baselines.forks.work import Arrays, working
from baselines.learned import Trigger, TriggerPolicy
from baselines.learned.cars import (
    USUAL_LOSS_EUR,
    WAITS,
    CarNetworks,
    choice_inputs,
    losses,
)
from baselines.learned.layers import Layers
from baselines.learned.level import Level
from baselines.learned.report import Report
from rh_gym import InputError, Microgrid, Problem
from rh_gym.checks import check_integer
from rh_gym.files import PathLike
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import MAX_SEED, Purpose, reserved_seeds
from training.garage import rehearsal, samples

NAME = "learned-garage"
SOLVES = 120_000

_WATCHING = 0.07  # of the solves; the rest fork
_FLEETS = 4
"""With how many draws of the cars each watched episode is rehearsed."""

_HELD_OUT = 10  # one episode in so many
_LEAST_FORKS = 30


def train(
    problem: Problem,
    solves: int = SOLVES,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    folder: PathLike | None = None,
    progress: bool = True,
) -> TriggerPolicy:
    """Fit the policy on reserved seeds. The parameters are those of ``learned-gain``."""
    solves, seed = check_integer("solves", solves, 1), check_integer("seed", seed, 0, MAX_SEED)
    _check(problem)
    with working(solves, jobs, scheduler, folder, progress) as work:
        study = Study(problem, work, seed)
        watched = study.visit("watching", samples.screens, _WATCHING * solves, problem.budget)
        forks = study.visit("forking", samples.forks, work.left, 8 * problem.budget)
    if len(forks["episode"]) < _LEAST_FORKS or not len(watched["episode"]):
        raise InputError(
            f"{NAME} found only {len(forks['episode'])} slots with an unplanned car in {solves:,} "
            "solves; allow more solves, or give more sessions"
        )
    with threadpool_limits(1):  # sums must not depend on the number of cores
        networks, explained = _fit(study, forks, watched, seed)
    rule = "starts when that is worth more than keeping the start for cars still to come"
    counts = _FLEETS * len(watched["episode"]), len(forks["episode"])
    report = Report(rule, solves - work.left, *counts, list(WAITS), explained)
    above_zero = Level(form=0, base=0.0, height=0.0, gap=1.0)
    trigger = Trigger(NAME, problem.observation_names, study.terms, report, networks, above_zero)
    return TriggerPolicy(problem, trigger)


def _check(problem: Problem) -> None:
    if problem.settings.observation != "state" or problem.cars is None:
        raise InputError(
            f"{NAME} reads the cars of the 'state' observation; use --task garage, or "
            "--observation state on a retail site with sessions. learned-gain reads any observation"
        )
    if problem.free_starts.min() < 1:
        raise InputError(f"the mandatory slots leave {NAME} no start to choose; raise the budget")
    if not find_spec("torch"):
        raise InputError(f"training {NAME} needs torch: pip install 'rh-gym[train]'")


def _fit(study: Study, forks: Arrays, watched: Arrays, seed: int) -> tuple[CarNetworks, list]:
    import torch

    from training.garage import fitting

    torch.set_num_threads(1)
    rng = np.random.default_rng(seed)
    episodes = np.unique(forks["episode"], return_inverse=True)[1]
    held_out = episodes % _HELD_OUT == _HELD_OUT - 1
    hour, car = fitting.fit_losses({name: each[~held_out] for name, each in forks.items()}, rng)
    rehearsed = []
    for seen, moves in _rehearsals(study.problem, watched, seed):
        lost = losses(hour, car, seen)
        loss_eur = (USUAL_LOSS_EUR[0] * lost[:, 0]).astype(float)
        rehearsed.append(fitting.Rehearsed(choice_inputs(seen, lost), loss_eur, moves))
    networks = CarNetworks(hour, car, fitting.fit_choice(rehearsed, study.terms.spare, rng))
    return networks, _explained(hour, car, {name: each[held_out] for name, each in forks.items()})


def _rehearsals(problem: Problem, watched: Arrays, seed: int) -> Iterator[tuple]:
    slot_kwh = Microgrid.of(problem.settings.microgrid).ev_kw / SLOTS_PER_HOUR
    seeds = reserved_seeds(seed, Purpose.HISTORY, _FLEETS * len(watched["seen"])).tolist()
    for number, other in enumerate(seeds):
        seen, window = (watched[name][number // _FLEETS] for name in ("seen", "window"))
        episode = problem.episode(other, int(window))
        yield rehearsal.states(seen, episode.cars, slot_kwh, episode.mandatory)


def _explained(hour: Layers, car: Layers, forks: Arrays) -> list[float]:
    """The R² of each wait's loss; none, if there are too few forks to tell."""
    waits = [forks["wait"] == wait for wait in range(len(WAITS))]
    if min(np.count_nonzero(forks["loss"][rows]) for rows in waits) < 3:
        return []
    errors = losses(hour, car, forks["seen"]) * USUAL_LOSS_EUR - forks["loss"][:, None]
    return [
        float(1 - np.mean(errors[rows, wait] ** 2) / forks["loss"][rows].var())
        for wait, rows in enumerate(waits)
    ]
