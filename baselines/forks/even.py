"""The evenly spaced starts that a search or a learned rule has to beat."""

import numpy as np

from baselines.forks.terms import Starts, Terms, usual_window
from baselines.schedules import Classical
from rh_gym.evaluation.policy import Lineup
from rh_gym.problem import Problem


def even_starts(problem: Problem, window: int | None = None) -> Starts:
    """Those of ``classical`` under a budget, and otherwise as many as ``min_gap`` allows."""
    window = usual_window(problem) if window is None else window
    terms = Terms.of(problem, window)
    if terms.budget is None:
        return terms.kept(range(1, terms.slots))
    lineup = Lineup(problem, np.zeros(1, np.uint64), np.array([window]))
    wanted = np.flatnonzero(Classical(problem).schedules(lineup)[0])
    return terms.kept(wanted.tolist(), terms.budget - len(terms.mandatory))
