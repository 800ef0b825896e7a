from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rh_gym import InputError, longest_path, solve_knapsack


@st.composite
def instances(draw):
    size = draw(st.integers(1, 7))
    values = draw(st.sampled_from([st.integers(0, 3), st.integers(-3, 3), st.integers(0, 10**4)]))
    gains = np.reshape(draw(st.lists(values, min_size=size**2, max_size=size**2)), (size, size))
    mandatory = draw(st.sets(st.integers(0, size - 1), max_size=2))
    return gains.astype(float), draw(st.integers(len(mandatory - {0}), size + 1)), mandatory


def value(gains, starts):
    return sum(gains[s, t] for s, t in pairwise((0, *starts)))


def best_schedules(gains, k, mandatory):
    allowed = [
        starts
        for count in range(k + 1)
        for starts in combinations(range(1, len(gains)), count)
        if mandatory <= {0, *starts}
    ]
    most = max(value(gains, starts) for starts in allowed)
    return [starts for starts in allowed if value(gains, starts) == most]


@given(instances())
@settings(max_examples=300)
def test_the_path_is_the_optimum_that_skips_on_every_tie(instance):
    gains = instance[0]
    latest = min(best_schedules(*instance), key=lambda s: [t in s for t in range(len(gains))])
    path = longest_path(*instance)
    assert path.starts == latest
    assert path.value == value(gains, latest)


@given(instances())
def test_the_knapsack_finds_an_optimum(instance):
    schedule = solve_knapsack(*instance)
    assert schedule.starts in best_schedules(*instance)
    assert schedule.value == longest_path(*instance).value


@pytest.mark.parametrize("solve", [longest_path, solve_knapsack])
def test_no_iteration_is_spent_for_nothing(solve):
    assert solve(np.zeros((5, 5)), 3).starts == ()
    assert solve(-np.ones((5, 5)), 3, [2]).starts == (2,)


@pytest.mark.parametrize("solve", [longest_path, solve_knapsack])
def test_a_start_without_gain_is_made_where_it_opens_a_greater_one(solve):
    assert solve([[0, 0, 1], [0, 0, 10], [0, 0, 0]], 2).starts == (1, 2)


@pytest.mark.parametrize("per_day", [1, 4, 30, 96])
def test_the_band_gives_the_path_of_the_full_matrix(make, per_day):
    episode = make(days=1, iterations_per_day=per_day).problem.episode(3)
    lower = np.array([episode.lower_kwh(slot) for slot in range(96)])
    gains = [[(lower[t] - lower[s])[t:].sum() for t in range(96)] for s in range(96)]
    banded, full = episode.hindsight_path(), longest_path(gains, per_day, [48])
    assert banded.starts == full.starts
    assert banded.value == pytest.approx(full.value, rel=1e-12)
    assert min(banded.gains) > 0


@pytest.mark.parametrize("solve", [longest_path, solve_knapsack])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones((2, 3)), 1), "square"),
        (([[0, np.nan], [0, 0]], 1), "NaN"),
        ((np.ones((3, 3)), -1), "k must"),
        ((np.ones((3, 3)), 1, [1, 2]), "below the 2 mandatory"),
        ((np.ones((3, 3)), 1, [3]), "from 0 to 2"),
    ],
)
def test_bad_instances(solve, arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(*arguments)
