from dataclasses import replace

import numpy as np
import pytest

from rh_gym import InputError, Scenario


@pytest.mark.parametrize("first_day", ["2025-03-27", "2025-10-22"])
def test_windows_keep_local_midnight_and_noon_across_a_clock_change(make, site, first_day):
    problem = make(scenario=site(first_day)).problem
    stamp = problem.scenario.stamp
    for window, first in enumerate(problem.firsts):
        assert stamp(first)[11:16] == "00:00"
        assert [stamp(first + slot)[11:16] for slot in problem.mandatory(window)] == ["12:00"] * 3
    assert len({tuple(row) for row in problem.mandatory_table}) > 1
    assert set(problem.windows(np.arange(200, dtype=np.uint64))) == set(range(len(problem.firsts)))


def test_a_split_shares_no_day_but_keeps_the_scale(make, site):
    whole = site(pv_kwh=np.linspace(0, 5, 8 * 96 + 4))
    train, test = whole.split("2025-10-26")
    assert (train.stamp(-1), test.stamp(0)) == (
        "2025-10-25T23:45:00+02:00",
        "2025-10-26T00:00:00+02:00",
    )
    assert len({make(scenario=part).problem.forecasts.scale_kwh for part in (train, test)}) == 1
    assert (
        make(scenario=whole, start="2025-10-26").problem.signature
        == make(scenario=test).problem.signature
    )


def test_the_built_in_profile_repeats_and_a_users_does_not(make):
    problem = make(days=7).problem
    assert np.array_equal(problem.scenario.pv_kwh[576:], Scenario.builtin().pv_kwh[:96])
    assert problem.mandatory(0).tolist() == list(range(48, 672, 96))
    with pytest.raises(InputError, match="too few days: 3"):
        make(days=7, scenario=Scenario.builtin())


@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "NaN"), (np.inf, "infinite"), (-1, "negative")]
)
def test_bad_values_are_placed(value, cause):
    pv_kwh = Scenario.builtin().pv_kwh.copy()
    pv_kwh[50] = value
    with pytest.raises(InputError, match=f"pv_kwh.*{cause}.*2021-04-12T12:30"):
        replace(Scenario.builtin(), pv_kwh=pv_kwh)


def test_a_gap_is_placed():
    good = Scenario.builtin()
    with pytest.raises(InputError, match=r"gap: 2021-04-12T01:00.*01:30"):
        Scenario(*(np.delete(values, 5) for values in (good.utc_s, good.offset_s, good.pv_kwh)))
