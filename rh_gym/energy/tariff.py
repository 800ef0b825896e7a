"""What a kWh costs and earns in each slot, and when that becomes known."""

from collections.abc import Mapping

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.scenario import Scenario
from rh_gym.slots import DAY_S

PUBLICATION_HOUR = 13
"""When a retail contract publishes tomorrow's prices, in local time."""

INTRADAY = "intraday_buy_eur_mwh", "intraday_sell_eur_mwh"


class Tariff:
    """The prices of a net import and a net export, for every row of a scenario.

    Under ``retail`` they are the scenario's price with the fees, or its intraday columns as they
    stand. Under ``wholesale`` they are the foreseen intraday prices, all known from the start.

    :ivar published_until: the first row whose price is still unknown as each row begins.
    :ivar day_before: the last earlier row at each row's local time of day, or else the row before.
    """

    def __init__(self, grid: Microgrid, scenario: Scenario) -> None:
        local_s, columns = scenario.local_s, scenario.columns
        retail = grid.contract == "retail"
        if "day_ahead_eur_mwh" not in columns and not (retail and columns.keys() >= {*INTRADAY}):
            raise InputError(
                "the scenario has no prices: it needs the column day_ahead_eur_mwh"
                + (f", or a tariff in {' and '.join(INTRADAY)}" if retail else "")
            )
        prices = _retail(grid, columns) if retail else foreseen_intraday(grid, columns)
        self.import_eur_mwh, self.export_eur_mwh = (np.array(price) for price in prices)
        self.published_until = np.full(len(scenario), len(scenario))
        if retail:
            elapsed_s = np.maximum.accumulate(local_s)
            last_day = (elapsed_s + DAY_S - 3600 * PUBLICATION_HOUR) // DAY_S
            self.published_until = np.searchsorted(elapsed_s // DAY_S, last_day, "right")
        order = np.argsort(local_s % DAY_S, kind="stable")
        follows = np.diff(local_s[order] % DAY_S) == 0
        self.day_before = np.arange(-1, len(scenario) - 1)
        self.day_before[order[1:][follows]] = order[:-1][follows]

    def known_at(self, row: int, count: int) -> tuple[Floats, Floats]:
        """The import and export prices of ``count`` rows from ``row`` on, as known at ``row``."""
        rows = _stand_ins(row, count, self.published_until, self.day_before)
        return self.import_eur_mwh[rows], self.export_eur_mwh[rows]


@kernel
def stand_in(now: int, row: int, published_until: Ints, day_before: Ints) -> int:
    """The row whose price counts for ``row`` at ``now``: the last published at its time of day."""
    while row >= published_until[now]:
        row = day_before[row]
    return row


@kernel
def _stand_ins(now: int, count: int, published_until: Ints, day_before: Ints) -> Ints:
    rows = np.arange(now, min(now + count, len(day_before)))
    for i in range(len(rows)):
        rows[i] = stand_in(now, now + i, published_until, day_before)
    return rows


def moved(values: Floats, share: Floats | float) -> Floats:
    """Values raised by a share of their size, so that a negative price rises too."""
    return values + share * np.abs(values)


def foreseen_intraday(grid: Microgrid, given: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The buying and the selling price that wholesale plans count on, from a scenario's columns."""
    price, known = given["day_ahead_eur_mwh"], given if grid.intraday_foresight else {}
    return (
        known.get(INTRADAY[0], moved(price, grid.intraday_spread)),
        known.get(INTRADAY[1], moved(price, -grid.intraday_spread)),
    )


def _retail(grid: Microgrid, given: Mapping[str, Floats]) -> tuple[Floats, ...]:
    fees = grid.import_fee_eur_mwh, -grid.export_fee_eur_mwh
    return tuple(
        given[name] if name in given else given["day_ahead_eur_mwh"] + fee
        for name, fee in zip(INTRADAY, fees, strict=True)
    )
