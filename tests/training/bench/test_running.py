import json
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import rh_gym
from rh_gym import InputError
from rh_gym.evaluation.sampling import Sample
from training.bench import MethodFailed, Scores, bench, compare, protocol, reference
from training.bench.scale import shipped_returns

METHODS = """
from pathlib import Path

def learn(task):
    with open("calls", "a") as calls:
        print(task.name, task.seed, file=calls)
    if task.seed == 1 and Path("broken").exists():
        raise RuntimeError("no luck")
    env = task.make()
    env.reset()
    task.report(lambda obs, info: 0)
    for _ in range(task.steps):
        env.step(0)
    return lambda obs, info: int(len(info) == 1 and obs[2] > 0.1 + 0.05 * task.seed)

def greedy(task):
    env = task.make_vec(2)
    env.reset()
    try:
        while True:
            env.step([0, 0])
    except Exception:
        return lambda obs, info: 0
"""
MAIN = "from training.cli import main; main()"
SHORT = "--tasks", "site", "--seeds", 2, "--steps", 100


@pytest.fixture(autouse=True)
def methods(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(METHODS)


@pytest.fixture
def no_pictures(monkeypatch, few_episodes):
    monkeypatch.setattr("training.bench.report.Standings.write_report", lambda *_: None)


def every(period):
    return lambda task: lambda obs, info: int(round(obs[0] * 288) % (period + task.seed) == 0)


def test_a_score_equals_a_plain_loops(cli, play, few_episodes):
    said = cli("bench", "mine.py:learn", "--out", "out", *SHORT)
    saved = json.loads(Path("out/scores.json").read_text())
    env = gym.make(rh_gym.SITE_ENV_ID, scenario="site-2024")
    seeds = Sample.of(env.problem, 0, "windows").seeds
    zero, one = shipped_returns("site").mean(axis=1)
    for level, score in zip((0.1, 0.15), saved["tasks"]["site"]["scores"], strict=True):
        loops = (play(env, lambda obs, _, at=level: int(obs[2] > at), int(s)) for s in seeds[:3])
        mean = np.mean([loop.rewards.sum() for loop in loops])
        assert score == pytest.approx((mean - zero) / (one - zero))
    assert (saved["format"], saved["protocol"]) == (1, False)
    assert saved["ci95"][0] < saved["iqm"] < saved["ci95"][1]
    assert saved["tasks"]["site"]["curves"][0]["steps"] == [0, 100]
    assert "2 of 2: site, seed 1" in said.err
    for text in (said.out, Path("out/report.html").read_text()):
        assert "Not the protocol" in text and "only site; 2 seeds in place of 5; 100 steps" in text


def test_a_failure_is_shown_and_the_other_runs_are_kept(cli, no_pictures):
    command = "bench", "mine.py:learn", "--out", "out", *SHORT[:3], 3, *SHORT[4:]
    Path("broken").touch()
    message = cli(*command, code=2).err
    assert "site, seed 1" in message and 'raise RuntimeError("no luck")' in message
    assert not Path("out/scores.json").exists()
    assert "not finished" in cli("bench", "out", code=2).err

    Path("mine.py").write_text(METHODS.replace("== 1 and Path", "== 9 and Path"))
    assert "edited between its runs" in cli(*command).out
    assert Path("calls").read_text().split()[1::2] == ["0", "1", "2", "1"]


def test_after_a_kill_the_same_command_plays_the_rest(cli, monkeypatch):
    monkeypatch.setattr("training.bench.report.Standings.write_report", lambda *_: None)
    dies = "import psutil; psutil.Process().kill()"
    Path("mine.py").write_text(METHODS.replace('raise RuntimeError("no luck")', dies))
    command = "bench", "mine.py:learn", "--out", "out", *map(str, SHORT)
    Path("broken").touch()
    killed = subprocess.run([sys.executable, "-c", MAIN, *command], capture_output=True)
    assert killed.returncode not in (0, 1, 2), killed.stderr
    Path("broken").unlink()
    cli(*command)
    assert Path("calls").read_text().split()[1::2] == ["0", "1", "1"]
    assert len(json.loads(Path("out/scores.json").read_text())["tasks"]["site"]["scores"]) == 2


def test_a_method_that_passes_its_steps_is_named_even_if_it_goes_on(cli, no_pictures):
    message = cli("bench", "mine.py:greedy", "--out", "out", *SHORT, code=2).err
    assert "mine.py:greedy failed on site, seed 0; site, seed 1" in message
    assert "106 steps" in message and "Traceback" not in message


def test_a_folder_grows_but_takes_no_other_work(cli, no_pictures):
    command = "bench", "mine.py:learn", "--out", "out"
    cli(*command, *SHORT)
    cli(*command, *SHORT, "--tasks", "paper")
    assert len(Path("calls").read_text().splitlines()) == 4
    before = Path("out/scores.json").read_text()
    assert "leave out" in cli(*command, *SHORT, code=2).err
    both = "--tasks", "paper,site", "--seeds", 2, "--steps"
    assert "other steps" in cli(*command, *both, 101, code=2).err
    assert "other method" in cli("bench", "mine.py:greedy", *command[2:], *both, 100, code=2).err
    Path("mine.py").write_text(METHODS.replace("0.05", "0.06"))
    assert "has been edited" in cli(*command, *both, 100, code=2).err
    assert Path("out/scores.json").read_text() == before

    short = partial(bench, out="python", tasks=["paper"], seeds=1)
    assert short(every(8)).iqm.value == Scores.read("python").iqm.value
    with pytest.raises(InputError, match="has been edited"):
        short(every(9))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mine.py --out out", "as mine.py:learn"),
        ("yours.py:learn --out out", "does not exist"),
        ("mine.py:teach --out out", "no class or function teach"),
        ("mine.py:learn", "give --out"),
        ("mine.py:learn --out out --tasks moon", "unknown task"),
        ("mine.py:learn --out out --seeds 0", "seeds must be"),
        (". .. --out out", "holds no method's runs"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, arguments, message):
    assert message in cli("bench", *arguments.split(), code=2).err
    assert not Path("out").exists()


def test_only_the_whole_protocol_is_marked_as_such(no_pictures, monkeypatch):
    for name in ("market", "site", "garage"):
        monkeypatch.delitem(protocol.TASKS, name, raising=False)
    assert bench(every(8), "whole").as_json()["protocol"]
    with pytest.raises(MethodFailed, match="must return the policy"), pytest.warns(match="seed 0"):
        bench(lambda task: None, "none", seeds=1)


def test_folders_are_compared_and_their_names_stay_text(cli, few_episodes, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("training.bench.report.Standings.write_report", lambda *_: None)
        for folder, period, steps in (("<b>$_$", 8, None), ("_rare", 90, None), ("short", 8, 5)):
            bench(every(period), folder, tasks="paper", seeds=2, steps=steps)
    said = cli("bench", "<b>$_$", "_rare", "--out", "both").out
    assert "Probability of improvement of <b>$_$ over _rare: 1.00" in said
    page = Path("both/report.html").read_text()
    assert "&lt;b&gt;$_$" in page and "<b>" not in page and page.count("<img") == 3
    pairs = json.loads(Path("both/comparison.json").read_text())["probability_of_improvement"]
    assert [pair["probability"] for pair in pairs] == [1, 0]
    with pytest.raises(InputError, match="different protocols"):
        compare(["_rare", "short"])


@pytest.mark.filterwarnings("ignore:.*failed")
def test_workers_draw_the_same_and_send_back_their_tracebacks():
    Path("dice.py").write_text(
        "from random import random\ndef learn(task):\n    raise RuntimeError(f'drew {random()}')\n"
    )
    draws = []
    for jobs in (1, 2):
        with pytest.raises(MethodFailed, match=r'dice\.py", line 3') as failure:
            bench("dice.py:learn", "out", tasks="paper", seeds=2, jobs=jobs)
        draws.append(set(re.findall(r"drew ([\d.]+)", str(failure.value))))
    assert draws[0] == draws[1] and len(draws[0]) == 2


def test_the_tuned_reference_keeps_to_its_steps(no_pictures):
    scores = bench(reference.tuned_ppo, "tuned", tasks="site", seeds=1, steps=15_000)
    (run,) = scores.runs["site"]
    assert 13_000 < run.steps_used <= 15_000 and len(run.curve) >= 2


@pytest.mark.parametrize("method", ["tuned_ppo", "default_ppo"])
def test_the_leaderboard_is_that_of_the_kept_runs(method):
    root = Path(__file__).parents[3]
    scores = Scores.read(root / "benchmarks" / "reference-runs" / method.replace("_", "-"))
    figures = [*(f"{own.mean():.3f}" for own in scores.by_task.values()), f"{scores.iqm:.3f}"]
    page = (root / "docs" / "tasks" / "benchmark.md").read_text(encoding="utf-8")
    (row,) = [line for line in page.splitlines() if line.startswith(f"| `{method}`")]
    assert " | ".join(figures) in row
    assert not scores.departures
