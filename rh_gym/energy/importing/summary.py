"""What an import understood, in words and as a picture."""

from textwrap import indent
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from rh_gym import palette
from rh_gym.energy.importing.joining import period
from rh_gym.energy.importing.sources import SCENARIO_COLUMNS, Source
from rh_gym.energy.scenario import Scenario
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAYS_DRAWN_IN_FULL = 100


def section(title: str, lines: list[str]) -> str:
    """A title with lines below it."""
    return "\n".join([title, *(indent(line, "  ") for line in lines)])


def describe_source(source: Source, scenario: Scenario, zone: ZoneInfo, remarks: list[str]) -> str:
    """How a file was read, and what its series comes to in the scenario."""
    request, column = source.request, source.column
    minutes = np.unique(np.diff(column.edges_s)[~np.isnan(column.values)] // 60)
    scale = f", scaled by {request.scale:g}" if request.scale != 1 else ""
    values = scenario.columns[SCENARIO_COLUMNS[request.series]]
    if request.hints.is_price:
        size = f"{values.min():,.2f} to {values.max():,.2f} EUR/MWh, mean {values.mean():,.2f}"
    else:
        daily_kwh, peak_kw = values.mean() * SLOTS_PER_DAY, values.max() * 3600 / SLOT_S
        size = f"{daily_kwh:,.2f} kWh a day on average, peak {peak_kw:,.2f} kW"
    lines = [
        f"column {column.header!r} in {source.unit.name}{scale}",
        f"{period(*source.signal.known_span_s(), zone)}, "
        f"every {' or '.join(map(str, minutes))} minutes",
        size,
    ]
    return section(f"{request.series}: {request.name}", [*lines, *source.notes, *remarks])


def describe_scenario(scenario: Scenario, zone: ZoneInfo) -> str:
    """The scenario's length and period."""
    span = period(scenario.utc_s[0], scenario.utc_s[-1] + SLOT_S, zone)
    return f"{len(scenario):,} slots ({len(scenario) / SLOTS_PER_DAY:.1f} days), {span}, {zone}"


def draw(scenario: Scenario) -> "Figure":
    """A panel for each series; a long scenario is drawn as each day's range and mean."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 0.8 + 1.8 * len(scenario.columns)), layout="constrained")
    panels = figure.subplots(len(scenario.columns), sharex=True, squeeze=False)[:, 0]
    times = scenario.local_s.astype("datetime64[s]")
    firsts = np.unique(scenario.local_s // DAY_S, return_index=True)[1]
    by_day = len(firsts) > _DAYS_DRAWN_IN_FULL
    for panel, (name, values), colour in zip(
        panels, scenario.columns.items(), palette.COLOURS, strict=False
    ):
        if by_day:
            low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
            means = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
            panel.fill_between(times[firsts], low, high, color=colour, alpha=0.3, linewidth=0)
            panel.plot(times[firsts], means, color=colour, linewidth=0.8)
        else:
            panel.plot(times, values, color=colour, linewidth=0.8, drawstyle="steps-post")
        panel.set_title(name + (": daily range and mean" if by_day else ""), loc="left")
        panel.set_ylabel("kWh per slot" if name.endswith("_kwh") else "€/MWh")
    locator = AutoDateLocator()
    panels[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    panels[-1].set_xlabel("local time")
    return figure
