import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rh_gym.evaluation.estimates import Estimate
from rh_gym.evaluation.sampling import Sample
from rh_gym.problem import Problem
from rh_gym.world.settings import Settings
from training.paper.design import OURS, PERCENTILES, Findings, best_percentile
from training.paper.ems_claims import ems_claims
from training.paper.gain_claims import gain_claims
from training.paper.verdicts import FAILS, HOLDS, UNDECIDED, every, within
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
    return PointResults(grid, settings, list(means), SAMPLE, columns)


def curve(policies, peak, top):
    return {
        policy: top - 10 * abs(p - peak) for policy, p in zip(policies, PERCENTILES, strict=True)
    }


def gain_world(as_claimed):
    points = []
    for law in ("uniform", "normal", "shifted"):
        peak = (0.5 if law == "shifted" else 0.25) if as_claimed else 0.9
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
    for k in (4, 12):
        bill = (1 if as_claimed else 15) - k / 100
        means = {"static": -20, "classical": -10, "dynamic": -3, "optpath": -2, "ar": -bill}
        means["hr"] = -bill - 0.1
        points.append(point("ems", {"errors": "uniform", "iterations_per_day": k}, means, **more))
    return Findings(points)


@pytest.mark.parametrize(("claims", "world"), [(gain_claims, gain_world), (ems_claims, ems_world)])
def test_every_verdict_follows_the_results(claims, world):
    assert {claim.verdict for claim in claims(world(True))} == {HOLDS}
    verdicts = [claim.verdict for claim in claims(world(False))]
    assert HOLDS not in verdicts
    assert verdicts.count(UNDECIDED) == 1  # that something can happen is never refuted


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


def test_reproduce_quick_writes_the_whole_report(cli):
    assert "PR is worse" in cli("reproduce", "--quick", "--out", "out").out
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
