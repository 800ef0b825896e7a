import json
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import baselines
import rh_gym
from rh_gym import InputError, Microgrid, Scenario
from rh_gym.energy.sites import site_archive, site_drivers
from rh_gym.evaluation.sampling import Sample

site = partial(gym.make, rh_gym.SITE_ENV_ID)

# The scenario, a seed, its window, its cars, and the sums of the rewards and of the observations.
PINNED = [
    ("site-2023", 0, 66, 12, 4.2058455684, 1843.1002),
    ("site-2023", 1099511627777, 199, 31, 3.2076633000, 1831.6473),
    ("site-2024", 0, 66, 26, 4.2813240719, 1892.4755),
    ("site-2024", 77, 10, 24, 3.1466980000, 1800.0254),
]


def ten_cents(obs, info):
    return int(info["contribution"] > 0.1)


@pytest.mark.parametrize(("scenario", "seed", "window", "cars", "gain_eur", "observed"), PINNED)
def test_a_seeds_episode_never_changes(play, scenario, seed, window, cars, gain_eur, observed):
    env = site(scenario=scenario)
    played = play(env, ten_cents, seed)
    assert (played.infos[0]["window"], len(env.peek_future().cars.kwh)) == (window, cars)
    assert played.rewards.sum() == pytest.approx(gain_eur, abs=1e-9)
    assert played.observations.sum(dtype=float) == pytest.approx(observed, abs=1e-3)


def test_gymnasium_accepts_it():
    check_env(site().unwrapped, skip_render_check=True)


def test_its_defaults_are_a_retail_site_whatever_else_is_named():
    settings = site().problem.settings
    assert (settings.iterations_per_day, settings.mandatory) == (4, ("13:00",))
    assert settings.microgrid == Microgrid.site()
    for given in ("evs=30", {"evs": 30}):
        assert site(microgrid=given).problem.settings.microgrid == Microgrid.site(evs=30)
    assert site(microgrid=Microgrid(evs=30)).problem.settings.microgrid.contract == "wholesale"
    assert site(scenario="market-2023", gain="energy").problem.settings.microgrid is None


@pytest.mark.parametrize("env_id", [rh_gym.MARKET_ENV_ID, rh_gym.SITE_ENV_ID])
def test_an_id_with_defaults_takes_a_problem(env_id):
    problem = gym.make(env_id, iterations_per_day=2).problem
    assert gym.make(env_id, problem=problem).problem.budget == 6
    assert gym.make_vec(env_id, 2, problem=problem).problem.budget == 6
    with pytest.raises(InputError, match="leave out observation"):
        gym.make(env_id, problem=problem, observation="rich")


def test_a_seed_has_the_same_cars_under_every_gain_reward_and_budget():
    cars = site().problem.episode(7).cars
    others = (
        {"gain": "energy"},
        {"gain": "priced"},
        {"reward": "ems_cost"},
        {"iterations_per_day": 9},
    )
    for settings in others:
        assert np.array_equal(site(**settings).problem.episode(7).cars, cars), settings
    envs = gym.make_vec(rh_gym.SITE_ENV_ID, 3)
    envs.reset(seed=5)
    assert np.array_equal(envs.peek_future()[2].cars, cars)


def test_no_driver_is_in_both_years():
    one, other = (site_drivers(name) for name in ("site-2023", "site-2024"))
    assert not set(one.driver) & set(other.driver)
    assert len(one) + len(other) == 35_339
    assert one.kwh.sum() + other.kwh.sum() == pytest.approx(447_156.65)


def test_the_shipped_records_keep_every_published_value(real_data):
    pv = pd.read_csv(real_data / "site" / "pv-belgium.csv.gz")
    kwh = pv[pv.time.str.startswith("2024")].drop(columns="time") * 50 / 4
    scenario, archive = Scenario.of("site-2024"), site_archive("site-2024")
    assert scenario.pv_kwh == pytest.approx(kwh.measured.to_numpy())
    own = archive.time_s >= scenario.utc_s[0]
    for column, level in (("lower_kwh", "p10"), ("expected_kwh", "p50"), ("upper_kwh", "p90")):
        published = kwh.filter(like=level).to_numpy().ravel()
        assert np.allclose(getattr(archive, column)[own], published[~np.isnan(published)])
    noon = pd.Timestamp("2024-04-02 12:00", tz="Europe/Brussels")
    issued = pd.to_datetime(
        archive.issued_s[archive.time_s == noon.timestamp()], unit="s", utc=True
    )
    assert issued.tz_convert(noon.tz).strftime("%d %H").tolist() == [
        "26 18",
        "01 11",
        "01 18",
        "02 11",
    ]


@pytest.mark.parametrize("scenario", ["site-2023", "site-2024"])
@pytest.mark.parametrize("gain", ["charging", "energy"])
def test_every_window_stays_inside_the_box(scenario, gain):
    """Among them are negative prices, changes of the clock, and days that lack a forecast."""
    problem = site(scenario=scenario, gain=gain, days=1).problem
    seeds = Sample.of(problem, 0, "windows").seeds
    envs = gym.make_vec(rh_gym.SITE_ENV_ID, len(seeds), problem=problem)
    envs.reset(seed=seeds.tolist())
    assert len(seeds) >= 365
    for slot in range(1, 96):
        observations, rewards, *_ = envs.step(np.full(len(seeds), slot % 40 == 0))
        assert observations in envs.observation_space and np.isfinite(rewards).all()


def test_the_agent_leads_on_the_other_year(recwarn):
    env = site(scenario="site-2024", end="2024-03-01")
    policies = [baselines.make(name, env) for name in ("ppo-site", "eager", "classical")]
    results = rh_gym.evaluate(policies, episodes="windows")
    assert results.ratio_to_optpath("ppo-site").value > 0.88
    assert (
        results.mean("ppo-site").value
        > results.mean("eager").value
        > results.mean("classical").value
    )
    assert not [warning for warning in recwarn if "not trained" in str(warning.message)]


def test_task_picks_the_defaults_on_the_command_line_and_in_studies(cli):
    flags = "--task site --microgrid evs=30 --policies eager --episodes 2 --json -"
    content = json.loads(cli("compare", *flags.split()).out)
    env = site(microgrid="evs=30")
    expected = rh_gym.evaluate([baselines.make("eager", env)], episodes=2)["eager"].returns
    assert content["policies"]["eager"]["returns"] == expected.tolist()
    assert content["settings"]["microgrid"]["contract"] == "retail"
    Path("study.toml").write_text(
        'episodes = 2\npolicies = ["eager"]\n'
        '[settings]\ntask = "site"\nscenario = "site-2023"\nmicrogrid = {evs = 30}'
    )
    cli("sweep", "study.toml", "--out", "out", "--jobs", 1)
    assert pd.read_csv("out/results.csv")["gain_eur"].tolist() == pytest.approx(expected)
    assert "paper, market, site" in cli("compare", "--task", "sight", code=2).err
