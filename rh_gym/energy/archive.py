"""Recorded forecasts: every interval that was issued, and when."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.checks import InputError, about_file
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.files import PathLike
from rh_gym.slots import SLOT_S
from rh_gym.writing import write_table


@dataclass(frozen=True, eq=False, repr=False)
class Archive:
    """A row per forecast, sorted by the slot it is about and then by issue. Nothing need nest.

    :param issued_s: when the forecast became known, in seconds since 1970 UTC.
    :param time_s: the start of the 15-minute slot that it is about.
    :param lower_kwh, upper_kwh: its interval.
    :param expected_kwh: its central forecast, if there is one. It may lie outside the interval.
    """

    issued_s: Ints
    time_s: Ints
    lower_kwh: Floats
    upper_kwh: Floats
    expected_kwh: Floats | None = None

    def __post_init__(self) -> None:
        kinds = {"issued_s": np.int64, "time_s": np.int64, "lower_kwh": float, "upper_kwh": float}
        if self.expected_kwh is not None:
            kinds["expected_kwh"] = float
        columns = {name: np.asarray(getattr(self, name), kind) for name, kind in kinds.items()}
        if {values.shape for values in columns.values()} != {(columns["time_s"].size,)}:
            raise InputError("an archive's columns must be equally long")
        if not len(columns["time_s"]):
            raise InputError("the archive has no rows")
        order = np.lexsort((columns["issued_s"], columns["time_s"]))
        for name, values in columns.items():
            object.__setattr__(self, name, values[order])
            getattr(self, name).flags.writeable = False
        finite = np.isfinite(self.lower_kwh) & np.isfinite(self.upper_kwh)
        self._refuse(~finite, "a bound is missing (NaN) or infinite")
        self._refuse(self.lower_kwh < 0, "lower_kwh is negative")
        self._refuse(self.lower_kwh > self.upper_kwh, "lower_kwh is above upper_kwh")
        if self.expected_kwh is not None:
            self._refuse(
                ~np.isfinite(self.expected_kwh), "expected_kwh is missing (NaN) or infinite"
            )
            self._refuse(self.expected_kwh < 0, "expected_kwh is negative")
        self._refuse(self.time_s % SLOT_S != 0, "time is not on a quarter of the hour")
        again = self.revises & (np.diff(self.issued_s, prepend=0) == 0)
        self._refuse(again, "issued and time repeat an earlier row's")

    def _refuse(self, wrong: Any, fault: str) -> None:
        if wrong.any():
            row = wrong.argmax()
            raise InputError(
                f"in {wrong.sum()} of the archive's rows {fault}, first for "
                f"{utc_stamp(self.time_s[row])} as issued at {utc_stamp(self.issued_s[row])}"
            )

    def __len__(self) -> int:
        return len(self.time_s)

    def __repr__(self) -> str:
        return f"Archive({len(self)} forecasts from {utc_stamp(self.time_s[0])})"

    @property
    def revises(self) -> Bools:
        """Whether each row is a later forecast of the same slot as the row before."""
        return np.append(False, np.diff(self.time_s) == 0)

    def nesting_failures(self) -> dict[str, float]:
        """How often the forecasts break the paper's assumption that intervals nest.

        Among slots with sun and more than one forecast: the share whose lower bound ever falls,
        against (16), and the share whose upper bound ever rises, against (17).
        """
        revises = self.revises
        slot = np.cumsum(~revises) - 1
        counted = (np.bincount(slot, self.upper_kwh) > 0) & (np.bincount(slot) > 1)

        def share(change: Floats) -> float:
            broken = np.bincount(slot, revises & (change > 0)) > 0
            return float((broken & counted).sum() / max(counted.sum(), 1))

        return {
            "lower_falls": share(-np.diff(self.lower_kwh, prepend=0)),
            "upper_rises": share(np.diff(self.upper_kwh, prepend=0)),
        }

    def describe_nesting(self) -> str:
        """:meth:`nesting_failures` as a sentence."""
        failures = self.nesting_failures()
        return (
            "The paper assumes that a later forecast only narrows the interval. In this archive a "
            f"later one lowers the lower bound in {failures['lower_falls']:.0%} of daylight slots, "
            f"and raises the upper bound in {failures['upper_rises']:.0%}. Forecasts are replayed "
            "as recorded, and a lower bound that falls is a negative gain."
        )

    @staticmethod
    def read(path: PathLike) -> "Archive":
        """Read a file with ``issued``, ``time``, ``lower_kwh`` and ``upper_kwh``.

        It may have ``expected_kwh``, in which an empty cell stands for the interval's centre.
        """
        from rh_gym.reading.archives import read_columns

        columns = read_columns(path)
        with about_file(path):
            return Archive(*columns)

    def write(self, path: PathLike) -> None:
        """Write such a file with its times in UTC, atomically."""
        utc = np.zeros(len(self), np.int64)
        central = {} if self.expected_kwh is None else {"expected_kwh": self.expected_kwh}
        write_table(
            path,
            {"issued": (self.issued_s, utc), "time": (self.time_s, utc)},
            {"lower_kwh": self.lower_kwh, "upper_kwh": self.upper_kwh, **central},
        )


def utc_stamp(seconds: Any) -> str:
    """Seconds since 1970 in ISO 8601."""
    return f"{np.datetime64(int(seconds), 's')}+00:00"
