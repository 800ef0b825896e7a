"""``learned-gain``: learn what a start is worth from forks, and start when that passes a level."""

import warnings
from dataclasses import replace

import numpy as np

from baselines.forks.even import even_starts
from baselines.forks.study import Study
from baselines.forks.work import working
from baselines.learned.labels import collect
from baselines.learned.policy import TriggerPolicy
from baselines.learned.regression import FOLDS, regress
from baselines.learned.report import Report
from baselines.learned.trials import ControllerTrials
from baselines.learned.trigger import Trigger
from baselines.learned.tuning import Family, best_spacing, tune
from rh_gym.checks import InputError, check_integer
from rh_gym.compiled import Floats
from rh_gym.core.observations import STATE
from rh_gym.evaluation.estimates import mean
from rh_gym.files import PathLike
from rh_gym.problem import Problem
from rh_gym.stream import MAX_SEED

_FAMILY = Family(forms=(1, 0, 2), powers=(1.0, 0.6, 1.6), from_zero=True)
_FORKING = 0.75  # of the solves; the rest tune
_CLOCK = *STATE, "since_last_start"
_HORIZON = "slots to the next mandatory start or the end"


class LearnedGain(TriggerPolicy):
    """A prediction of what waiting would lose stands in for the contribution in the rule (9).

    It is fitted when it is made, on reserved seeds. Where the result does not beat even spacing
    there, it spaces its starts evenly. ``report`` says what it found.

    :param solves: the most calls of the controller's ``replan`` that fitting makes.
    :param seed: which reserved episodes.
    :param jobs: processes to use, or −1 for every core. It changes no result.
    :param scheduler: a Dask scheduler's address, in place of ``jobs``.
    :param folder: where to keep finished work, from which the same call goes on after a kill.
    :param progress: whether to show it, on standard error.
    """

    name = "learned-gain"
    is_fitted = True

    def __init__(
        self,
        problem: Problem,
        solves: int = 20_000,
        seed: int = 0,
        jobs: int = 1,
        scheduler: str | None = None,
        folder: PathLike | None = None,
        progress: bool = True,
    ) -> None:
        solves, seed = check_integer("solves", solves, 1), check_integer("seed", seed, 0, MAX_SEED)
        if not problem.solves:
            raise InputError(
                "learned-gain learns from a controller's cost, and this environment is rewarded by "
                "a gain that it already shows; choose reward='ems_saving', or a policy such as "
                "threshold or pr"
            )
        with working(solves, jobs, scheduler, folder, progress) as work:
            trigger = _fit(Study(problem, work, seed))
        report = replace(trigger.report, solves=solves - work.left)
        super().__init__(problem, replace(trigger, report=report))


def _fit(study: Study) -> Trigger:
    terms, names, even = study.terms, study.problem.observation_names, even_starts(study.problem)
    if terms.spare > 0 and (terms.budget is None or terms.start_cost):
        even = best_spacing(ControllerTrials(study), terms, even)
    evenly = f"makes {len(even)} evenly spaced starts"
    trigger = Trigger(LearnedGain.name, names, terms, Report(evenly, 0), schedule=even)
    if terms.spare <= 0:
        return trigger
    gap = min(terms.slots / (len(even) + 1), terms.slots / 2)
    forks, waits = collect(study, gap, int(_FORKING * study.work.left))
    if (count := len(forks["episode"])) < 3 * FOLDS:
        warnings.warn(
            f"learned-gain could make only {count} forks within its solves, and so {evenly}; "
            "raise solves=",
            stacklevel=3,
        )
        return replace(trigger, report=Report(f"{evenly}, for lack of solves", 0, forks=count))

    inputs = (names[0], _HORIZON, *names[2:])
    is_clock = np.array([place < 2 or name in _CLOCK for place, name in enumerate(inputs)])
    fit = regress(study.work, forks, waits[1], is_clock)
    tuned = tune(ControllerTrials(study, fit.networks), terms, gap, _FAMILY, even)
    report = Report(
        f"{evenly}, since the learned rule did not prove better",
        0,
        tuned.episodes,
        count,
        list(waits),
        fit.explained.tolist(),
        {inputs[i]: float(fit.importance[i]) for i in np.argsort(-fit.importance, kind="stable")},
        list(mean(tuned.saved)) if len(tuned.saved) > 1 else [],
    )
    if not _is_better(tuned.saved, fit.evidence):
        return replace(trigger, report=report)
    rule = tuned.level.describe(fit.networks.FORMS[tuned.level.form], terms)
    report = replace(report, rule=rule)
    return replace(trigger, report=report, score=fit.networks, level=tuned.level, schedule=())


def _is_better(saved: Floats, evidence: float) -> bool:
    """A paired test, which asks for less the surer the forks are that the observed values help.

    Without such evidence it needs 2.5 standard errors. With plenty, it only must not lose.
    """
    needed = float(np.clip(2.7 - 0.9 * evidence, -0.5, 2.5))
    if len(saved) < 3:
        return needed < 0
    return saved.mean() > needed * saved.std(ddof=1) / np.sqrt(len(saved))
