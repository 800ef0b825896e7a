"""When forecasts were issued: by a column, by the bounds' headers, by a remark, or as told."""

import re
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rh_gym.checks import InputError, check_integer
from rh_gym.compiled import Ints
from rh_gym.energy.importing.job import ForecastChoices
from rh_gym.reading.spelling.stamps import split_stamp, stamp_kind
from rh_gym.reading.spelling.words import ISSUE, LEAD, quoted, says, spaced
from rh_gym.reading.tables.numbers import holds_numbers, read_numbers
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times import clock
from rh_gym.reading.times.columns import named_time_column, time_columns
from rh_gym.reading.times.forms import TimeColumn

ELIA_ZONE = ZoneInfo("Europe/Brussels")
ASSUMED_HOUR = 18
ASSUMED_LEAD_MIN = 60

_SECONDS = {"min": 60, "h": 3600, "d": 86_400}
_SPAN = r"(min|h|d)(?:ute|our|r|ay)?s?"
_DAYS_AHEAD = re.compile(r"(day|week)ahead(?:(\d\d?)(am|pm|h))?")
_STATED_LEAD = re.compile(
    rf"(\d{{1,5}}){_SPAN}(?:ahead|lead)|(?:lead|horizon)(?:time)?(?:of|is)?(\d{{1,5}}){_SPAN}"
)


@dataclass(frozen=True, eq=False)
class RowIssues:
    """When each row's forecast was issued: at ``ages`` seconds before 1970, or before its stamp.

    Either way, the row with the lowest age is the latest forecast of its time.

    :param columns: those that tell the issue, and nothing else.
    """

    ages: Ints
    is_lead: bool
    remark: str
    columns: frozenset[int] = frozenset()


def issues_by_row(table: Table, asked: ForecastChoices) -> RowIssues | None:
    """What a column of issue times or of leads says, or one time for the whole file."""
    moment = asked.issued if stamp_kind(asked.issued or "") else None
    if asked.issued is not None and moment is None:
        return _from_times(named_time_column(table, asked.issued))
    times = time_columns(table)
    named = [each for each in times if says(ISSUE, each.name)] or _unnamed_issues(times)
    if moment is None and named and len(named) < len(times):
        if len(named) > 1:
            names = [table.names[each.parts[0]] for each in named]
            raise InputError(
                f"{table.source} has several issue times; {table.hints.advice('issued', *names)}"
            )
        return _from_times(named[0])
    for column, name in enumerate(table.names) if moment is None else ():
        if re.fullmatch(
            rf"(forecast )?({LEAD})( time)?( in)?( {_SPAN})?|{_SPAN} ahead", spaced(name)
        ):
            return _from_leads(table, column)
    if moment is None and asked.lead_min is None:
        stated = (re.search(r"(?i)\bissue[^\d]*(\d.*)", line) for line in table.remarks)
        moment = next((m[1] for m in stated if m and stamp_kind(m[1]) == "stamp"), None)
    if moment is None:
        return None
    cells = np.full(len(table), moment, object)
    one_column = replace(table, names=["issued"], headers=[[]], columns=[cells], remarks=[])
    found = _from_times(TimeColumn(one_column, "stamp", (0,)))
    issue = pd.Timestamp(-found.ages[0], unit="s", tz="UTC")
    return RowIssues(found.ages, False, f"issued at {issue:%Y-%m-%d %H:%M} UTC")


def _unnamed_issues(times: list[TimeColumn]) -> list[TimeColumn]:
    """Of two columns of stamps that both repeat, in ever new pairs, the earlier."""
    if len(times) != 2 or not all(split_stamp(each.sample[-1])[1] for each in times):
        return []
    frame = pd.DataFrame({side: each.cells() for side, each in enumerate(times)})
    if frame.duplicated().any() or len(frame) < 1.2 * frame.nunique().max():
        return []
    return [max(times, key=lambda each: _from_times(each).ages.mean())]


def _from_times(column: TimeColumn) -> RowIssues:
    table = column.table
    if column.form == "stamp" and not any(split_stamp(cell)[1] for cell in column.sample):
        raise InputError(
            f"{table.source}: the issue {column.sample[0]!r} is a date; it needs a time of day too"
        )
    # Many rows share an issue, so a repeat is no sign of the autumn hour's second pass.
    quiet = replace(column, table=replace(table, notes=[]))
    instants = clock.read_instants(quiet, groups=np.arange(len(table)))
    clock.refuse_skipped(column, instants)
    remark = f"issued as column {column.name!r} says" + f", in {instants.zone}" * bool(
        instants.zone
    )
    rest = [each.parts for each in time_columns(table) if each.parts != column.parts]
    return RowIssues(-instants.utc_s, False, remark, frozenset(column.parts).difference(*rest))


def _from_leads(table: Table, column: int) -> RowIssues:
    name = table.names[column]
    unit = re.search(rf"\b{_SPAN}\b", spaced(name))
    leads = read_numbers(table, column) if unit and holds_numbers(table, column) else None
    if unit is None or leads is None or not ((leads >= 0) & (leads < 1e6)).all():
        raise InputError(
            f"{table.source}: column {name!r} needs a lead in every row, and a header with its "
            "unit, such as lead_minutes or lead_hours"
        )
    ages = np.round(leads * _SECONDS[unit[1]]).astype(np.int64)
    return RowIssues(ages, True, f"issued {name!r} before each row's stamp", frozenset([column]))


def issues_by_name(
    table: Table, name: str, time_s: Ints, lead_min: int | None, is_alone: bool
) -> tuple[Ints, str]:
    """When the forecast of this name was issued for each slot, and that in words."""
    option = table.hints.option("lead")
    if "mostrecent" in name or (is_alone and lead_min is not None):
        lead_min = ASSUMED_LEAD_MIN if lead_min is None else lead_min
        if not is_alone:  # any longer, and it could precede the day-ahead forecast that it follows
            check_integer(option, lead_min, 0, 345)
        when = f"assumed issued {lead_min} minutes before each slot ({option})"
        return time_s - 60 * lead_min, when
    remarks = [spaced(line).replace(" ", "") for line in table.remarks if is_alone]
    days_ahead = _DAYS_AHEAD.search(name)
    if days_ahead and int(days_ahead[2] or 0) < 24 and not _STATED_LEAD.search(name):
        return _days_ahead(days_ahead, time_s)
    if stated := next(filter(None, map(_STATED_LEAD.search, [name, *remarks])), None):
        count, unit = filter(None, stated.groups())
        lead_s = int(count) * _SECONDS[unit]
        return time_s - lead_s, f"issued {lead_s // 60} minutes before each slot, as the file says"
    hints = table.hints
    raise InputError(
        f"{table.source} does not say when the forecast {quoted([name])} was issued; "
        f"{hints.advice('issued', 'COLUMN', '2025-10-01T06:00Z')}, or for a lead in minutes "
        f"{hints.setting('lead', 60)}"
        + f", and choose one pair of bounds with {hints.option('lower_column')} and "
        f"{hints.option('upper_column')}" * (not is_alone)
    )


def _days_ahead(match: re.Match[str], time_s: Ints) -> tuple[Ints, str]:
    """Elia's names, whose hours are Belgian."""
    days = 1 if match[1] == "day" else 7
    hour = int(match[2] or ASSUMED_HOUR)
    if match[3] in ("am", "pm"):
        hour = hour % 12 + 12 * (match[3] == "pm")
    midnights = clock.to_index(time_s, ELIA_ZONE).tz_localize(None).normalize()
    issued = (midnights + pd.Timedelta(days=-days, hours=hour)).tz_localize(
        ELIA_ZONE, ambiguous=np.zeros(len(time_s), bool), nonexistent="shift_forward"
    )
    when = f"issued at {hour}:00 Belgian time, {'the day' if days == 1 else '7 days'} before"
    return clock.to_seconds(issued)[0], when if match[2] else f"assumed {when}"
