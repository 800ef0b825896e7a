"""The paper's gain and the charging gain as news logs, for ``news=`` and for a live scheduler."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from rh_gym.checks import InputError, check_number
from rh_gym.compiled import Floats, Ints
from rh_gym.core.rows import EpisodeRows
from rh_gym.energy.archive import Archive
from rh_gym.energy.cars import Replay
from rh_gym.energy.forecasts.recorded import changes_of
from rh_gym.energy.gains.charging import car_rows
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.scenario import Scenario
from rh_gym.energy.sessions import Sessions
from rh_gym.energy.tariff import Tariff
from rh_gym.slots import SLOT_S, SLOTS_PER_HOUR


def forecast_news(archive: Any) -> pd.DataFrame:
    """The log of the gain (20), in kWh and in UTC: a row for each change of a lower bound.

    It gives the archive's rewards, but that a log also pays for news about slots after an episode's
    end. Give ``timezone=`` beside it, for the scenario's days.

    :param archive: a :class:`rh_gym.Archive`, or its file.
    """
    archive = archive if isinstance(archive, Archive) else Archive.read(archive)
    changes_kwh = changes_of(archive)
    useful = (changes_kwh != 0) & (archive.issued_s <= archive.time_s)
    return _log(
        archive.issued_s[useful], archive.time_s[useful] + SLOT_S, changes_kwh[useful], "UTC"
    )


def charging_news(sessions: Any, prices: pd.Series, kw: float = 11) -> pd.DataFrame:
    """The log of the charging gain, in euros: a row for each slot in which a car's gain fades.

    A car is priced at what was published when it came: tomorrow's prices from 13:00 on the clock of
    ``prices``, and until then today's. One that stays beyond the last price is cut there.

    :param sessions: a file or a DataFrame with ``plugged_in``, ``plugged_out`` and ``kwh``.
    :param prices: in €/MWh, on the starts of their intervals, with a zone.
    :param kw: the power at which a car charges.
    """
    scenario, sessions = _price_scenario(prices), Sessions.of(sessions)
    grid = Microgrid(contract="retail", ev_kw=check_number("kw", kw, 0.001))
    tariff, slots, first = Tariff(grid, scenario), len(scenario), np.array([-1])
    # Seen from the slot before the first, so that no car belongs to an initial plan.
    with warnings.catch_warnings(action="ignore"):  # prices may well reach beyond the sessions
        replay = Replay(sessions, scenario, grid, slots + 1)
    if outside := replay.count_outside(slots):
        warnings.warn(
            f"{outside:,} sessions begin outside the prices, and are left out", stacklevel=2
        )
    bounds, cars = replay.draw(np.zeros(1, np.uint64), first)
    known = tariff.import_eur_mwh, tariff.published_until, tariff.day_before
    rows = EpisodeRows(*car_rows(bounds, *cars, first, slots, kw / SLOTS_PER_HOUR, *known))
    *times, value = rows.columns()
    known_s, expires_s = (scenario.utc_s[0] + (slot - 1) * SLOT_S for slot in times)
    return _log(known_s, expires_s, value, prices.index.tz)


def _price_scenario(prices: Any) -> Scenario:
    if not isinstance(prices, pd.Series) or getattr(prices.index, "tz", None) is None:
        raise InputError(
            "prices must be a pandas Series in €/MWh on times with a zone, as read_series gives"
        )
    prices = prices.sort_index()
    if len(prices) < 2 or prices.index.has_duplicates:
        raise InputError("prices need two times or more, and each time once")
    slot, steps = pd.Timedelta(seconds=SLOT_S), prices.index[1:] - prices.index[:-1]
    # Europe's prices went from hourly to quarter-hourly, so a step of an hour is no gap.
    gaps = np.append(steps > pd.Timedelta(hours=1), False) | prices.isna().to_numpy()
    if gaps.any():
        raise InputError(
            f"prices are missing at or just after {prices.index[gaps.argmax()]}; "
            "give one for every hour or quarter-hour"
        )
    end = prices.index[-1] + steps[-1]
    slots = pd.date_range(prices.index[0], end, freq=slot, inclusive="left")
    means = prices.astype(float).resample(slot, origin="start").mean().reindex(slots).ffill()
    return Scenario.from_frame(pd.DataFrame({"pv_kwh": 0.0, "day_ahead_eur_mwh": means}))


def _log(known_s: Ints, expires_s: Ints, value: Floats, zone: Any) -> pd.DataFrame:
    known, expires = (
        pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
        for seconds in (known_s, expires_s)
    )
    log = pd.DataFrame({"known": known, "expires": expires, "value": value})
    return log.sort_values("known", kind="stable", ignore_index=True)
