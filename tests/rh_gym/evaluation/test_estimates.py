import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from rh_gym.evaluation.estimates import Estimate, count_stretches, mean, ratio


def windows_of_lasting_weather(random, firsts, records=1500):
    """Three-day sums of days that keep half of the day before; their true mean is zero."""
    daily = lfilter([1], [1, -0.5], random.normal(size=(records, firsts[-1] + 30)))[:, 27:]
    return sum(daily[:, firsts + day] for day in range(3))


@pytest.mark.parametrize(
    "firsts", [np.arange(14), np.arange(59), np.r_[:28, 180:208], np.arange(364)], ids=len
)
def test_intervals_over_overlapping_windows_hold_the_truth_95_times_in_100(firsts):
    random, stretches = np.random.default_rng(0), count_stretches(firsts, 3)
    above, noise = (windows_of_lasting_weather(random, firsts) for _ in range(2))
    means = [mean(row, stretches) for row in above]
    assert np.mean([m.low < 0 < m.high for m in means]) == pytest.approx(0.95, abs=0.025)
    assert np.mean([m.low < 0 < m.high for m in map(mean, above)]) < 0.7
    below = 200 + 2 * noise
    shares = [ratio(a + 0.9 * b, b, stretches) for a, b in zip(above, below, strict=True)]
    assert np.mean([s.low < 0.9 < s.high for s in shares]) == pytest.approx(0.95, abs=0.025)


def test_windows_far_apart_get_students_interval():
    values = np.array([3.0, -1, 4, 1, 5])
    estimate = mean(values, count_stretches(np.arange(5) * 40, 3))
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (estimate.low, estimate.high) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("firsts", "days", "stretches"),
    [
        (np.arange(1), 3, 1),
        (np.arange(10), 3, 1),
        (np.arange(11), 3, 2),
        (np.arange(59), 3, 6),
        (np.arange(364), 3, 21),
        (np.arange(337), 30, 6),
        (np.r_[:5, 300:305], 3, 2),
    ],
)
def test_stretches(firsts, days, stretches):
    assert count_stretches(firsts, days) == stretches


def test_one_stretch_has_no_interval():
    assert mean(np.array([1.0, 2, 6]), 1).as_json() == {"mean": 3, "ci95": [None, None]}


@pytest.mark.parametrize(
    ("below", "stretches"),
    [([-2, -2.1, -1.9], None), ([1, 2, 9], None), ([0, 0, 0], None), ([-1], None), ([-1, 4, 4], 1)],
)
def test_no_share_of_what_is_negative_or_may_be_zero(below, stretches):
    share = ratio(np.ones(len(below)), np.array(below, float), stretches)
    assert share.as_json() == {"mean": None, "ci95": [None, None]}
    assert f"{share:.2f}" == "–"


def test_the_divisors_doubt_allows_for_its_dependence():
    drifting = np.linspace(-1, 3, 60)
    assert ratio(drifting, drifting).value == 1
    assert np.isnan(ratio(drifting, drifting, 6).value)


def test_one_positive_episode_has_a_share_and_no_interval():
    assert f"{ratio(np.array([1.0]), np.array([4.0])):.2f}" == "0.25"
    assert f"{Estimate(1, 0.5):+.1f}" == "+1.0 ± 0.5"
