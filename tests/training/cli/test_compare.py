import json
import subprocess
import sys
from pathlib import Path

import pytest

import baselines
import rh_gym


def test_with_no_arguments_it_compares_all_baselines(cli):
    table = cli("compare").out
    assert all(f"| {name} " in table for name in baselines.DEFAULT_POLICIES)


def test_flags_reach_the_environment_and_policies_keep_their_text(cli, make):
    flags = "--days 2 --iterations-per-day 5 --errors shifted --mandatory 7 100 --beta 0.5,0.2"
    output = cli(
        *f"compare --policies ar hr:percentile=0.30 {flags} --episodes 4 --seed 3 --json -".split()
    )
    env = make(days=2, iterations_per_day=5, errors="shifted", mandatory=[7, 100], beta=[0.5, 0.2])
    expected = rh_gym.evaluate([baselines.make("hr", env, percentile=0.3)], episodes=4, seed=3)
    saved = json.loads(output.out)
    assert saved["policies"]["hr:percentile=0.30"]["returns"] == expected["hr"].returns.tolist()
    assert (
        json.loads(cli("compare", "--mandatory", "none", "--json", "-").out)["settings"][
            "mandatory"
        ]
        == []
    )


def test_a_plugins_policy_is_played_and_its_text_stays_text(cli, monkeypatch):
    monkeypatch.setattr("baselines.registry._factories", dict(baselines.registry._factories))
    Path("mine.py").write_text(
        "import baselines\n"
        "baselines.register('mine', lambda env, at, note: lambda obs, info: info['slot'] == at)"
    )
    text = r"mine:at=40,note=[/bold]$\x$"
    flags = ["--episodes", 2, "--json", "r.json", "--plot", "r.png"]
    assert text in cli("compare", "--plugin", "mine.py", "--policies", text, *flags).out
    assert json.loads(Path("r.json").read_text())["policies"][text]["iterations_used"] == 4
    assert Path("r.png").read_bytes()[:4] == b"\x89PNG"


def test_the_ems_table(cli):
    flags = "--reward ems_cost --days 1 --microgrid evs=1 --episodes 2 --plot ems.svg --json r.json"
    assert "saving €" in cli("compare", "--policies", "static", "ar", *flags.split()).out
    saved = json.loads(Path("r.json").read_text())
    static, ar = saved["policies"].values()
    assert ar["saving_eur"]["mean"] == pytest.approx(ar["mean"] - static["mean"])
    share = ar["saving_eur"]["mean"] / saved["every_slot"]["saving_eur"]["mean"]
    assert ar["share_of_every_slot_saving"]["mean"] == pytest.approx(share)
    assert static["pv_usage"]["mean"] < ar["pv_usage"]["mean"]


def test_two_months_of_real_forecasts(cli, real_data):
    scenario = real_data / "antwerp-scenario.csv"
    saved = json.loads(cli("compare", "--scenario", scenario, "--episodes", 50, "--json", "-").out)
    shares = {name: entry["ratio_to_optpath"] for name, entry in saved["policies"].items()}
    assert shares["static"] < shares["ar"] < shares["optpath"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--policies best", "choose from static"),
        ("--policies .", "holds no agent.npz"),
        ("--errors wild", "uniform, normal, shifted"),
        ("--mandatory noon", "slot numbers"),
        ("--scenario absent.csv", "absent.csv"),
        ("--json absent/r.json", "does not exist"),
        ("--json r.png --plot r.png", "another output"),
        ("--plot r.txt", "png"),
        ("--plugin absent.py", "does not exist"),
        ("--jobs 0", "jobs"),
        ("--microgrid evs=0", "EMS"),
    ],
)
def test_bad_input_is_one_message(cli, arguments, cause):
    output = cli("compare", *arguments.split(), code=2)
    assert cause in output.err
    assert not output.out


def test_without_the_train_extra(tmp_path):
    def run(*arguments):
        blocked = "dict.fromkeys(['torch', 'stable_baselines3', 'sb3_contrib'])"
        code = f"import sys; sys.modules.update({blocked}); from training.cli import main; main()"
        return subprocess.run(
            [sys.executable, "-c", code, *arguments], capture_output=True, text=True
        )

    assert "| ppo-rich" in run("compare", "--policies", "ppo", "ppo-rich", "--episodes", "2").stdout
    refused = run("train", "--out", tmp_path)
    assert refused.returncode == 2
    assert 'pip install ".[train]"' in refused.stderr
