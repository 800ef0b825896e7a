import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rh_gym
from training.studies import version
from training.studies.runner import run_study
from training.studies.study import Study

SAVED = Path(__file__).parents[2] / "released" / "format-1"


def test_a_sweep_resumed_after_an_edit_warns_and_names_each_version(cli, monkeypatch):
    Path("study.toml").write_text('episodes = 2\npolicies = ["ar"]\nsettings.days = [1, 2]')
    command = "sweep", "study.toml", "--out", "out", "--jobs", 1
    assert "other code" not in cli(*command).err + cli(*command).err
    before, then = pd.read_csv("out/results.csv"), version.code_version()
    assert pd.read_csv("out/summary.csv").version.tolist() == [then] * 2

    Path("out/cells/0001-0000.npz").unlink()
    monkeypatch.setattr(version, "_digest", lambda: "edited")
    now, warning = f"{rh_gym.__version__}+edited", cli(*command).err
    assert warning.count(f"other code played some cells: 1 by {then}") == 1
    after = pd.read_csv("out/results.csv")
    assert after.pop("version").tolist() == [then, then, now, now]
    assert after.equals(before)
    assert pd.read_csv("out/summary.csv").version.tolist() == [then, now]


def test_the_version_follows_the_source(monkeypatch, tmp_path):
    monkeypatch.setattr("baselines.__path__", [str(tmp_path)])
    digests = []
    for text in (b"x = 1\n", b"x = 1\r\n", b"x = 2\n"):
        (tmp_path / "policy.py").write_bytes(text)
        digests.append(version._digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.parametrize("lost", [0, 1])
def test_cells_of_the_first_release_mix_with_new_ones(cli, lost):
    shutil.copytree(SAVED / "ems-out", "out")
    Path(f"out/cells/0000-000{lost}.npz").unlink()
    assert "1 by 0.1.0" in cli("sweep", SAVED / "ems-study.toml", "--out", "out", "--jobs", 1).err
    rows, (summary,) = pd.read_csv("out/results.csv"), pd.read_csv("out/summary.csv").itertuples()
    assert (rows.version[1 - lost], rows.version[lost]) == ("0.1.0", version.code_version())
    assert rows.shortfall_kwh.notna().tolist() == [lost == 0, lost == 1]
    assert "nan" not in Path("out/results.csv").read_text()
    assert np.isnan(summary.shortfall_kwh)
    assert summary.saving_eur == pytest.approx(0.635, abs=0.01)
    assert summary.version == f"0.1.0 {version.code_version()}"


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setattr("rh_gym.memory._limits", lambda: [(4 * 10**9, 0)])


ALPHAS = f"settings.alpha = {[n / 200 for n in range(1, 101)]}\n"
BUDGETS = f"settings.iterations_per_day = {list(range(1, 71))}\n"
PERCENTILES = f'policies = [{{name = "ar", percentile = {[n / 1000 for n in range(1000)]}}}]\n'


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("episodes = 10_000_000\n" + BUDGETS, "7,000,000,000 rows"),
        ("episodes = 1\n" + PERCENTILES + ALPHAS + BUDGETS, "7,000,000 rows"),
        ('episodes = 1\npolicies = ["static"]\nsettings.days = 366\n' + ALPHAS + BUDGETS, "7,000 "),
        ('episodes = 2_000_000\npolicies = ["ar"]\nsettings.reward = "ems_cost"', "1 comb"),
    ],
    ids=["rows", "policies", "long scenarios", "bills"],
)
def test_a_sweep_that_cannot_fit_is_refused_with_the_limit(cli, four_gigabytes, text, what):
    Path("study.toml").write_text(text)
    message = cli("sweep", "study.toml", "--out", "out", code=2).err
    assert what in message
    assert "limit of 4.0 GB" in message
    assert not Path("out").exists()


def test_a_sweep_that_fits_is_accepted(four_gigabytes):
    study = Study.of({"episodes": 1_000_000, "settings": {"days": [1, 2, 3]}})
    assert sum(len(point.sample) * len(point.policies) for point in study.points) == 30_000_000


def test_a_finished_point_keeps_no_policy_and_long_tables_stay_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("training.studies.results._ROWS_AT_ONCE", 2)
    study = Study.of({"episodes": 5, "policies": ["pr"], "settings": {"days": 1}})
    with run_study(study, tmp_path, jobs=1) as (point,):
        assert study.points[0].policies == {"pr": None}
    assert pd.read_csv(tmp_path / "results.csv")["return"].tolist() == pytest.approx(point.of("pr"))


def test_a_comparison_that_cannot_fit_is_refused_with_the_limit(cli, four_gigabytes):
    assert "limit of 4.0 GB" in cli("compare", "--episodes", 2_000_000, "--json", "-", code=2).err
