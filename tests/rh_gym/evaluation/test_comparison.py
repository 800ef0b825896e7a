import json

import numpy as np
import pytest

from rh_gym import Comparison
from rh_gym.evaluation.playing import Outcomes
from rh_gym.problem.settings import Settings

WOBBLE = np.array([0.9, 1.0, 1.1])


def bills(static_eur=10.0, mine=1.0, optpath=2.0, every_slot=4.0, shortfall_kwh=0.0):
    """Made-up results under ``ems_cost``, from each schedule's saving."""

    def outcomes(saving):
        cost, ones = (static_eur - saving) * WOBBLE, np.ones(3)
        shortfall = None if shortfall_kwh is None else shortfall_kwh * ones
        return Outcomes(-cost, ones, ones, cost, saving * WOBBLE, ones, shortfall)

    settings = Settings(reward="ems_cost")
    return Comparison(settings, 0, {"mine": outcomes(mine)}, *map(outcomes, (optpath, every_slot)))


def entry(results):
    return json.loads(results.to_json())["policies"]["mine"]


@pytest.mark.parametrize("static_eur", [10, -10])
@pytest.mark.parametrize("saving_eur", [1, -1])
def test_a_saving_is_a_positive_share_of_the_bill_whether_that_is_paid_or_earned(
    static_eur, saving_eur
):
    results = bills(static_eur, saving_eur)
    assert entry(results)["share_of_static_bill"]["mean"] == pytest.approx(saving_eur / 10)
    assert f" {saving_eur / 10:.1%} ±" in str(results)


def test_no_share_of_a_bill_that_may_be_zero():
    results = bills(static_eur=np.array([-1, 1, 3]))
    assert entry(results)["share_of_static_bill"] == {"mean": None, "ci95": [None, None]}
    assert "of static's bill" not in str(results)
    assert "A share is left out" in str(results)


def test_no_share_of_a_negative_return_or_saving():
    results = bills(every_slot=-1)
    assert entry(results)["ratio_to_optpath"] is None
    assert entry(results)["share_of_every_slot_saving"]["mean"] is None
    assert "of every slot's" not in str(results)
    assert entry(bills())["share_of_every_slot_saving"]["mean"] == pytest.approx(1 / 4)


def test_the_gap_to_the_bound_is_a_share_of_optpath_if_that_is_positive():
    def bounded(optpath):
        mine, best = (Outcomes(gain * WOBBLE, WOBBLE, gain * WOBBLE) for gain in (6, optpath))
        return Comparison(Settings(), 0, {"mine": mine}, best, bound=8 * WOBBLE)

    assert entry(bounded(10))["gap_to_bound"]["mean"] == pytest.approx(0.2)
    assert "0.8000 ± 0.0000 of OptPath" in str(bounded(10))
    assert entry(bounded(-10))["gap_to_bound"]["mean"] is None
    assert "OptPath" not in str(bounded(-10))


@pytest.mark.parametrize(
    ("savings", "note"),
    [
        ((5, 2, 4), "mine pays 1.00"),
        ((1, 6, 4), "optpath pays 2.00"),
        ((-1, -1, -3), "static pays"),
    ],
)
def test_a_note_says_when_every_slot_is_not_the_cheapest(savings, note):
    assert f"not the cheapest: {note}" in str(bills(10, *savings))
    assert "cheapest" not in str(bills(mine=4))


def test_shortfall_is_in_the_table_where_there_is_any():
    assert "shortfall kWh" in str(bills(shortfall_kwh=1.5))
    assert entry(bills(shortfall_kwh=1.5))["shortfall_kwh"]["mean"] == 1.5
    assert entry(bills())["shortfall_kwh"]["mean"] == 0
    assert "shortfall" not in (str(bills()) + str(bills(shortfall_kwh=None))).lower()
