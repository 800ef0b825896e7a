"""Charging sessions, as a charger's back-end records them."""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.energy.scenario import SITE_YEARS
from rh_gym.files import PathLike
from rh_gym.slots import SLOT_S, SLOTS_PER_HOUR

TRAINING_CAR_PARKS = ("OSL_S", "OSL_T", "BAR", "BAR_2", "BER", "BOD")
"""Those of ``site-2023``. The test year has the others, and so other people."""


@dataclass(frozen=True, eq=False, repr=False)
class Sessions:
    """A row for each session, in any order.

    :param local_s: ``[plugged in or out, row]`` on the wall clock, in seconds since 1970.
    :param kwh: what the car took, at the meter.
    :param driver: a number for each row's driver, if the table names them.
    :param offset_s: like ``local_s``, the wall clock less UTC; ``None`` if the stamps have no zone.
    :param site: the built-in site whose drivers these are.
    """

    local_s: Ints
    kwh: Floats
    driver: Ints | None = None
    offset_s: Ints | None = None
    site: str | None = None

    def __len__(self) -> int:
        return len(self.kwh)

    def __repr__(self) -> str:
        return f"Sessions({len(self)} rows, {self.kwh.sum():.2f} kWh)"

    def warn_of_lost_energy(self, kw: float, rows: Any = slice(None), name: str = "ev_kw") -> None:
        """Warn if, in some ``rows``, cars took more than ``kw`` gives in their whole slots.

        Rounding a stay to slots loses a little of any log, which alone is not worth a warning.

        :param name: the setting that holds the power.
        """
        (in_s, out_s), kwh = self.local_s[:, rows], self.kwh[rows]
        if self.offset_s is not None:
            in_s, out_s = (self.local_s - self.offset_s)[:, rows]
        slots = (out_s // SLOT_S + -in_s // SLOT_S).clip(0)
        lost_kwh = (kwh - slots * kw / SLOTS_PER_HOUR).clip(0)
        is_too_fast = kwh > 1.05 * kw * (out_s - in_s) / 3600 + 1
        if lost_kwh.sum() > 0.05 * kwh.sum() or (is_too_fast.any() and not self.site):
            worst = lost_kwh.argmax()
            warnings.warn(
                f"at {name}={kw:g} kW, {np.count_nonzero(lost_kwh):,} of {len(kwh):,} sessions "
                "cannot take their energy in the whole quarter-hours of their stay, so "
                f"{lost_kwh.sum():,.1f} of {kwh.sum():,.1f} kWh are left out. The car that comes "
                f"at {np.datetime64(int(self.local_s[0, rows][worst]), 's')} gets "
                f"{kwh[worst] - lost_kwh[worst]:g} of its {kwh[worst]:g} kWh. If the chargers are "
                f"faster, raise {name}",
                stacklevel=3,
            )

    @staticmethod
    def of(source: Any, timezone: str | None = None, folder: PathLike = "") -> "Sessions":
        """The sessions in a file, a DataFrame or a dict: ``plugged_in``, ``plugged_out``, ``kwh``.

        Where no file has that name, ``site-2023`` and ``site-2024`` are the built-in drivers.

        :param timezone: the wall clock's zone, for stamps that have none or another.
        :param folder: from which a file's name is counted.
        """
        if isinstance(source, str):
            path = Path(folder, source)
            if source in SITE_YEARS and not path.is_file():
                return site_drivers(source)
            source = path if folder else source
        if isinstance(source, Sessions) and (timezone is None or source.site):
            return source
        from rh_gym.reading.sessions import columns, times

        if isinstance(source, Sessions):
            local_s, offset_s = times.in_zone(source.local_s, source.offset_s, timezone)
            return replace(source, local_s=local_s, offset_s=offset_s)
        return Sessions(*columns.read_columns(source, timezone))


@cache
def site_drivers(name: str) -> Sessions:
    """The sessions of a site's car parks."""
    path = files("rh_gym.energy") / "builtin" / "site-sessions.npz"
    with path.open("rb") as file, np.load(file) as saved:
        training = np.isin(saved["car_parks"], TRAINING_CAR_PARKS)[saved["car_park"]]
        own = training == (name == "site-2023")
        plugged_in = saved["plugged_in_steps_min"].cumsum(dtype=np.int64)
        local_s = 60 * np.array([plugged_in, plugged_in + saved["stay_min"]])
        driver = saved["driver"].astype(np.int64)
        return Sessions(local_s[:, own], saved["wh"][own] / 1000, driver[own], site=name)
