"""Files as the releases wrote them; ``record.py`` says how."""

import json
import lzma
import pickle
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec

import baselines
import rh_gym

SAVED = Path(__file__).with_name("format-1")
SECOND = Path(__file__).with_name("release-0.2")
RETURNS = json.loads((SECOND / "returns.json").read_text())


def test_a_saved_study_resumes_without_playing_again(cli, monkeypatch):
    shutil.copytree(SAVED, "saved")
    Path("saved/out/results.csv").unlink()
    monkeypatch.delattr("training.studies.cells.Cell.play")
    cli("sweep", "saved/study.toml", "--out", "saved/out", "--jobs", 1)
    assert pd.read_csv("saved/out/results.csv").equals(pd.read_csv(SAVED / "out/results.csv"))


def test_a_saved_forecast_model_gives_the_results_that_it_gave(cli):
    cli("sweep", SAVED / "study.toml", "--out", "out", "--jobs", 1)
    expected = pd.read_csv(SAVED / "out/results.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out/results.csv"), expected, rtol=1e-12)


def unpickled(name):
    return pickle.loads((SAVED / f"{name}.pickle").read_bytes())


def assert_holds(now, then):
    """``now`` has all that ``then`` had, and perhaps more."""
    if isinstance(then, dict):
        for key in then.keys() - {"version"}:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, abs=1e-6) if isinstance(then, float) else then)


@pytest.mark.parametrize("name", ["comparison", "ems-comparison"])
def test_a_pickled_comparison_says_what_it_said(name):
    results = unpickled(name)
    then = json.loads((SAVED / f"{name}.json").read_text())
    if name == "ems-comparison":
        # Static's bill here, 1.36 ± 3.88 €, may be zero, so a share of it was no valid result.
        then["policies"]["eager"]["share_of_static_bill"]["mean"] = None
    assert_holds(json.loads(results.to_json()), then)
    assert all(policy in str(results) for policy in results.to_frame().policy)


def test_pickled_policies_play_as_they_did():
    now, then = rh_gym.evaluate(unpickled("policies"), episodes=3), unpickled("comparison")
    for name in then.policies:
        assert now[name].returns == pytest.approx(then[name].returns)


def test_a_pickled_microgrid_gives_the_bill_that_it_gave():
    grid = unpickled("microgrid")
    assert grid == rh_gym.Microgrid(evs=1)
    settings = {"days": 1, "reward": "ems_saving", "microgrid": grid}
    now = rh_gym.evaluate({"eager": lambda *_: 1}, episodes=2, **settings)["eager"]
    assert now.cost_eur == pytest.approx(unpickled("ems-comparison")["eager"].cost_eur, abs=1e-4)


def test_saved_scenarios_open():
    expected = rh_gym.Scenario.builtin().between(end="2021-04-13")
    for scenario in (unpickled("scenario"), rh_gym.Scenario.read(SAVED / "scenario.csv")):
        np.testing.assert_equal(scenario.columns, expected.columns)
        gymnasium.make(rh_gym.ENV_ID, scenario=scenario, days=1).reset(seed=0)


def test_saved_specs_make_their_environments():
    shaped = gymnasium.make(EnvSpec.from_json((SAVED / "spec.json").read_text()))
    assert isinstance(shaped, rh_gym.ShapedReward)
    many = gymnasium.make_vec(unpickled("spec"), 2)
    assert isinstance(many, rh_gym.RollingHorizonVectorEnv)
    assert shaped.unwrapped.problem.budget == many.problem.budget == 4


@pytest.mark.filterwarnings("error:.*not trained")
def test_a_saved_run_resumes_and_both_its_files_play_alike(cli):
    shutil.copytree(SAVED / "run", "run")
    settings = "--days", 1, "--iterations-per-day", 4
    policies = "--policies", "run/agent.npz", "run/model.zip"
    before = cli("compare", *settings, *policies, "--episodes", 3, "--json", "-")
    agent, model = json.loads(before.out)["policies"].values()
    assert agent["returns"] == model["returns"]
    assert "not trained" not in before.err
    cli("train", *settings, "--steps", 1, "--out", "run")
    assert cli("compare", *settings, *policies, "--episodes", 3, "--json", "-").out == before.out


def test_a_saved_study_of_bills_resumes_without_playing_again(cli, monkeypatch):
    shutil.copytree(SAVED / "ems-out", "out")
    monkeypatch.delattr("training.studies.cells.Cell.play")
    cli("sweep", SAVED / "ems-study.toml", "--out", "out", "--jobs", 1)
    then = pd.read_csv(SAVED / "ems-out/results.csv")
    assert pd.read_csv("out/results.csv")[then.columns].equals(then)


def second(name):
    return pickle.loads(lzma.decompress((SECOND / f"{name}.pickle.xz").read_bytes()))


@pytest.mark.filterwarnings("ignore:.*not trained")
@pytest.mark.parametrize("state", ["new", "played"])
@pytest.mark.parametrize("kind", ["priced", "recorded"])
def test_priced_and_recorded_policies_play_as_they_did(kind, state, make, play):
    settings = {"gain": "priced"} if kind == "priced" else {"forecasts": second("archive")}
    env = make(days=1, iterations_per_day=4, observation="rich", **settings)
    on_their_own = rh_gym.evaluate(second(f"{kind}-{state}"), episodes=4)
    on_a_new_one = rh_gym.evaluate(second(f"{kind}-{state}"), env, episodes=4)
    for name, policy in second(f"{kind}-{state}").items():
        then = RETURNS[kind][name]
        if kind == "recorded" and name.startswith("regression"):  # its fit was corrected
            then = rh_gym.evaluate([baselines.make("regression", env)], episodes=4)[
                "regression"
            ].returns
            assert sum(then) > sum(RETURNS[kind][name])
        assert on_their_own[name].returns == pytest.approx(then), name
        assert on_a_new_one[name].returns == pytest.approx(then), name
        assert play(env, policy, seed=3).rewards.sum() == pytest.approx(then[3]), name


@pytest.mark.parametrize("kind", ["priced", "recorded"])
def test_a_priced_or_recorded_comparison_says_what_it_said(kind):
    results = second(f"{kind}-comparison")
    then = json.loads((SECOND / f"{kind}-comparison.json").read_text())
    assert_holds(json.loads(results.to_json()), then)
    frame = results.to_frame()
    assert frame["return"].tolist() == [x for each in RETURNS[kind].values() for x in each]
    assert frame["gain_eur" if kind == "priced" else "gain_kwh"].equals(frame["return"])
    assert all(policy in str(results) for policy in RETURNS[kind])


def test_saved_archives_open(make):
    for archive in (second("archive"), rh_gym.Archive.read(SECOND / "archive.csv")):
        archive.nesting_failures()
        env = make(days=1, iterations_per_day=4, forecasts=archive)
        results = rh_gym.evaluate([baselines.make("pr", env)], env, episodes=4)
        assert results["pr"].returns == pytest.approx(RETURNS["recorded"]["pr"])


def test_the_market_specs_make_their_environments():
    for spec in (second("spec"), EnvSpec.from_json((SECOND / "spec.json").read_text())):
        env = gymnasium.make(spec)
        results = rh_gym.evaluate([baselines.make("ar", env)], env, episodes=2)
        assert results["ar"].returns == pytest.approx(RETURNS["market"]["ar"])
