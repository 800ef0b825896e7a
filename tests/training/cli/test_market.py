import json
from pathlib import Path

import pandas as pd
import pytest

MARKET = "--scenario", "market-2024", "--gain", "priced", "--days", 1


def test_compare_plays_every_window_with_policies_on_both_gains(cli):
    week = "--start", "2024-06-01", "--end", "2024-06-08", "--episodes", "windows"
    policies = "--policies", "pr", "pr:gain=energy"
    shown = cli("compare", *MARKET, *week, *policies, "--json", "out.json", "--plot", "out.svg")
    saved = json.loads(Path("out.json").read_text())
    priced, energy = saved["policies"].values()
    assert saved["settings"]["gain"] == "priced" and len(priced["returns"]) == 7
    assert priced["gain_eur"]["mean"] > energy["gain_eur"]["mean"]
    assert priced["gain_kwh"]["mean"] < energy["gain_kwh"]["mean"]
    assert "gain €" in shown.out and "priced gain (€)" in Path("out.svg").read_text()


def test_a_mistyped_name_gets_the_list(cli):
    assert "market-2023, market-2024" in cli("compare", "--scenario", "markt-2024", code=2).err


def test_a_study_crosses_gains_on_a_named_scenario(cli):
    Path("study.toml").write_text(
        'episodes = 3\npolicies = ["optpath", "classical"]\n[settings]\ndays = 1\n'
        'scenario = "market-2023"\ngain = ["energy", "priced"]\n'
    )
    cli("sweep", "study.toml", "--out", "study", "--jobs", 1)
    rows = pd.read_csv("study/results.csv").set_index(["gain", "policy"]).sort_index()
    energy, priced = rows.loc["energy", "classical"], rows.loc["priced", "classical"]
    assert energy.gain_kwh.tolist() == priced.gain_kwh.tolist() == energy["return"].tolist()
    assert priced.gain_eur.tolist() == priced["return"].tolist() and energy.gain_eur.isna().all()
    shares = pd.read_csv("study/summary.csv").query("policy == 'optpath'").gain_share_of_optpath
    assert shares.tolist() == pytest.approx([1, 1])


def test_an_agent_trained_on_the_priced_gain_plays_from_both_of_its_files(cli):
    few = "--days", 1, "--scenario", "market-2023", "--end", "2023-01-03"
    cli("train", *few, "--gain", "priced", "--observation", "rich", "--steps", 1, "--out", "run")
    both = "--policies", "run", "run/model.zip", "--episodes", 3, "--json", "-"
    played = cli("compare", *few, *both)
    first, second = json.loads(played.out)["policies"].values()
    assert first["returns"] == second["returns"] and "not trained" not in played.err
