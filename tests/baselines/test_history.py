import numpy as np
import pytest

import baselines
from rh_gym import Archive
from rh_gym.evaluation.policy import Lineup


@pytest.mark.parametrize("days", [1, 3])
def test_on_an_archive_hr_learns_from_every_day_before_its_episode_and_none_in_it(make, site, days):
    scenario, window = site("2025-06-01", days=10), 6
    time = np.tile(scenario.utc_s, 2)
    issued = time - np.repeat([50_000, 1800], len(scenario))
    shares = np.repeat([0.5, 0.8], len(scenario))
    begins = scenario.utc_s[96 * window]

    def threshold(changed):
        lower = np.tile(scenario.pv_kwh, 2) * shares * np.where(changed, 50, 1)
        env = make(scenario=scenario, forecasts=Archive(issued, time, lower, 2 * lower), days=days)
        lineup = Lineup(env.unwrapped.problem, np.zeros(1, np.uint64), np.array([window]))
        return baselines.make("hr", env, percentile=1).thresholds(lineup).item()

    # Only revisions made during the episode change, so nothing known at its start does.
    assert threshold(issued > begins) == threshold(False)
    assert threshold((begins - 86_400 <= time) & (time < begins)) > threshold(False)
