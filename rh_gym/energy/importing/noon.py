"""Whether PV centres on the sun's noon. If it does not, the file's zone is often wrong."""

import re
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np

from rh_gym.energy.scenario import Scenario
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.zones import winter_hours
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY


def noon_warnings(scenario: Scenario, zone: ZoneInfo, hints: Hints) -> list[str]:
    """A warning if the PV is further from noon than clouds and a roof's bearing mostly put it."""
    days = len(scenario) // SLOTS_PER_DAY
    pv_kwh = scenario.pv_kwh[: days * SLOTS_PER_DAY]
    middle_s = scenario.utc_s[: len(pv_kwh)] + SLOT_S / 2
    year = 2 * np.pi * (middle_s / DAY_S % 365.2425 - 80) / 365.2425
    # The equation of time: how far the sun runs ahead of the mean.
    ahead_s = 60 * (9.87 * np.sin(2 * year) - 7.53 * np.cos(year) - 1.5 * np.sin(year))
    from_noon_s = middle_s + ahead_s + _longitude(zone) / 360 * DAY_S - DAY_S / 2
    centre = np.sum(pv_kwh * np.exp(2j * np.pi * from_noon_s / DAY_S))
    late_h = np.angle(centre) * 12 / np.pi
    # Without a daily shape there is no centre, and over a few days the clouds move it.
    if abs(centre) <= 0.3 * pv_kwh.sum() or abs(late_h) <= 0.75 + 0.75 / days:
        return []
    return [
        f"warning: the PV centres {abs(late_h):.1f} hours {'after' if late_h > 0 else 'before'} "
        f"the sun's noon in {zone}. Unless the panels face {'west' if late_h > 0 else 'east'}, "
        f"the times are off: check {hints.option('file_timezone')} and {hints.option('stamps')}"
    ]


def _longitude(zone: ZoneInfo) -> float:
    """Degrees east of the zone's city, or else of its meridian."""
    cities = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    if city := re.search(rf"([-+])(\d{{3}})(\d\d)\d*\t{re.escape(zone.key)}\s", cities):
        return float(f"{city[1]}1") * (int(city[2]) + int(city[3]) / 60)
    return 15 * winter_hours(zone)
