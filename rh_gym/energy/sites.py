"""``site-2023`` and ``site-2024``: their forecasts and drivers; see ``builtin/CREDITS.md``."""

from functools import cache

import numpy as np

from rh_gym.energy.archive import Archive
from rh_gym.energy.scenario import SITE_YEARS, market_scenario, site_pv_kwh
from rh_gym.energy.sessions import TRAINING_CAR_PARKS, site_drivers
from rh_gym.slots import DAY_S

__all__ = ["TRAINING_CAR_PARKS", "site_archive", "site_drivers"]

_ISSUES = {"week": (7, 18), "day_11h": (1, 11), "day_18h": (1, 18), "recent": None}
"""Days before, and the local hour. The last is undated, and as good as one made an hour ahead."""

_HISTORY_DAYS = 70


@cache
def site_archive(name: str) -> Archive:
    """The forecasts of a site's year, and of the weeks before it from which policies learn."""
    clock, year = market_scenario(), SITE_YEARS[name]
    days = clock.local_s // DAY_S
    first, end = np.array([f"{year}", f"{year + 1}"], "datetime64[D]").astype(np.int64)
    wanted = (days >= first - _HISTORY_DAYS) & (days < end)
    columns = []
    for issue, when in _ISSUES.items():
        issued_s = clock.utc_s - 3600
        if when:
            wall_s = (days - when[0]) * DAY_S + when[1] * 3600
            # Neither hour is near a change of the clock, so the search is sound.
            issued_s = wall_s - clock.offset_s[np.searchsorted(clock.local_s, wall_s)]
        kwh = np.array([site_pv_kwh(f"{issue}_{level}") for level in ("p10", "p90", "p50")])
        keep = wanted & (kwh >= 0).all(axis=0)
        columns.append([values[keep] for values in (issued_s, clock.utc_s, *kwh)])
    return Archive(*map(np.concatenate, zip(*columns, strict=True)))
