"""``threshold``: start when one value passes a level that is tuned on reserved seeds."""

from baselines.forks.even import even_starts
from baselines.forks.study import Study
from baselines.forks.terms import Terms
from baselines.forks.work import working
from baselines.learned.gain_trials import GainTrials
from baselines.learned.policy import TriggerPolicy, gain_name
from baselines.learned.report import Report
from baselines.learned.scores import Value
from baselines.learned.trials import ControllerTrials
from baselines.learned.trigger import Trigger
from baselines.learned.tuning import Family, best_spacing, tune
from rh_gym.checks import InputError, check_choice, check_integer
from rh_gym.core.observations import STATE
from rh_gym.files import PathLike
from rh_gym.problem import Problem
from rh_gym.stream import MAX_SEED
from rh_gym.workers import check_jobs

_POWERS = 0.5, 1.0, 0.25
_OF_A_GAIN = Family((0,), _POWERS, from_zero=True)
_OF_A_VALUE = Family((0, 1, 2), _POWERS, from_zero=False)


class Threshold(TriggerPolicy):
    """The level follows the budget left. Tuning also finds whether a high, a low or a large value
    calls for a start.

    :param on: the name of an observed value. By default it is the contribution, or the only value
        of a controller that has no ``news()``.
    :param solves, seed, jobs, scheduler, folder, progress: as for ``learned-gain``. A task's
        contribution is tuned on its gain, which takes no solves.
    """

    name = "threshold"
    is_fitted = True

    def __init__(
        self,
        problem: Problem,
        on: str | None = None,
        solves: int = 5_000,
        seed: int = 0,
        jobs: int = 1,
        scheduler: str | None = None,
        folder: PathLike | None = None,
        progress: bool = True,
    ) -> None:
        solves, seed = check_integer("solves", solves, 1), check_integer("seed", seed, 0, MAX_SEED)
        check_jobs(jobs)
        score, terms, names = (
            Value(_column(problem, on)),
            Terms.of(problem),
            problem.observation_names,
        )
        family, gap = _OF_A_GAIN if score.column is None else _OF_A_VALUE, terms.mean_gap
        if score.column is None and problem.settings.controller is None:
            tuned, spent = tune(GainTrials(problem, seed), terms, gap, family), 0
        else:
            with working(solves, jobs, scheduler, folder, progress) as work:
                work.depends_on(self.name, score.column)
                trials = ControllerTrials(Study(problem, work, seed), score)
                if terms.spare > 0 and (terms.budget is None or terms.start_cost):
                    even = best_spacing(trials, terms, even_starts(problem))
                    gap = min(terms.slots / (len(even) + 1), terms.slots / 2)
                tuned = tune(trials, terms, gap, family)
            spent = solves - work.left
            if tuned.episodes < 3:
                raise InputError(
                    f"solves={solves} pays for {tuned.episodes} episodes, too few to tune a "
                    "threshold; raise it"
                )
        gain, watched = gain_name(problem) if score.column is None else None, "the contribution"
        if score.column is not None:
            watched = score.FORMS[tuned.level.form].format(names[score.column])
        report = Report(tuned.level.describe(watched, terms), spent, tuned.episodes)
        trigger = Trigger(self.name, names, terms, report, score, tuned.level, gain=gain)
        super().__init__(problem, trigger)


def _column(problem: Problem, on: str | None) -> int | None:
    """Which observed value ``on`` names; ``None`` for the contribution."""
    names = problem.observation_names if problem.solves else ()
    if problem.settings.controller is not None and on in names:
        return names.index(on)
    if problem.gain is not None and on in (None, "contribution"):
        return None
    own = names[len(STATE) :]
    if on is None and len(own) != 1:
        raise InputError(
            f"threshold needs the value to watch: give on= one of {', '.join(own or names)}"
        )
    choices = dict.fromkeys([*names, *["contribution"] * (problem.gain is not None)])
    return names.index(own[0] if on is None else check_choice("value on=", on, choices))
