import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rh_gym.evaluation.estimates import Estimate
from rh_gym.evaluation.sampling import Sample
from rh_gym.problem import Problem
from rh_gym.problem.settings import Settings
from training.paper.design import (
    FULL,
    OURS,
    PERCENTILES,
    QUICK,
    Findings,
    Size,
    best_percentile,
    study_content,
)
from training.paper.ems_claims import ems_claims
from training.paper.gain_claims import gain_claims
from training.paper.report import judge
from training.paper.verdicts import FAILS, HOLDS, NOT_COMPARABLE, UNDECIDED, every, within
from training.studies.results import PointResults

EPISODES = 40
SAMPLE = Sample.of(Problem(Settings()), 0, EPISODES)
NOISE = np.random.default_rng(0)


def point(grid, settings, means, **more):
    """Made-up results: each policy's mean, plus a little noise; OptPath gains 100."""
    returns = np.array(list(means.values()))[:, None] + NOISE.normal(
        0, 0.01, (len(means), EPISODES)
    )
    columns = {"returns": returns, "optpath_kwh": np.full(returns.shape, 100.0)}
    columns |= {key: derive(returns) for key, derive in more.items()}
    return PointResults(grid, settings, list(means), SAMPLE, columns, np.full(EPISODES, "test"))


def curve(policies, peak, top):
    return {
        policy: top - 10 * abs(p - peak) for policy, p in zip(policies, PERCENTILES, strict=True)
    }


def gain_world(as_claimed, peak_elsewhere=0.9):
    points = []
    for law in ("uniform", "normal", "shifted"):
        peak = (0.5 if law == "shifted" else 0.25) if as_claimed else peak_elsewhere
        for k in (4, 12, 24, 48):
            top = 90 + (k if as_claimed else -k) / 10
            means = curve(OURS.family("ar"), peak, top) | {"pr": 80 if as_claimed else 99}
            means |= curve(OURS.family("hr"), peak, top + (1 if as_claimed else 5))
            points.append(point("budgets", {"errors": law, "iterations_per_day": k}, means))
    rivals = {}
    for factor in ("constant", "linear", "exponential", "quadratic"):
        rivals |= curve(OURS.family("ar", factor), 0.3, 85 if as_claimed else 95)
    day = curve(OURS.family("ar", "constant"), 0.3, 98 if as_claimed else 90)
    return Findings([*points, point("factors", {}, rivals), point("one day", {"days": 1}, day)])


def ems_world(as_claimed):
    more = {
        "cost_eur": lambda returns: -returns,
        "saving_eur": lambda returns: returns + 20,
        "pv_usage": lambda returns: returns * (1 if as_claimed else -1),
    }
    points = [point("every slot", {}, {"classical": 0}, **more)]
    for k in FULL.ems_budgets:
        bill = (1 if as_claimed else 15) - k / 100
        means = {"static": -20, "classical": -10, "dynamic": -3, "optpath": -2}
        for name, more_eur in (("ar", 0), ("hr", 0.1)):
            means |= {OURS.policy(name, p): -bill - more_eur for p in FULL.ems_percentiles}
        points.append(point("ems", {"errors": "uniform", "iterations_per_day": k}, means, **more))
    return Findings(points)


@pytest.mark.parametrize(("claims", "world"), [(gain_claims, gain_world), (ems_claims, ems_world)])
def test_every_verdict_follows_the_results(claims, world):
    assert {claim.verdict for claim in judge(claims, world(True))} - {NOT_COMPARABLE} == {HOLDS}
    verdicts = [claim.verdict for claim in judge(claims, world(False))]
    assert HOLDS not in verdicts
    assert verdicts.count(UNDECIDED) == 1  # that something can happen is never refuted


@pytest.mark.parametrize("as_claimed", [True, False])
def test_shares_of_the_papers_bill_are_not_comparable(as_claimed):
    aside = [c.paper for c in ems_claims(ems_world(as_claimed)) if c.verdict == NOT_COMPARABLE]
    assert aside == ["85%", "50%"]


def test_the_one_day_gap_is_judged_by_day_and_threshold():
    found = gain_world(False)
    found.at("one day", days=1).columns["returns"][-1, 3] = 97.5
    claim = gain_claims(found)[0]
    assert claim.verdict == HOLDS
    assert claim.ours.startswith("in 2.5%")


@pytest.mark.parametrize(("peak", "verdict"), [(0.2, HOLDS), (0.175, UNDECIDED), (0.1, FAILS)])
def test_a_best_percentile_that_rounds_to_the_papers_is_undecided(peak, verdict):
    assert gain_claims(gain_world(False, peak))[1].verdict == verdict


def test_a_verdict_that_the_quick_episodes_reverse_is_undecided(monkeypatch):
    monkeypatch.setattr("training.paper.design.QUICK", replace(QUICK, episodes=8))
    found = gain_world(True)
    found.budget(per_day=4).of("pr")[:8] += 19
    plain, judged = gain_claims(found), judge(gain_claims, found)
    changed = [
        (a.verdict, b.verdict, b.paper) for a, b in zip(plain, judged, strict=True) if a != b
    ]
    assert changed == [(HOLDS, UNDECIDED, "clearly worse")]


def test_a_full_run_includes_the_quick_one():
    full, quick = (study_content(size, ems=True) for size in (FULL, QUICK))
    assert (full["seed"], full["grid"][2:]) == (quick["seed"], quick["grid"][2:])
    assert set(QUICK.ems_budgets) <= set(FULL.ems_budgets)
    assert set(quick["grid"][0]["policies"]) <= set(full["grid"][0]["policies"])


def test_intervals_decide():
    cases = [(2, 0.5), (0, 0.5), (1.2, 0.5), (2, np.nan)]
    assert [within(Estimate(*case), low=1) for case in cases] == [
        HOLDS,
        FAILS,
        UNDECIDED,
        UNDECIDED,
    ]
    assert (every([HOLDS, UNDECIDED]), every([UNDECIDED, FAILS])) == (UNDECIDED, FAILS)


def test_the_best_is_chosen_on_the_first_half_alone():
    family = OURS.family("ar")
    results = point("budgets", {}, curve(family, 0.3, 90))
    returns = results.columns["returns"].copy()
    returns[-1, EPISODES // 2 :] = 1000
    assert best_percentile(replace(results, columns={"returns": returns}), family) == (0.3, 0.3, 1)


@pytest.fixture
def coarse_grids(monkeypatch):
    """Every grid of the study, with few points on its longest axes."""
    smaller = {
        "QUICK": Size(4, 2, (4,), (0.15, 0.5)),
        "PERCENTILES": (0.1, 0.25, 0.5),
        "ERROR_MEANS": (-0.3, 0.3),
        "ERROR_SDS": (0.2,),
    }
    for name, module in list(sys.modules.items()):
        for constant in smaller.keys() & vars(module) if name.startswith("training.paper.") else ():
            monkeypatch.setattr(module, constant, smaller[constant])


def test_reproduce_quick_writes_the_whole_report(cli, coarse_grids):
    assert "PR is worse" in cli("reproduce", "--quick", "--out", "out", "--jobs", 1).out
    page = Path("out/report.html").read_text(encoding="utf-8")
    for number in range(2, 15):
        assert f"Figure {number}." in page
        assert len(pd.read_csv(f"out/figures/figure-{number:02}.csv")) > 0
    assert page.count("<img") == len(list(Path("out/figures").glob("*.png"))) == 14
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    results = pd.read_csv("out/results.csv", low_memory=False)
    chosen = "policy == 'pr' and errors == 'shifted' and iterations_per_day == 24"
    episodes = results[results.beta.isna() & results.nesting.isna()].query(chosen)
    drawn = pd.read_csv("out/figures/figure-10.csv").query(chosen)
    assert drawn["gain_kwh"].item() == pytest.approx(episodes["return"].mean())
