"""The zone that stamps with offsets were written in."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from rh_gym.compiled import Ints
from rh_gym.reading.spelling.zones import all_zones, fixed_zone
from rh_gym.slots import DAY_S


def zone_of_offsets(utc_s: Ints, offset_s: Ints, days: range) -> tzinfo | None:
    """A zone that agrees with every stamp; None unless all such have the same midnights.

    :param days: those whose midnights matter, counted from 1970.
    """
    if offset_s.min() == offset_s.max():
        return fixed_zone(offset_s[0] / 3600)
    order = np.argsort(utc_s)
    utc_s, offset_s = utc_s[order], offset_s[order]
    # Clocks change at most once a day, so the stamps between these add nothing.
    turns = np.flatnonzero(np.diff(offset_s))
    nights = np.flatnonzero(np.diff(utc_s // DAY_S))
    rows = np.concatenate([turns, turns + 1, [0, -1], nights, nights + 1])
    stamps = [*zip(utc_s[rows].tolist(), offset_s[rows].tolist(), strict=True)]
    zones = [
        zone
        for zone in all_zones()
        if all(
            datetime.fromtimestamp(second, zone).utcoffset() == timedelta(seconds=offset)
            for second, offset in stamps
        )
    ]
    midnights = [datetime(1970, 1, 1) + timedelta(day) for day in days]
    clocks = {tuple(map(zone.utcoffset, midnights)) for zone in zones}
    return zones[0] if len(clocks) == 1 else None
