"""Intervals against SciPy's, on episodes that differ far more than the policies do."""

import numpy as np
import pytest
from scipy import stats

from rh_gym import Comparison
from rh_gym.evaluation.estimates import mean
from rh_gym.evaluation.playing import Outcomes
from rh_gym.problem.settings import Settings

STATIC, EVERY_SLOT = np.array([50.0, 70, 60, 90]), np.array([1.0, 8, 20, 3])
LEAD = np.array([1.0, 2, 1.5, 3])


def outcomes(saving):
    return Outcomes(saving, *np.ones((2, 4)), STATIC - saving, saving, np.ones(4))


def students(values):
    return pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_independent_episodes_get_students_interval():
    assert (mean(LEAD).low, mean(LEAD).high) == students(LEAD)


def test_differences_are_paired_by_episode():
    policies = {"mine": outcomes(EVERY_SLOT + LEAD), "other": outcomes(EVERY_SLOT)}
    results = Comparison(Settings(reward="ems_saving"), 0, policies, *[outcomes(EVERY_SLOT)] * 2)
    lead = results.difference("mine", "other")
    assert (lead.low, lead.high) == students(LEAD)
    assert f"not the cheapest: mine pays {mean(LEAD):.2f} € less" in str(results)
