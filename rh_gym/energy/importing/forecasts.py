"""A forecast archive from the PV file's lower, upper and central columns."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.energy.archive import Archive
from rh_gym.energy.importing.issues import RowIssues, issues_by_name
from rh_gym.energy.importing.job import ForecastChoices
from rh_gym.energy.importing.joining import DECIMALS, SLOT_H
from rh_gym.energy.importing.sources import Request, Source, read_source
from rh_gym.reading.limits import check_shape
from rh_gym.reading.spelling.units import Unit, units_in
from rh_gym.reading.spelling.words import quoted, spaced
from rh_gym.reading.tables.numbers import holds_numbers, read_numbers
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.intervals import Intervals
from rh_gym.slots import SLOT_S

Pairs = dict[str, tuple[int, int]]
"""The lower and the upper column, by what is left of their headers."""

_NEVER = -(2**62)
_UNIT = re.compile(r"\b(in )?[kmg]? ?wh?\b")
_QUANTILE = re.compile(
    r"(?:\b[pq]|quantile|percentile|pct|confidence) (0 \d\d?|\d\d?)\b(?!.*\b[pq] \d)"
    r"|\b(\d\d?) (?:th )?(?:percentile|quantile)|\b(10|90) *$"
)
_LOWER = r"\b(lower|low|lo|min|minimum|unter\w*|onder\w*|inf\w*|bass?e?)\b"
_UPPER = r"\b(upper|high|hi|max|maximum|ober\w*|boven\w*|sup\w*|haute?)\b"
_CENTRAL = re.compile(
    r"forecast(ed)?|expect(ed|ation)|estimated?|predict(ed|ion)|central|median|mean|prognos[ei]"
    r"|vorhersage|verwacht(ing)?|voorspelling|prevision[e]?"
)


def bound_columns(table: Table, asked: ForecastChoices) -> Pairs:
    """The pairs of bounds: P10 and P90, else the widest quantiles, else "lower" and "upper"."""
    if asked.lower_column is not None and asked.upper_column is not None:
        pair = table.require(asked.lower_column), table.require(asked.upper_column)
        return {spaced(table.names[pair[0]]).replace(" ", ""): pair}
    quantiles, worded = {}, {}
    for column, header in enumerate(table.names):
        name = _UNIT.sub("", spaced(header))
        if quantile := _quantile(name):
            quantiles[quantile] = column
        for level, pattern in ((10, _LOWER), (90, _UPPER)):
            if re.search(pattern, name) and holds_numbers(table, column):
                worded[re.sub(pattern, "", name).replace(" ", ""), level] = column
    for bounds in (quantiles, worded):
        pairs: Pairs = {}
        for name, level in sorted(bounds, key=lambda each: (each[1] != 10, each[1])):
            if level < 50 and (name, 100 - level) in bounds:
                pairs.setdefault(name, (bounds[name, level], bounds[name, 100 - level]))
        if pairs:
            return pairs
    option = table.hints.option
    raise InputError(
        f"an archive needs a lower and an upper forecast, such as 'P10' and 'P90', but "
        f"{table.source} has {quoted(table.names)}; name them with {option('lower_column')} and "
        f"{option('upper_column')}"
    )


def _quantile(name: str) -> tuple[str, int] | None:
    """What is left of a header without its quantile, and that quantile in percent."""
    if not (match := _QUANTILE.search(name)):
        return None
    digits = next(filter(None, match.groups()))
    level = int(digits[2:].ljust(2, "0") if " " in digits else digits)
    return name.replace(match[0], "").replace(" ", ""), level


def _central_column(table: Table, pair: tuple[int, int], is_alone: bool) -> int | None:
    """The P50 that goes with some bounds, else the column that is named like them and "forecast".

    A column that only shares their name may be the measurement, which no plan may see.
    """
    names = [_UNIT.sub("", spaced(header)) for header in table.names]
    lower = _quantile(names[pair[0]]) or (re.sub(_LOWER, "", names[pair[0]]).replace(" ", ""), 0)
    stems = {re.sub(f"{_CENTRAL.pattern}|bound", "", lower[0]), *[""] * is_alone}
    medians, worded = [], []
    for column, name in enumerate(names):
        stem, level = _quantile(name) or (name.replace(" ", ""), None)
        if column not in pair and _CENTRAL.sub("", stem) in stems and holds_numbers(table, column):
            medians += [column] * (level == 50)
            worded += [column] * bool(level is None and _CENTRAL.search(stem))
    found = medians or worded
    return found[0] if len(found) == 1 else None


def read_forecast_source(
    request: Request, table: Table, pairs: Pairs, issues: RowIssues | None
) -> Source:
    """The PV, from the columns that are left beside the issue times and the bounds."""
    spent = set() if issues is None else set(issues.columns)
    if not request.hints.columns:
        spent.update(*pairs.values())
    return read_source(request, table.without(spent), None if issues is None else issues.ages)


def make_archive(
    table: Table,
    pv: Source,
    pairs: Pairs,
    issues: RowIssues | None,
    time_s: Ints,
    asked: ForecastChoices,
) -> tuple[Archive, list[str]]:
    """The archive for some slots, on the scale of the PV, and a remark on each pair of bounds."""
    intervals, option = pv.column.intervals, table.hints.option
    table = table.select(pv.column.kept)
    lead_min, is_alone = asked.lead_min, len(pairs) == 1
    if intervals is None:
        raise InputError(f"{table.source}: an archive needs evenly spaced rows")
    if not is_alone and (issues is not None or asked.expected_column is not None):
        raise InputError(
            f"{table.source} has one {'issue time' if issues else option('expected_column')} for "
            f"{len(pairs)} pairs of bounds; choose one pair with {option('lower_column')} and "
            f"{option('upper_column')}"
        )
    parts, remarks, has_central = [], [], False
    for name, pair in pairs.items():
        if issues is None:
            issued_s, when = issues_by_name(table, name, time_s, lead_min, is_alone)
            layers = iter([(intervals, issued_s)])
        else:
            layers, when = _layers(pv, intervals, issues, time_s), issues.remark
            when += f", so {option('lead')} was not used" * (lead_min is not None)
        central = _central_column(table, pair, is_alone)
        if asked.expected_column is not None:
            central = table.require(asked.expected_column)
        columns = pair if central is None else (*pair, central)
        bounds = [(read_numbers(table, each), _unit(table.names[each], pv)) for each in columns]
        found = []
        for layer, issued_s in layers:
            kwh = (_slot_kwh(pv, layer, *bound, time_s) for bound in bounds)
            found.append([each[issued_s > _NEVER] for each in (issued_s, time_s, *kwh)])
        issued_s, about_s, lower, upper, *given = map(np.concatenate, zip(*found, strict=True))
        remark = f"{quoted([table.names[column] for column in pair])}: {when}"
        if (lower < 0).any():
            remark += f"; set {(lower < 0).sum():,} negative bounds to zero"
        lower, upper = lower.clip(0), upper.clip(0)
        usable = lower <= upper
        if not usable.all():
            remark += (
                f"; left out {(~usable).sum():,} with a bound missing or the lower above the upper"
            )
        expected = (lower + upper) / 2
        if central is not None:
            has_central, missing = True, np.isnan(given[0])
            expected = np.where(missing, expected, given[0].clip(0))
            remark += f"; expected_kwh is {table.names[central]!r}"
            if count := (missing & usable).sum():
                remark += f", or the interval's centre for {count:,} that lack it"
        parts.append([each[usable] for each in (issued_s, about_s, lower, upper, expected)])
        remarks.append(remark)
    fields = [*map(np.concatenate, zip(*parts, strict=True))]
    return Archive(*fields[: None if has_central else -1]), remarks


def _layers(
    pv: Source, intervals: Intervals, issues: RowIssues, time_s: Ints
) -> Iterator[tuple[Intervals, Ints]]:
    """Each interval's latest forecast, then its latest but one, and so on; and their issues."""
    timeline = pv.column.timeline
    rows, stamps = timeline.forecasts
    issued_s = timeline.stamps_s[stamps] * issues.is_lead - issues.ages[pv.column.kept][rows]
    places = np.flatnonzero(intervals.rows[:, 0] >= 0)[stamps]
    ranks = pd.Series(issued_s).groupby(stamps).rank(ascending=False, method="first").to_numpy(int)
    check_shape(timeline.table.source, len(time_s), ranks.max() // 10)
    bounds_s = np.append(time_s, time_s[-1] + SLOT_S)
    first = np.searchsorted(intervals.edges_s, bounds_s, "right") - 1
    last = np.searchsorted(intervals.edges_s, bounds_s[1:]) - 1
    for own in pd.Series(ranks).groupby(ranks).indices.values():
        layer, since_s = np.full(len(intervals.rows), -1), np.full(len(intervals.edges_s), _NEVER)
        layer[places[own]], since_s[places[own]] = rows[own], issued_s[own]
        # A slot that several rows make up is known once the last of them is.
        slot_s = np.maximum(np.maximum.reduceat(since_s, first)[:-1], since_s[last])
        yield Intervals(intervals.edges_s, layer[:, None]), slot_s


def _unit(header: str, pv: Source) -> Unit:
    own = [unit for unit in units_in(header) if unit.kind in ("power", "energy")]
    return own[0] if len(own) == 1 else pv.unit


def _slot_kwh(pv: Source, layer: Intervals, values: Floats, unit: Unit, time_s: Ints) -> Floats:
    signal = pv.convert(layer.edges_s, layer.take(values), unit)
    return (signal.slot_means(time_s[0], time_s[-1] + SLOT_S) * SLOT_H).round(DECIMALS)
