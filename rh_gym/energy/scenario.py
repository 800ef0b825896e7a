"""A site's time series, one row per 15-minute slot."""

import csv
import os
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rh_gym.checks import InputError, about_file
from rh_gym.compiled import Floats, Ints
from rh_gym.files import PathLike
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_HOUR, day_number
from rh_gym.writing import write_table

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    "pv_kwh",
    "load_kwh",
    "day_ahead_eur_mwh",
    "intraday_buy_eur_mwh",
    "intraday_sell_eur_mwh",
)

MARKET_YEARS = {"market-2023": 2023, "market-2024": 2024}
SITE_YEARS = {"site-2023": 2023, "site-2024": 2024}
"""The built-in scenarios that have a name."""

SITE_KWP = 50


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """PV, and for the EMS also load and prices, on an unbroken 15-minute grid.

    Make one with :meth:`of`, :meth:`read`, :meth:`from_frame` or :meth:`builtin`.

    :param utc_s: each slot's start, in seconds since 1970 UTC.
    :param offset_s: local time less UTC at each slot.
    :param pv_kwh: the long-term forecast ``p``; beside a forecast archive, the measured PV.
    :param peak_kwh: the PV that scales observations; by default the greatest in ``pv_kwh``. The
        parts of a split keep it, so that an agent sees one scale in training and in testing.
    :param site: the built-in site that it is a part of, whose forecasts and drivers it brings.
    """

    utc_s: Ints
    offset_s: Ints
    pv_kwh: Floats
    load_kwh: Floats | None = None
    day_ahead_eur_mwh: Floats | None = None
    intraday_buy_eur_mwh: Floats | None = None
    intraday_sell_eur_mwh: Floats | None = None
    peak_kwh: float = 0.0
    site: str | None = None

    def __post_init__(self) -> None:
        for name in ("utc_s", "offset_s", *self.columns):
            values = np.array(getattr(self, name), np.float64 if name in COLUMNS else np.int64)
            if values.ndim != 1 or len(values) != len(self.utc_s):
                raise InputError(f"scenario column {name} needs one value for each time stamp")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        self._check_grid()
        for name, values in self.columns.items():
            self._refuse_rows(~np.isfinite(values), f"{name} is missing (NaN) or infinite")
            if name.endswith("_kwh"):
                self._refuse_rows(values < 0, f"{name} is negative")
        object.__setattr__(self, "peak_kwh", self.peak_kwh or float(self.pv_kwh.max()))

    def _check_grid(self) -> None:
        if not len(self):
            raise InputError("the scenario has no rows")
        breaks = np.flatnonzero(np.diff(self.utc_s) != SLOT_S)
        if len(breaks):
            row = int(breaks[0])
            step_s = self.utc_s[row + 1] - self.utc_s[row]
            raise InputError(
                f"the scenario has {'a gap' if step_s > SLOT_S else 'rows too close together'}: "
                f"{self.stamp(row)} is followed by {self.stamp(row + 1)}; it needs one row every "
                "15 minutes (`rh-gym import` resamples and fills)"
            )
        self._refuse_rows(self.local_s % SLOT_S != 0, "time is not on a quarter of the hour")

    def _refuse_rows(self, wrong: Any, fault: str) -> None:
        if wrong.any():
            raise InputError(
                f"the scenario's {fault} in {wrong.sum()} of {len(self)} rows, "
                f"first at {self.stamp(int(wrong.argmax()))}"
            )

    def __len__(self) -> int:
        return len(self.utc_s)

    def __repr__(self) -> str:
        return f"Scenario({len(self)} slots from {self.stamp(0)}: {', '.join(self.columns)})"

    @property
    def columns(self) -> dict[str, Floats]:
        """The series that are present, by their name in a scenario file."""
        return {name: getattr(self, name) for name in COLUMNS if getattr(self, name) is not None}

    @property
    def local_s(self) -> Ints:
        """Each slot's start on the local wall clock, in seconds since 1970."""
        return self.utc_s + self.offset_s

    def stamp(self, row: int) -> str:
        """A row's time in ISO 8601, with its offset."""
        zone = timezone(timedelta(seconds=int(self.offset_s[row])))
        return (datetime(1970, 1, 1, tzinfo=zone) + self._since_1970(row)).isoformat()

    def _since_1970(self, row: int) -> timedelta:
        return timedelta(seconds=int(self.utc_s[row] + self.offset_s[row]))

    @staticmethod
    @cache
    def builtin() -> "Scenario":
        """The paper's three days; ``builtin/CREDITS.md`` names the sources."""
        # Our own clean file needs no pandas, whose import would double the start-up time.
        text = (files("rh_gym.energy") / "builtin" / "default-scenario.csv").read_text(
            encoding="utf-8"
        )
        header, *rows = csv.reader(text.splitlines())
        stamps, *series = zip(*rows, strict=True)
        times = [datetime.fromisoformat(stamp) for stamp in stamps]
        columns: dict[str, Any] = dict(zip(header[1:], series, strict=True))
        return Scenario(
            np.array([time.timestamp() for time in times]),
            np.array([(time.utcoffset() or timedelta()).total_seconds() for time in times]),
            **columns,
        )

    @staticmethod
    def of(source: PathLike, folder: PathLike = "") -> "Scenario":
        """The scenario in that file, counted from ``folder``, or else the built-in one so named."""
        name, path = os.fspath(source), Path(folder, source)
        years = MARKET_YEARS | SITE_YEARS
        if name in years and not path.is_file():
            both = market_scenario()
            if name in SITE_YEARS:
                both = replace(both, pv_kwh=site_pv_kwh("measured"), peak_kwh=0.0, site=name)
            return both.between(date(years[name], 1, 1), date(years[name] + 1, 1, 1))
        if not path.exists():
            raise InputError(
                f"cannot read {path}: No such file, and no built-in scenario has that name; "
                f"give a scenario file or one of {', '.join(years)}"
            )
        return Scenario.read(path)

    @staticmethod
    def read(path: PathLike) -> "Scenario":
        """Read a scenario file."""
        from rh_gym.reading.scenarios import read_columns

        columns = read_columns(path, COLUMNS)
        with about_file(path):
            return Scenario(**columns)

    @staticmethod
    def from_frame(frame: "pd.DataFrame") -> "Scenario":
        """Take a frame with a scenario file's columns; ``time`` may be a zone-aware index."""
        from rh_gym.reading.scenarios import frame_columns

        return Scenario(**frame_columns(frame, COLUMNS))

    def write(self, path: PathLike) -> None:
        """Write a scenario file, atomically."""
        write_table(path, {"time": (self.utc_s, self.offset_s)}, self.columns)

    def between(self, start: date | str | None = None, end: date | str | None = None) -> "Scenario":
        """The local days from ``start`` up to, but not including, ``end``."""
        day = self.local_s // DAY_S
        keep = np.ones(len(self), bool)
        if start is not None:
            keep &= day >= day_number("start", start)
        if end is not None:
            keep &= day < day_number("end", end)
        if not keep.any():
            raise InputError(
                f"no day lies from {start or 'the start'} up to {end or 'the end'}: "
                f"the scenario runs from {self.stamp(0)} to {self.stamp(-1)}"
            )
        columns: dict[str, Any] = {name: values[keep] for name, values in self.columns.items()}
        return replace(self, utc_s=self.utc_s[keep], offset_s=self.offset_s[keep], **columns)

    def split(self, day: date | str) -> tuple["Scenario", "Scenario"]:
        """The days before ``day``, to train on, and the rest, to test on."""
        return self.between(end=day), self.between(start=day)

    def repeated(self, slots: int) -> "Scenario":
        """The series repeated to fill ``slots`` rows, on a clock that never changes."""
        columns: dict[str, Any] = {
            name: np.resize(values, slots) for name, values in self.columns.items()
        }
        utc_s = self.utc_s[0] + SLOT_S * np.arange(slots)
        return replace(
            self, utc_s=utc_s, offset_s=np.full(slots, self.offset_s[0]), site=None, **columns
        )


@cache
def market_scenario() -> Scenario:
    """Both market years. The file has each column's steps from row to row, in whole thousandths."""
    path = files("rh_gym.energy") / "builtin" / "market-scenario.npz"
    with path.open("rb") as file, np.load(file) as steps:
        columns = {name: steps[name].cumsum() / 1000 for name in COLUMNS if name in steps}
        return Scenario(steps["utc_s"].cumsum(), steps["offset_s"].cumsum(), **columns)


def site_pv_kwh(column: str) -> Floats:
    """The sites' measured PV, or one of its forecasts, in both years; negative where there is none.

    The file has the steps from row to row, in ten-thousandths of the capacity.
    """
    path = files("rh_gym.energy") / "builtin" / "site-pv.npz"
    with path.open("rb") as file, np.load(file) as steps:
        return steps[column].cumsum(dtype=np.int64) / 10_000 * SITE_KWP / SLOTS_PER_HOUR
