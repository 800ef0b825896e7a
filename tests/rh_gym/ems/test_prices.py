import numpy as np
import pytest

CERTAIN = "evs=0,day_ahead_alpha=0,intraday_alpha=0"


def ledger_of(operation, seed=0, starts=()):
    operation.play(operation.problem.episode(seed), starts)
    return operation.ledger()


def test_an_hours_day_ahead_price_is_the_mean_of_its_own_quarters(operation, scenario):
    quarters = scenario(96, day_ahead_eur_mwh=[10, 20, 30, 100, -40, 0, 8, 12])
    rows = ledger_of(operation(CERTAIN, scenario=quarters, days=1))
    assert rows.day_ahead_eur_mwh.tolist() == pytest.approx(np.tile(np.repeat([40, -5], 4), 12))
