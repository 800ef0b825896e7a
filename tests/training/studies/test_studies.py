import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pandas as pd
import pytest
from filelock import FileLock

import baselines
import rh_gym
from training.studies.runner import run_study
from training.studies.study import Study

SMALL = """
episodes = 5
seed = 3
policies = ["dynamic", {name = "ar", percentile = [0.1, 0.5]}]
[settings]
iterations_per_day = [4, 12]
mandatory = [48, 50]
"""
MANY_CELLS = """
episodes = 12
policies = ["ar", "random"]
[settings]
reward = "ems_saving"
days = 1
microgrid = {evs = 3}
errors = ["uniform", "shifted"]
"""


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(MANY_CELLS)
    with run_study(Study.read(folder / "study.toml"), folder / "out", jobs=1):
        return folder / "study.toml", (folder / "out/results.csv").read_bytes()


def test_results_are_a_row_per_episode(cli, make):
    Path("study.toml").write_text(SMALL, encoding="utf-8-sig")
    cli("sweep", "study.toml", "--out", "out", "--jobs", 1)
    table = pd.read_csv("out/results.csv")
    env = make(iterations_per_day=4, mandatory=[48, 50])
    expected = rh_gym.evaluate([baselines.make("ar", env, percentile=0.5)], episodes=5, seed=3)
    rows = table.query("iterations_per_day == 4 and policy == 'ar:percentile=0.5'")
    assert len(table) == 2 * 3 * 5
    assert rows["seed"].tolist() == [3, 4, 5, 6, 7]
    assert rows["return"].tolist() == pytest.approx(expected["ar"].returns, rel=1e-14)
    assert pd.read_csv("out/summary.csv")["return_low"][2] == pytest.approx(expected.mean("ar").low)


def test_paths_count_from_the_study_and_text_stays_text(cli, site):
    Path("inner").mkdir()
    site().write("inner/site.csv")
    text = 'name = "=1+1"\nepisodes = 2\npolicies = ["ar"]\nsettings.scenario = "site.csv"'
    Path("inner/study.toml").write_text(text)
    cli("sweep", "inner/study.toml", "--out", "out", "--jobs", 1)
    assert set(pd.read_csv("out/results.csv")["grid"]) == {"'=1+1"}
    site(pv_kwh=1.0).write("inner/site.csv")
    assert "different work" in cli("sweep", "inner/study.toml", "--out", "out", code=2).err


def test_other_folders_are_refused_untouched(cli):
    Path("a.toml").write_text(SMALL)
    Path("b.toml").write_text(SMALL.replace("seed = 3", "seed = 4"))
    cli("sweep", "a.toml", "--out", "out", "--jobs", 1)
    before = contents(".")
    assert "different work" in cli("sweep", "b.toml", "--out", "out", code=2).err
    assert "other files" in cli("sweep", "a.toml", "--out", ".", code=2).err
    assert "is a file" in cli("sweep", "a.toml", "--out", "b.toml", code=2).err
    assert contents(".") == before
    with FileLock("out/.lock"):
        before = contents(".")
        assert "another run" in cli("sweep", "a.toml", "--out", "out", code=2).err
        assert contents(".") == before


def test_it_resumes_after_kill_9(cli, undisturbed):
    study, expected = undisturbed
    arguments = ["sweep", str(study), "--out", "out", "--jobs"]
    code = "from training.cli import main; main()"
    with subprocess.Popen([sys.executable, "-c", code, *arguments, "1"]) as process:
        while len(saved := sorted(Path("out/cells").glob("0*.npz"))) < 3 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    assert not Path("out/results.csv").exists()
    saved[0].write_bytes(b"damaged")
    kept = saved[1].stat().st_mtime_ns
    cli(*arguments, 2)
    assert Path("out/results.csv").read_bytes() == expected
    assert saved[1].stat().st_mtime_ns == kept


def test_a_cluster_that_loses_a_worker_gives_the_same(tmp_path, undisturbed):
    study, expected = undisturbed
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        victim = cluster.workers[0].process.process

        def kill_midway(done, total):
            if done == 5:
                victim._process.kill()

        address = cluster.scheduler_address
        with run_study(Study.read(study), tmp_path, scheduler=address, progress=kill_midway):
            assert victim.exitcode == -signal.SIGKILL
    assert (tmp_path / "results.csv").read_bytes() == expected


def test_a_scheduler_that_does_not_answer_is_one_message(cli, monkeypatch):
    monkeypatch.setattr("rh_gym.cluster.PATIENCE_S", 0.2)
    Path("study.toml").write_text(SMALL)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for scheme in ("tcp", "wrong"):
            address = f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}"
            output = cli("sweep", "study.toml", "--out", "out", "--scheduler", address, code=2)
            assert f"cannot reach a Dask scheduler at {address}" in output.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("episodes = ", "not valid TOML"),
        ("epsiodes = 3", "choose from format"),
        ("format = 2", "upgrade"),
        ("episodes = 0", "episodes must"),
        ("policies = []", "at least one policy"),
        ("policies = [3]", "a policy is text"),
        ('policies = ["best"]', "unknown policy"),
        ("settings = 3", "must be a table"),
        ("settings.days = []", "no values"),
        ("settings.days = [1, 1]", "twice"),
        ("settings.iterations_per_day = [4, 400]", "from 1 to 96"),
        ("settings.budgets = 4", "unknown setting"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(cli, text, cause):
    Path("study.toml").write_text(text)
    assert cause in cli("sweep", "study.toml", "--out", "out", code=2).err
    assert not Path("out").exists()
