import json
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3 as sb3
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import SubprocVecEnv

import baselines
import rh_gym
from baselines.agents import Agent, Network, shipped_path
from rh_gym.evaluation.estimates import Estimate
from training.learning import tuning
from training.learning.curve import Validation
from training.learning.loading import load_model
from training.learning.race import Race, Rival
from training.learning.run import Recipe, train
from training.learning.vec_env import TrainingVecEnv

ROUND = 96 * 95


@pytest.fixture(autouse=True)
def small_rounds(monkeypatch):
    monkeypatch.setattr(tuning, "Tuning", partial(tuning.Tuning, days=96))
    monkeypatch.setattr("training.learning.curve._BASELINES", ("optpath", "ar"))  # only drawn


def weights(network):
    return np.concatenate([array.ravel() for layer in network.layers for array in layer])


@pytest.mark.parametrize("algo", ["ppo", "maskable-ppo", "dqn"])
def test_an_agent_improves_and_acts_the_same_in_numpy(cli, make, play, algo):
    cli("train", "--algo", algo, "--days", 1, "--steps", 8 * ROUND, "--out", "run")
    curve = np.loadtxt("run/curve.csv", delimiter=",", skiprows=1)
    assert curve[-1, 2] > curve[0, 3]
    assert curve[-1, 1] > 14  # evenly spaced starts gain about 10 kWh
    assert Path("run/curve.png").stat().st_size > 0

    env, model = make(days=1), load_model(Path("run/model.zip"))
    observations = play(env, Agent(env.problem, Network.read("run/agent.npz"))).observations
    actions = Network.read("run/agent.npz").scores(observations).argmax(axis=1)
    assert actions.tolist() == model.predict(observations, deterministic=True)[0].tolist()
    flags = ["--days", 1, "--observation", "rich", "--episodes", 20, "--json", "-"]
    saved = json.loads(cli("compare", "--policies", "run", "run/model.zip", *flags).out)["policies"]
    assert saved["run"]["returns"] == saved["run/model.zip"]["returns"]

    warning = "was not trained for these settings: it knows other iterations_per_day"
    other = "--days", 1, "--iterations-per-day", 4, "--episodes", 1
    assert cli("compare", "--policies", "run", "run/model.zip", *other).err.count(warning) == 2
    with pytest.warns(UserWarning, match=warning):
        rh_gym.evaluate([type(model).load("run/model.zip")], days=1, iterations_per_day=4)


def test_a_run_repeats_also_when_interrupted(make, tmp_path):
    problem, recipe = make(days=1).problem, Recipe(steps=3 * ROUND, seed=4)
    seen = []

    def interrupt(done, total, score):
        if done == 2 * ROUND:
            raise KeyboardInterrupt

    whole = train(problem, recipe, tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        train(problem, recipe, tmp_path / "cut", interrupt)
    resumed = train(problem, recipe, tmp_path / "cut", lambda done, *_: seen.append(done))
    assert min(seen) == 2 * ROUND
    assert np.array_equal(weights(whole), weights(resumed))
    assert (tmp_path / "whole/curve.csv").read_text() == (tmp_path / "cut/curve.csv").read_text()
    assert np.array_equal(weights(train(problem, recipe, tmp_path / "cut")), weights(whole))
    with pytest.raises(rh_gym.InputError, match="other seed"):
        train(problem, Recipe(steps=3 * ROUND, seed=5), tmp_path / "cut")


def test_until_stops_at_the_first_sure_lead_and_stays_there(cli):
    command = "train", "--days", 1, "--until", "ar:percentile=0.3", "--out", "run"
    said = cli(*command).out
    assert "It is ahead of ar:percentile=0.3 by" in said
    about = Network.read("run/agent.npz").about
    assert about["steps"] < 200_000
    assert about["steps"] == np.loadtxt("run/curve.csv", delimiter=",", skiprows=1)[-1, 0]
    players = "ar:percentile=0.3", "run", "run/model.zip"
    fresh = cli("compare", "--days", 1, "--policies", *players, "--episodes", 1000, "--json", "-")
    agent, model, between = json.loads(fresh.out)["differences"]
    assert agent["ci95"][0] > 0 and agent["mean"] == model["mean"] and between["mean"] == 0
    saved = Path("run/model.zip").read_bytes()
    assert cli(*command).out == said
    assert Path("run/model.zip").read_bytes() == saved


def test_until_fails_if_the_lead_never_comes(cli):
    command = "train", "--days", 1, "--steps", 1, "--out", "run", "--until"
    assert "ahead of optpath" in cli(*command, "optpath", code=2).err
    assert "unknown policy 'nobody'" in cli(*command, "nobody", code=2).err
    assert not Path("run").exists()
    assert (
        "not surely ahead of regression: it leads by -" in cli(*command, "regression", code=2).err
    )
    assert "lead" not in Network.read("run/agent.npz").about
    assert "other until" in cli(*command, "ar", code=2).err


def test_a_lead_within_three_standard_errors_is_not_sure(make):
    problem = make(days=1).problem
    race = Race(Validation(problem), Rival("ar", baselines.make("ar", problem)), 1)
    assert not race.is_sure(Estimate(0.3, 0.196)) and race.is_sure(Estimate(0.32, 0.196))
    assert not race.is_sure(race.lead(race.rival.policy))


def test_it_trains_on_the_bill_from_an_information_gain_agent(cli):
    flags = ["--reward", "ems_saving", "--days", 1, "--microgrid", "evs=1"]
    cli("train", *flags, "--observation", "rich", "--init", "ppo", "--steps", 1, "--out", "run")
    start, end = Network.read(shipped_path("ppo")), Network.read("run/agent.npz")
    assert len(end.mixing) > 10
    assert 0 < np.abs(start.layers[1][0] - end.layers[1][0]).max() < 0.01
    assert "| run " in cli("compare", *flags, "--policies", "run", "--episodes", 1).out


def test_training_never_draws_a_seed_that_evaluation_takes():
    vector, seeds = gym.make_vec(rh_gym.ENV_ID, 4, days=1), set()
    env = TrainingVecEnv(vector)
    env.seed(0)
    env.reset()
    for _ in range(3 * 95):
        env.step(np.zeros(4, int))
        seeds |= set(vector._batch.seeds.tolist())
    assert len(seeds) == 16
    assert min(seeds) >= 2**63


def test_plain_ppo_on_the_plain_environment(make, play):
    env = make(days=1)
    model = sb3.PPO("MlpPolicy", env, n_steps=128, seed=0).learn(256)
    by_hand = play(env, lambda obs, info: model.predict(obs, deterministic=True)[0], seed=1)
    results = rh_gym.evaluate([model], env, episodes=2)
    assert results["PPO"].returns[1] == pytest.approx(by_hand.rewards.sum())


def test_maskable_ppo_under_subprocesses():
    env = SubprocVecEnv([lambda: gym.make("rh_gym:RollingHorizonSched-v0", days=1)] * 2)
    try:
        model = MaskablePPO("MlpPolicy", env, n_steps=96, batch_size=96, seed=0).learn(192)
    finally:
        env.close()
    assert not model.rollout_buffer.action_masks.all()


@pytest.mark.parametrize(
    "flags",
    [
        "--reward ems_saving",
        "--reward ems_cost --algo maskable-ppo --scenario market-2023 --gain priced",
        "--reward ems_saving --observation rich",
    ],
)
def test_neither_jobs_nor_billing_afterwards_change_an_agent(cli, monkeypatch, flags, tmp_path):
    small = "--days", 1, "--iterations-per-day", 2, "--microgrid", "evs=1", *flags.split()
    if "market-2023" in small:
        small += "--start", "2023-06-01", "--end", "2023-06-05"
    cli("train", *small, "--steps", 800, "--jobs", 2, "--out", "two")
    monkeypatch.setattr("training.learning.billing.can_wait", lambda *_: False)
    cli("train", *small, "--steps", 800, "--out", "one")
    assert (tmp_path / "one/curve.csv").read_text() == (tmp_path / "two/curve.csv").read_text()
    one, two = (weights(Network.read(f"{run}/agent.npz")) for run in ("one", "two"))
    assert np.array_equal(one, two)
