"""What release 0.3 added: the site task, a user's log or function, and a user's ``Gain``."""

import json
import lzma
import pickle
import shutil
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec

import rh_gym

SAVED = Path(__file__).with_name("release-0.3")
DIGESTS, RETURNS = (json.loads((SAVED / f"{n}.json").read_text()) for n in ("episodes", "returns"))

sys.path.append(str(SAVED.parent))  # the pickles name the gains and the function in ``episodes``
import episodes  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.*not trained")


def stored(name):
    return pickle.loads(lzma.decompress((SAVED / f"{name}.pickle.xz").read_bytes()))


@pytest.mark.parametrize("name", DIGESTS)
def test_an_episode_is_as_it_was(name):
    assert episodes.digest(*name.split()) == pytest.approx(DIGESTS[name], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("kind", RETURNS)
def test_pickled_policies_play_as_they_did(kind):
    """Also those on a log whose file is no longer there."""
    policies = stored(f"{kind}-policies")
    on_their_own = rh_gym.evaluate(policies, episodes=3, seed=1)
    env = episodes.make("log" if kind == "file" else kind, observation="rich")
    on_a_new_one = rh_gym.evaluate(stored(f"{kind}-policies"), env, episodes=3, seed=1)
    for name, then in RETURNS[kind].items():
        assert on_their_own[name].returns == pytest.approx(then), name
        assert on_a_new_one[name].returns == pytest.approx(then), name


@pytest.mark.parametrize("kind", RETURNS)
def test_a_pickled_comparison_says_what_it_said(kind):
    results = stored(f"{kind}-comparison")
    now, then = json.loads(results.to_json()), (SAVED / f"{kind}-comparison.json").read_text()
    assert now | {"version": None} == json.loads(then) | {"version": None}
    assert all(policy in str(results) for policy in results.to_frame().policy)


def test_the_site_specs_make_their_environments():
    for spec in (stored("spec"), EnvSpec.from_json((SAVED / "spec.json").read_text())):
        problem = gymnasium.make(spec).unwrapped.problem
        assert (problem.budget, problem.settings.gain) == (4, "charging")


def test_a_run_and_a_study_on_a_log_resume(cli, monkeypatch):
    shutil.copytree(SAVED, ".", dirs_exist_ok=True)
    log = "--news", "log.csv", "--timezone", "Europe/Amsterdam", "--days", 1
    cli("train", *log, "--steps", 1, "--out", "run")
    with np.load("run/agent.npz") as now, np.load(SAVED / "run/agent.npz") as then:
        assert np.array_equal(now["weights_0"], then["weights_0"])
    assert "not trained" not in cli("compare", *log, "--policies", "run", "--episodes", 2).err
    Path("out/results.csv").unlink()
    monkeypatch.delattr("training.studies.cells.Cell.play")
    cli("sweep", "study.toml", "--out", "out", "--jobs", 1)
    then = pd.read_csv(SAVED / "out/results.csv")
    assert pd.read_csv("out/results.csv")[then.columns].equals(then)
