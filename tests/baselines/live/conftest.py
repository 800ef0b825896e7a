from functools import partial

import numpy as np
import pandas as pd
import pytest

import baselines

ZONE = "Europe/Amsterdam"


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """That takes most of the time, and matters in a power cut alone: not even in a kill."""
    monkeypatch.setattr("baselines.live.store._DURABLE", "PRAGMA synchronous = OFF")


@pytest.fixture(scope="session")
def log():
    """Eleven weeks in no order, with quiet days, losses, twins, and rows that nothing collects."""
    rng, count = np.random.default_rng(0), 1600
    day = rng.choice([d for d in range(78) if d % 9 != 4], count)
    seconds = day * 86_400 + rng.triangular(0, 60_000, 86_400, count).astype(int)
    seconds[::3] -= seconds[::3] % 900
    known = pd.Timestamp("2024-02-01", tz=ZONE) + pd.to_timedelta(seconds, "s")
    expires = known + pd.to_timedelta(rng.exponential(9000, count).astype(int), "s")
    rows = pd.DataFrame({"known": known, "expires": expires, "value": rng.lognormal(size=count)})
    rows["value"] -= 0.3
    return pd.concat([rows, rows[:100]], ignore_index=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site.db"


@pytest.fixture
def new(path):
    """Makes a scheduler with periods of a day, and four starts."""
    return partial(baselines.Scheduler, path, days=1, iterations_per_day=4, timezone=ZONE)


@pytest.fixture(scope="session")
def at():
    """A local time."""
    return partial(pd.Timestamp, tz=ZONE)


@pytest.fixture(scope="session")
def slots():
    """The beginnings of the slots of some local days."""

    def of(day, days=1, zone=ZONE):
        days = pd.date_range(day, periods=days + 1)[[0, -1]]
        begin, end = days.tz_localize(zone, ambiguous=[True] * 2, nonexistent="shift_forward")
        return pd.date_range(begin, end, freq="15min", inclusive="left")

    return of


@pytest.fixture(scope="session")
def row(at):
    """One piece of news, between two local times."""
    return lambda known, expires, value=1.0: {
        "known": at(known),
        "expires": at(expires),
        "value": value,
    }


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setattr("baselines.registry._factories", dict(baselines.registry._factories))
    return baselines.register
