"""The part of an archive that is about some days."""

from datetime import date

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.energy.archive import Archive
from rh_gym.energy.scenario import Scenario
from rh_gym.slots import DAY_S, day_number


def select_days(
    archive: Archive, scenario: Scenario | None, start: date | str | None, end: date | str | None
) -> tuple[Archive, str]:
    """Every forecast of the days from ``start`` up to ``end``, and a sentence that names them.

    Days are on the scenario's clock, which keeps its offset beyond its ends; without one, in UTC.
    """
    offset_s: Ints | int = 0
    if scenario is not None:
        rows = np.searchsorted(scenario.utc_s, archive.time_s)
        offset_s = scenario.offset_s.take(rows, mode="clip")
    days = (archive.time_s + offset_s) // DAY_S
    keep = np.ones(len(archive), bool)
    if start is not None:
        keep &= days >= day_number("start", start)
    if end is not None:
        keep &= days < day_number("end", end)
    if not keep.any():
        raise InputError(
            f"no day lies from {start or 'the start'} up to {end or 'the end'}: "
            f"the archive runs from {_span(days)}"
        )
    columns = {name: values[keep] for name, values in vars(archive).items() if values is not None}
    clock = "in UTC" if scenario is None else "on the scenario's clock"
    sentence = f"Fitted on the days from {_span(days[keep])}, {clock}; test on others."
    return Archive(**columns), sentence


def _span(days: Ints) -> str:
    return " to ".join(np.array([days.min(), days.max()], "datetime64[D]").astype(str))
