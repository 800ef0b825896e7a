"""The "state" observation: its values by hand, and that none of them comes from the future."""

from copy import deepcopy

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import rh_gym
from rh_gym import InputError
from rh_gym.energy.ems.screen import CARS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MONDAY = pd.Timestamp("2021-04-12")
PRICES = np.random.default_rng(0).uniform(20, 300, 72).repeat(4)
VISITS = [(8, 60, 11.0), (10, 40, 22.0), (70, 130, 30.0), (150, 200, 9.0), (150, 260, 14.0)]


@pytest.fixture
def site(scenario):
    def make(visits=VISITS, prices=PRICES, microgrid="evs=2,connection_kw=40", **columns):
        arrives, leaves, kwh = np.array(visits).T
        times = [MONDAY + pd.to_timedelta(15 * slots, "min") for slots in (arrives, leaves)]
        return gym.make(
            rh_gym.GARAGE_ENV_ID,
            scenario=scenario(day_ahead_eur_mwh=prices, **columns),
            sessions=pd.DataFrame({"plugged_in": times[0], "plugged_out": times[1], "kwh": kwh}),
            microgrid=microgrid,
        ).unwrapped

    return make


def screens(env, starts=(9, 80, 100, 155)):
    """A row for each slot that is shown, the one after the last included."""
    rows = [env.reset(seed=0)[0]]
    rows += [env.step(int(slot in starts))[0] for slot in range(1, env.problem.slots)]
    assert all(row in env.observation_space for row in rows)
    return pd.DataFrame(rows, range(1, len(rows) + 1), env.observation_names)


def test_the_time_the_budget_and_the_cars_by_hand(site):
    env = site()
    shown = screens(env)
    assert np.isfinite([env.observation_space.low, env.observation_space.high]).all()
    assert shown.loc[11].iloc[:3].tolist() == pytest.approx([11 / 288, 1 / 12, 2 / 288])
    lacking_kwh = env.ledger().ev_wanted_kwh[10] - (22 - 2.75)
    expected = {
        "time_of_day": 11 / 96,
        "until_mandatory": 41 / 96,
        "prices_published": 85 / 96,
        "unplanned_cars": 0.1,
        "unplanned_energy": 0.1925,
        "planned_cars": 0.1,
        "planned_energy": lacking_kwh / 100,
        **{"car0_wants": 19.25 / 20, "car0_leaves": 29 / 96, "car0_unplanned": 1},
        **{"car1_wants": lacking_kwh / 20, "car1_leaves": 49 / 96, "car1_unplanned": 0},
        "car2_wants": 0,
    }
    assert shown.loc[11, list(expected)].to_dict() == pytest.approx(expected)
    assert shown.unplanned_cars.loc[7:10].tolist() == pytest.approx([0, 0.1, 0.1, 0.1])
    assert shown.day_of_week[[95, 96]].tolist() == pytest.approx([0, 1 / 6])
    assert shown.until_mandatory[52] == 0
    assert shown.battery.to_numpy() == pytest.approx(env.ledger().battery_stored_kwh / 42, abs=1e-6)
    assert not shown.loc[288].filter(regex=r"^car\d").any()


@pytest.mark.parametrize(
    ("slot", "ahead"),
    [
        (42, np.r_[42:96, 0:42]),  # today's prices stand in for tomorrow's
        (52, np.r_[52:148]),
        (270, np.r_[270:288, [287] * 78]),
    ],
)
def test_the_prices_are_those_published(site, slot, ahead):
    shown = screens(site()).loc[slot]
    assert 100 * shown.price == pytest.approx(PRICES[slot] + 130)
    changes = PRICES[ahead].reshape(24, 4).mean(axis=1) - PRICES[slot]
    assert 100 * shown.filter(like="price_change").to_numpy() == pytest.approx(changes, abs=1e-3)


def test_the_planned_load_is_what_the_meter_shows_if_nothing_else_happens(site):
    env = site(VISITS[:2], microgrid="evs=2,connection_kw=40,load_alpha=0", pv_kwh=0.0)
    shown = screens(env, starts=[10]).loc[12].filter(like="load_").to_numpy()
    hours = env.ledger().grid_kwh[12:52].to_numpy().reshape(-1, 4).sum(axis=1)
    assert 40 * shown[:10] == pytest.approx(hours, abs=1e-4)


def test_of_too_many_cars_the_largest_unplanned_are_shown_and_all_are_counted(site):
    visits = [(2, 90, 50.0)] + [(20, 80, kwh) for kwh in range(1, CARS + 3)]
    shown = screens(site(visits), starts=[2]).loc[20]
    assert 20 * shown.filter(like="_wants").to_numpy() == pytest.approx(range(CARS + 2, 2, -1))
    assert 10 * shown.unplanned_cars == pytest.approx(CARS + 2)


@pytest.mark.parametrize(
    ("changed", "known_from"),
    [
        ({"visits": [*VISITS[:3], (150, 280, 50.0), *[(160, 200, 9.0)] * 3]}, 150),
        ({"visits": VISITS[:2]}, 70),
        ({"prices": np.r_[PRICES[:96], 500 - PRICES[96:]]}, 52),
        ({"prices": np.r_[PRICES[:192], 500 - PRICES[192:]]}, 148),
    ],
)
def test_a_later_session_or_an_unpublished_price_changes_no_earlier_screen(
    site, changed, known_from
):
    differs = (screens(site()) != screens(site(**changed))).any(axis=1)
    assert differs.idxmax() == known_from


def test_a_copy_goes_its_own_way(site):
    env, alone = site(), screens(site())
    env.reset(seed=0)
    for slot in range(1, 200):
        twin = deepcopy(env) if slot % 50 == 10 else None
        for _ in range(5 if twin else 0):
            twin.step(1)
        assert np.array_equal(env.step(int(slot in (9, 80, 100, 155)))[0], alone.loc[slot + 1])


@pytest.mark.parametrize(
    ("settings", "way_out"),
    [
        ({"reward": "ems_cost"}, "give sessions="),
        ({"task": "garage", "microgrid": rh_gym.Microgrid()}, "contract=retail"),
        ({"task": "site"}, "ems_saving"),
    ],
)
def test_it_is_refused_where_it_has_nothing_to_show(settings, way_out):
    with pytest.raises(InputError, match=way_out):
        gym.make(rh_gym.ENV_ID, observation="state", **settings)
