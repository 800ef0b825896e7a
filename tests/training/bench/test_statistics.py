import numpy as np
import pytest

from training.bench.statistics import improvement, iqm, profile

RNG = np.random.default_rng(0)
OURS, THEIRS = RNG.normal([[0.9], [0.7], [0.8], [0.5]], 0.2, (2, 4, 5)).round(1)


def test_the_interquartile_mean_and_its_interval_are_a_plain_stratified_bootstraps():
    def middle(scores):
        return np.sort(scores, axis=None)[5:15].mean()

    redrawn = [middle([RNG.choice(task, 5) for task in OURS]) for _ in range(3000)]
    value, *ends = iqm(list(OURS))
    assert value == pytest.approx(middle(OURS))
    assert ends == pytest.approx(np.percentile(redrawn, [2.5, 97.5]), abs=0.011)


@pytest.mark.filterwarnings("error")
def test_tasks_are_never_redrawn_and_one_seed_gives_no_interval():
    assert iqm([np.full(5, level) for level in (0.0, 1.0, 2.0, 7.0)]) == (1.5, 1.5, 1.5)
    assert iqm(list(OURS[:, :1])).ci95 is None
    assert iqm(list(OURS[:1])).ci95 is not None


def test_the_probability_of_improvement_counts_pairs_within_a_task():
    ahead = np.sign(OURS[:, :, None] - THEIRS[:, None, :3]).mean() / 2 + 0.5
    value, low, high = improvement(list(OURS), list(THEIRS[:, :3]))
    assert low < value == pytest.approx(ahead) and value < high


def test_a_profile_is_the_share_of_runs_above_a_level():
    levels = np.array([-1, 0.5, 0.8, 3])
    share, low, high = profile(list(OURS), levels)
    assert share.tolist() == [(level < OURS).mean() for level in levels]
    assert (low <= share).all() and (share <= high).all() and low[1] < high[1]
