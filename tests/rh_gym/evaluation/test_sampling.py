import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines
from rh_gym import Archive, InputError, evaluate
from rh_gym.evaluation.estimates import mean
from rh_gym.evaluation.sampling import Sample


@pytest.fixture(scope="module")
def recorded(site):
    """The settings of 25 one-day windows with an archive."""
    scenario = site(days=25)
    time = np.tile(scenario.utc_s, 2)
    lower = np.tile(scenario.pv_kwh, 2) * np.random.default_rng(0).uniform(0.4, 1.1, len(time))
    lower[: len(scenario)] /= 2
    issued = time - np.repeat([100_000, 3600], len(scenario))
    return {"scenario": scenario, "forecasts": Archive(issued, time, lower, 2 * lower), "days": 1}


def results_of(env, names=("ar", "classical"), **arguments):
    return evaluate([baselines.make(name, env) for name in names], env, **arguments)


def test_every_window_is_played_by_the_first_seed_that_picks_it(make, site, play):
    env = make(scenario=site())
    results, firsts = results_of(env, episodes="windows", seed=7), {}
    for seed in range(7, 100):
        firsts.setdefault(env.reset(seed=seed)[1]["window"], seed)
    seeds = [firsts[window] for window in range(6)]
    dates = [f"2025-10-{day}" for day in range(22, 28)]
    rows = pickle.loads(pickle.dumps(results)).to_frame().query("policy == 'ar'")
    assert (rows.seed.tolist(), rows.window.tolist()) == (seeds, list(range(6)))
    assert rows.date.tolist() == dates
    by_hand = [play(env, baselines.make("ar", env), seed).rewards.sum() for seed in seeds]
    assert rows["return"].tolist() == pytest.approx(by_hand)
    saved = json.loads(results.to_json())
    assert (saved["sample"]["seeds"], saved["sample"]["dates"]) == (seeds, dates)
    assert (saved["settings"]["seed"], saved["settings"]["episodes"]) == (7, 6)
    assert "from seed 7" in str(results)
    assert "too few for an interval" in str(results)


def test_more_episodes_on_an_archive_narrow_nothing(make, recorded):
    env = make(**recorded)
    once, often = results_of(env, episodes="windows"), results_of(env, episodes=300)
    assert once.mean("ar") == pytest.approx(mean(once["ar"].returns, 4))
    assert len(often["ar"].returns) == 300
    assert "4 independent stretches" in str(often)
    assert str(often).splitlines()[:4] == str(once).splitlines()[:4]
    saved, expected = json.loads(often.to_json()), json.loads(once.to_json())
    assert saved["sample"]["independent_stretches"] == 4
    for key in ("mean", "ci95", "ratio_to_optpath", "ratio_ci95", "iterations_used"):
        assert saved["policies"]["ar"][key] == pytest.approx(expected["policies"]["ar"][key])
    lead = mean(once["classical"].returns - once["ar"].returns, 4)
    assert saved["differences"][0]["ci95"] == pytest.approx([lead.low, lead.high])
    assert saved["optpath"]["ci95"] == pytest.approx(expected["optpath"]["ci95"])
    share = saved["policies"]["ar"]["ratio_to_optpath"]
    rest = mean(once["ar"].returns - share * once.optpath.returns, 4)
    assert often.ratio_to_optpath("ar").margin == pytest.approx(
        rest.margin / once.optpath.returns.mean()
    )


def test_a_few_episodes_count_only_the_days_that_they_played(make, recorded):
    results = results_of(make(**recorded), episodes=1)
    assert (results.sample.windows_played, results.sample.stretches) == (1, 1)


def test_random_episodes_of_simulated_forecasts_are_independent_draws(make, site):
    results = results_of(make(scenario=site()), episodes=30)
    assert results.mean("ar") == mean(results["ar"].returns)
    assert "not for other days" in str(results)
    assert "windows" not in str(results_of(make(), episodes=2))


def test_commands_and_studies_play_every_window(cli, make, site):
    site(days=20).write("site.csv")
    expected = results_of(make(scenario="site.csv", days=1), episodes="windows", seed=3)
    flags = ["--scenario", "site.csv", "--days", 1, "--episodes", "windows", "--seed", 3]
    cli("compare", "--policies", "ar", *flags, "--json", "r.json", "--plot", "r.png")
    saved = json.loads(Path("r.json").read_text())
    assert saved["policies"]["ar"]["returns"] == expected["ar"].returns.tolist()
    bound = json.loads(cli("bound", *flags, "--end", "2025-10-24", "--json", "-").out)
    assert (bound["sample"]["windows"], len(bound["values"])) == ([0, 1], 2)
    assert bound["ci95"] == [None, None]

    Path("study.toml").write_text(
        'episodes = "windows"\nseed = 3\npolicies = ["ar"]\n'
        'settings = {scenario = "site.csv", days = 1}'
    )
    cli("sweep", "study.toml", "--out", "out", "--jobs", 1)
    rows, summary = pd.read_csv("out/results.csv"), pd.read_csv("out/summary.csv").iloc[0]
    assert rows.seed.tolist() == saved["sample"]["seeds"]
    assert rows.date.tolist() == saved["sample"]["dates"]
    assert summary.return_low == pytest.approx(expected.mean("ar").low)
    assert summary.gain_share_of_optpath_low == pytest.approx(expected.ratio_to_optpath("ar").low)
    assert (summary.windows, summary.independent_stretches) == (20, 3)


def test_another_word_is_refused(cli, make):
    with pytest.raises(InputError, match="whole number or 'windows', not 'all'"):
        results_of(make(), episodes="all")
    assert "or 'windows', not '2.5'" in cli("compare", "--episodes", 2.5, code=2).err


def test_the_notes_name_a_seed_whose_windows_share_no_episode(make, site):
    env = make(scenario=site(), days=1)
    first = evaluate([baselines.make("static", env)], episodes="windows")
    seed = json.loads(first.to_json())["sample"]["next_seed"]
    assert f"use seed {seed}." in str(first)
    again = Sample.of(env.problem, seed, "windows")
    assert set(again.seeds).isdisjoint(first.sample.seeds)
    assert not set(Sample.of(env.problem, seed - 1, "windows").seeds).isdisjoint(first.sample.seeds)
