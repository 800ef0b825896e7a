"""Several series on one grid of slots, over the period that they share."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.energy.importing.sources import SCENARIO_COLUMNS, Source
from rh_gym.energy.scenario import Scenario
from rh_gym.reading.hints import CHOICES
from rh_gym.reading.times.clock import to_index, to_seconds
from rh_gym.slots import SLOT_S

SLOT_H = SLOT_S / 3600
DECIMALS = 10
"""Enough to keep any measurement, and to drop the noise that converting units leaves."""

_GAPS_LISTED = 10


def join(
    sources: list[Source], zone: ZoneInfo, start: date | None, end: date | None
) -> tuple[Scenario, dict[str, list[str]]]:
    """The scenario, and for each series what was done about its gaps, ends and negative values."""
    start_s, end_s = _shared_period(sources, zone, start, end)
    columns, remarks = {"pv_kwh": np.zeros((end_s - start_s) // SLOT_S)}, {}
    for source in sources:
        series = source.request.series
        values, remarks[series] = _on_slots(source, zone, start_s, end_s)
        columns[SCENARIO_COLUMNS[series]] = values
    utc_s, offset_s = to_seconds(to_index(np.arange(start_s, end_s, SLOT_S), zone))
    return Scenario(utc_s, offset_s, **columns), remarks  # type: ignore[arg-type]


def period(start_s: int, end_s: int, zone: ZoneInfo) -> str:
    """Two instants on the site's clock."""
    start, end = (datetime.fromtimestamp(int(each), zone) for each in (start_s, end_s))
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def _shared_period(
    sources: list[Source], zone: ZoneInfo, start: date | None, end: date | None
) -> tuple[int, int]:
    spans = [source.signal.known_span_s() for source in sources]
    ranges = "".join(
        f"\n  {source.request.series}: {period(*span, zone)} ({source.request.name})"
        for source, span in zip(sources, spans, strict=True)
    )
    start_s = -(-max(span[0] for span in spans) // SLOT_S) * SLOT_S
    end_s = min(span[1] for span in spans) // SLOT_S * SLOT_S
    if start_s >= end_s:
        raise InputError(f"the series do not overlap by a whole quarter of an hour:{ranges}")
    if start is not None:
        start_s = max(start_s, int(datetime.combine(start, time(), zone).timestamp()))
    if end is not None:
        end_s = min(end_s, int(datetime.combine(end, time(), zone).timestamp()))
    if start_s >= end_s:
        option = sources[0].request.hints.option
        raise InputError(
            f"nothing is left from {option('start')} {start or '(none)'} up to {option('end')} "
            f"{end or '(none)'}; the series run:{ranges}"
        )
    return start_s, end_s


def _on_slots(source: Source, zone: ZoneInfo, start_s: int, end_s: int) -> tuple[Floats, list[str]]:
    request, signal = source.request, source.signal
    hints, remarks = request.hints, []
    option = hints.option
    first_s, last_s = signal.known_span_s()
    for from_s, to_s in ((signal.edges_s[0], first_s), (last_s, signal.edges_s[-1])):
        if from_s < to_s:
            remarks.append(f"left out the empty rows from {period(from_s, to_s, zone)}")
    gaps_s = signal.gaps_s(start_s, end_s)
    if len(gaps_s) and hints.fill is None:
        raise InputError(
            f"{request.name} has {_list_gaps(gaps_s, zone)}\nChoose a period without gaps with "
            f"{option('start')} and {option('end')}, or {hints.advice('fill', 'METHOD')} "
            f"({', '.join(CHOICES['fill'])})"
        )
    if len(gaps_s) and hints.fill is not None:
        signal = signal.filled(hints.fill)
        if len(left_s := signal.gaps_s(start_s, end_s)):
            raise InputError(
                f"{request.name} has no earlier day to fill {_list_gaps(left_s, zone)}\n"
                f"Choose a later {option('start')} or another {option('fill')}"
            )
        remarks.append(f"filled ({hints.fill}) {_list_gaps(gaps_s, zone)}")
    else:
        remarks.append("no gaps")
    values = signal.slot_means(start_s, end_s) * (1 if hints.is_price else SLOT_H)
    values = values.round(DECIMALS) + 0.0  # the sum turns −0.0 into 0.0
    if hints.is_price or not (negative := values < 0).any():
        return values, remarks
    amount = f"{negative.sum():,} negative slots, {values[negative].sum():.4g} kWh in all"
    if not request.clip_negative:
        clip = "--clip-negative" if hints.caller == "command" else "clip_negative=True"
        at_s = start_s + SLOT_S * int(negative.argmax())
        raise InputError(
            f"{request.name} has {amount}, the first from {period(at_s, at_s + SLOT_S, zone)}; "
            f"{request.series} cannot be negative, so pass {clip} to set them to zero"
        )
    return values.clip(0), [*remarks, f"set to zero {amount}"]


def _list_gaps(gaps_s: Ints, zone: ZoneInfo) -> str:
    lines = [f"{len(gaps_s):,} gap{'s' * (len(gaps_s) > 1)}, {np.diff(gaps_s).sum() / 3600:g} h:"]
    lines += [period(start_s, end_s, zone) for start_s, end_s in gaps_s[:_GAPS_LISTED]]
    if len(gaps_s) > _GAPS_LISTED:
        start_s, end_s = gaps_s[np.diff(gaps_s).argmax()]
        more = len(gaps_s) - _GAPS_LISTED
        lines.append(f"and {more:,} more; the longest of all is {period(start_s, end_s, zone)}")
    return "\n  ".join(lines)
