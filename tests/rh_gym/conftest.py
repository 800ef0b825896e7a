import ast
import re

import numpy as np
import pandas as pd
import pytest

from rh_gym import read_series


@pytest.fixture
def save(tmp_path):
    """Write text, or bytes as they are, and return the path."""

    def write(content, encoding="utf-8"):
        path = tmp_path / "saved.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


class Meter:
    """Some days of a known load in Berlin, to be written in any layout and read back."""

    zone = "Europe/Berlin"

    def __init__(self, save, minutes, first, days):
        first, self.save = pd.Timestamp(first), save
        self.step = pd.Timedelta(minutes=minutes)
        self.starts = pd.date_range(
            first, first + pd.Timedelta(days=days), freq=self.step, tz=self.zone, inclusive="left"
        )
        self.kwh = np.random.default_rng(0).integers(20, 90, len(self.starts)) / 100

    def rows(self, template):
        """A text for each interval, from a template or a function of the fields below."""
        write = template.format if isinstance(template, str) else template
        numbers = (self.starts - self.starts.normalize()) // self.step + 1
        total = self.kwh.cumsum()
        today = pd.Series(self.kwh).groupby(self.starts.date).cumsum()
        return [
            write(
                start=start,
                end=start + self.step,
                utc=start.tz_convert("UTC"),
                number=int(numbers[i]),
                kwh=self.kwh[i],
                total_before=round(500 + total[i] - self.kwh[i], 2),
                total_after=round(500 + total[i], 2),
                today_after=round(today[i], 2),
            )
            for i, start in enumerate(self.starts)
        ]

    def text(self, head, template, tail=""):
        return "\n".join([head, *self.rows(template), tail])

    def read(self, *parts, **options):
        return read_series(self.save(self.text(*parts)), **{"timezone": self.zone, **options})

    def check(self, series, part=slice(None)):
        """Assert that a series is this load, each value at its time."""
        assert list(series.index) == list(self.starts[part])
        np.testing.assert_allclose(series, self.kwh[part])


@pytest.fixture
def meter(save):
    def make(minutes=60, first="2024-06-13", days=2):
        return Meter(save, minutes, first, days)

    return make


@pytest.fixture(params=["2024-06-13", "2024-03-30", "2024-10-26"], ids=["june", "spring", "autumn"])
def first_day(request):
    """The first of three days, around either clock change or none."""
    return request.param


@pytest.fixture
def advised():
    """The keyword that a refusal tells its reader to pass."""

    def keyword(refusal):
        name, value = re.search(r"pass (\w+)=('.*?'|\[.*?\])", str(refusal.value)).groups()
        return {name: ast.literal_eval(value)}

    return keyword
