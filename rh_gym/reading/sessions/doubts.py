"""Sessions that can be read, but are hard to believe."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.reading.events import describe_far, far_rows
from rh_gym.reading.sessions.choice import how_to_name
from rh_gym.reading.sessions.energy import USUAL_KWH, only_rises
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.words import says
from rh_gym.reading.tables.table import Table
from rh_gym.slots import DAY_S

MOST_KW = 400
MOST_KWH = 250
LONGEST_DAYS = 28


def doubtful_rows(
    table: Table, times_s: Ints, kwh: Floats, driver: int | None
) -> Iterator[tuple[Bools, str, str]]:
    """For each doubt: its rows, the words that count them, and what is odd about the first."""
    hours = (times_s[1] - times_s[0]) / 3600
    if (rows := far_rows(times_s[0])).any():
        yield rows, "far from all others", f"{describe_far(times_s[0], rows)}; check its date"
    if (rows := hours == 0).any():
        yield rows, "with a stay of no length", "the stay has no length, so no car comes for it"
    if (rows := hours > 24 * LONGEST_DAYS).any():
        days = hours[rows][0] * 3600 / DAY_S
        cause = f"with a stay of over {LONGEST_DAYS} days"
        yield rows, cause, f"the stay lasts {days:,.0f} days; check its year, day and month"
    # Stamps may be rounded to the minute.
    if (rows := (hours > 0) & (kwh > MOST_KW * (hours + 1 / 60))).any():
        energy, power = kwh[rows][0], kwh[rows][0] / hours[rows][0]
        fault = f"{energy:,.1f} kWh in this stay would take {power:,.0f} kW"
        yield rows, f"that would take over {MOST_KW} kW", fault
    if (rows := ~rows & (kwh > max(MOST_KWH, 5 * np.median(kwh)))).any():
        fault = f"{kwh[rows][0]:,.0f} kWh is more than a car takes, and may be a meter reading"
        yield rows, "with more energy than a car takes", fault
    if (earlier := _first_of_its_kind(table, times_s, kwh, driver)) is not None:
        rows = earlier != np.arange(len(table))
        fault = f"the session is there twice, as it repeats {table.place(earlier[rows][0])}"
        yield rows, "that repeat an earlier row", fault


def doubt_energy(table: Table, columns: list[int], times_s: Ints, kwh: Floats) -> None:
    """Warn of a whole column that looks like a meter's readings, or like Wh."""
    median = np.median(kwh[kwh > 0]) if kwh.any() else 0
    if only_rises(kwh[np.argsort(times_s[0], kind="stable")]):
        sign = "climbs from each session to the next, as a meter reading does"
    elif median > USUAL_KWH[1]:
        sign = f"is typically {median:,.0f} kWh, which suggests a meter reading, or Wh"
    else:
        return
    table.notes.append(
        f"warning: the energy in column {table.names[columns[-1]]!r} {sign}. To take another "
        f"column, {how_to_name(table, 'kwh')}"
    )


def _first_of_its_kind(table: Table, times_s: Ints, kwh: Floats, driver: int | None) -> Ints | None:
    """For each row the first with its times, energy, driver and charger; None if all differ."""
    keys = pd.DataFrame({"in": times_s[0], "out": times_s[1], "kwh": kwh})
    if not keys.duplicated().any():
        return None
    for column, name in enumerate(table.names):
        if column == driver or (says(charging.CHARGER, name) and not says(charging.ROW, name)):
            keys[column] = table.cells(column)
    kinds = keys.groupby([*keys], sort=False).ngroup().to_numpy()
    firsts = np.unique(kinds, return_index=True)[1]
    return firsts[kinds] if len(firsts) < len(table) else None
