"""Loggers that write on change, or at uneven times, averaged over time."""

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.reading.times.long_form import add_up
from rh_gym.reading.times.timeline import Timeline, evenness
from rh_gym.slots import DAY_S, SLOT_S

_LONGEST_HOLD_S = 12 * 3600


def slots_around(stamps_s: Ints) -> Ints:
    """The edges of the quarter-hours that a log may touch."""
    return np.arange(stamps_s[0] // SLOT_S - 4, stamps_s[-1] // SLOT_S + 6) * SLOT_S


def mean_rates(edges_s: Ints, rates: Floats, grid_s: Ints) -> Floats:
    """The mean over each interval of a grid, where at least half of it is known."""
    known_s = np.where(np.isnan(rates), 0, np.diff(edges_s))
    amounts, covered_s = (
        np.diff(np.interp(grid_s, edges_s, np.append(0, np.cumsum(each))))
        for each in (np.nan_to_num(rates) * known_s, known_s)
    )
    return np.where(2 * covered_s >= np.diff(grid_s), amounts / covered_s.clip(1), np.nan)


def usual_silence_s(stamps_s: Ints) -> float:
    """How long a logger that is running may go without writing."""
    return 3 * float(np.quantile(np.diff(stamps_s), 0.9)) if len(stamps_s) > 1 else 0


def always_changes(values: Floats) -> bool:
    """Whether a logger hardly ever says the same twice, as one that writes on change."""
    return bool(np.count_nonzero(np.diff(values) == 0) <= len(values) // 50)


def averaged(timeline: Timeline, values: Floats, is_energy: bool) -> tuple[Ints, Floats]:
    """The edges of quarter-hours, and the mean or the energy in each."""
    grid_s, means, longest_s = slots_around(timeline.stamps_s), [], 0
    for stamps_s, own in timeline.series(values):
        typical_s = min(int(np.median(np.diff(timeline.stamps_s))), 3600)
        if timeline.ends:
            edges_s = np.append(stamps_s[0] - typical_s, stamps_s)
        else:
            edges_s = np.append(stamps_s, stamps_s[-1] + typical_s)
        lengths_s = np.diff(edges_s)
        held = lengths_s <= _hold_s(stamps_s, own, is_energy)
        rates = own * SLOT_S / lengths_s if is_energy else own
        means.append(mean_rates(edges_s, np.where(held, rates, np.nan), grid_s))
        longest_s = max(longest_s, lengths_s[held & (np.abs(own) > 0)].max(initial=0))
    reach = "back to the row before" if timeline.ends else "until the next row"
    timeline.table.notes.append(
        f"the rows are unevenly spaced or seconds apart: each value holds {reach}, and a "
        "quarter-hour that is at least half known gets their mean over time"
    )
    if longest_s > max(3600, usual_silence_s(timeline.stamps_s)):
        timeline.table.notes.append(
            f"warning: a value was held for {longest_s / 3600:.1f} hours; that is wrong if the "
            "logger was off"
        )
    return grid_s, add_up(np.column_stack(means))


def _hold_s(stamps_s: Ints, values: Floats, is_energy: bool) -> Floats:
    """A silence means no change if the logger writes on change, and an outage if it polls."""
    is_polled = is_energy or evenness((stamps_s + 30) // 60) > 0.8
    is_polled |= len(values) > 1 and bool(np.mean((np.diff(values) == 0) & (values[1:] != 0)) > 0.1)
    hold_s = max(usual_silence_s(stamps_s), SLOT_S if is_polled else _LONGEST_HOLD_S)
    sleeps = not is_polled or (not is_energy and always_changes(values))  # as an inverter by night
    return np.where(values == 0, max(hold_s, DAY_S * sleeps), hold_s)
