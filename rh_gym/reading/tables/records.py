"""JSON: its lists of records as tables, and which of them to read."""

import json
import re
from collections import defaultdict
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import pandas as pd

from rh_gym.checks import InputError
from rh_gym.reading import limits
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.stamps import is_unix_time, stamp_kind
from rh_gym.reading.spelling.words import plain_name, quoted
from rh_gym.reading.tables.frames import layout_of, named_grid
from rh_gym.reading.tables.json_lists import Lists, Path, Record
from rh_gym.reading.tables.layout import BLOCK, Grid, is_numeric

_JSON_START = re.compile(
    r'\s*(\{\s*["}]|\[\s*([{\[\]]|"[^\n]*"\s*[,\]]\s*($|["\d\n])|-?[\d.]+\s*,))'
)
_RECORDS = '[{"time": "2025-10-01T12:00:00+02:00", "pv_kw": 1.5}, ...]'
_MOST_LISTS = 1000


def read_json(text: str, source: str, hints: Hints) -> Grid | None:
    """The table of records, rows, columns or values by time; None if the text is not JSON."""
    if not _JSON_START.match(text[:1000]):
        return None
    if len(text) > limits.MAX_JSON_BYTES:
        raise InputError(
            f"{source} is JSON of more than {limits.MAX_JSON_BYTES // 2**20} MiB; save it as CSV"
        )
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    found = Lists(hints.fits and cache(hints.fits))
    try:
        content, end = decoder.raw_decode(text := text.strip())
        if end < len(text):
            if not re.match(r"\s*[{\[]", text[end : end + 100]):
                return None  # a line of JSON is the preamble of a table
            content = [decoder.decode(line) for line in text.split("\n") if line.strip()]
        found.visit(content, (), {})
        if not found.records and any(stamp_kind(each.partition(": ")[2]) for each in found.remarks):
            found.visit([content], (), {})  # JSON lines, of which there is one
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None
    if not 0 < len(found.records) <= _MOST_LISTS:
        raise InputError(
            f"{source} is JSON with {len(found.records) or 'no'} lists of records, where one such "
            f"as {_RECORDS} is needed; save the table as CSV, or hand in a pandas DataFrame"
        )
    paths = [path for path in found.records if path in found.fitting or not found.fitting]
    tables = {path: _flat(found.records[path], source) for path in paths}
    frame = _chosen(tables, source, hints)
    headers = [[name] for name in frame]
    return named_grid(f"{source} (JSON)", headers, _columns(frame), found.remarks, 1)


def _flat(records: list[Record], source: str) -> pd.DataFrame:
    """``{"price": {"unit": …}}`` as the column ``price unit``, and every cell as text."""
    limits.check_shape(source, len(records), _width(records))
    frame = pd.json_normalize(records, sep=" ").astype(object)
    frame = frame[sorted(frame, key=lambda name: name == BLOCK)]
    return frame.fillna("").map(lambda cell: str(cell).encode(errors="replace").decode())


def _width(records: list[Record]) -> int:
    inner = defaultdict(list)
    for record in records:
        for key, each in record.items():
            if isinstance(each, dict):
                inner[key].append(each)
    return len(set().union(*records)) + sum(map(_width, inner.values()))


def _columns(frame: pd.DataFrame) -> list[list[str]]:
    return [frame[name].tolist() for name in frame]


def _chosen(tables: dict[Path, pd.DataFrame], source: str, hints: Hints) -> pd.DataFrame:
    """The tables that the user names, else those with the columns asked for, else the only one."""
    dated = {path: each for path, each in tables.items() if layout_of(_columns(each.head(300)))}
    if not dated:
        return max(tables.values(), key=len)
    names = {path: _name(path, dated) for path in dated}
    sheet = str(hints.sheet).casefold()
    chosen = [
        path for path in dated if sheet in (names[path].casefold(), ".".join(path).casefold())
    ]
    chosen = chosen or [path for path in dated if fnmatchcase(names[path].casefold(), sheet)]
    if not chosen:
        for having in [_having(dated, name) for name in hints.columns or [""]]:
            if len(likely := _likely(having, hints.are_events)) > 1:
                lists = [names[path] for path in likely]
                fault = f"has no list {hints.sheet!r}, but" if hints.sheet else "has"
                together = f", or for all that fit a pattern {hints.setting('sheet', '*')}"
                raise InputError(
                    f"{source} {fault} several lists with times: {quoted(lists)}; to choose one, "
                    + hints.advice("sheet", lists[0])
                    + together * (hints.caller != "format" and not hints.are_events)
                )
            chosen += [path for path in likely if path not in chosen]
    if len(chosen) == 1:
        return dated[chosen[0]]
    limits.check_shape(source, *map(sum, zip(*(dated[path].shape for path in chosen), strict=True)))
    frame = pd.concat({names[path]: dated[path] for path in chosen}).fillna("")
    places = frame.index.get_level_values(0) + " " + frame.get(BLOCK, "")
    return frame.drop(columns=BLOCK, errors="ignore").assign(**{BLOCK: [*map(str.strip, places)]})


def _name(path: Path, among: dict[Path, Any]) -> str:
    """The shortest end of a path that no other has."""
    for count in range(1, len(path)):
        if sum(other[-count:] == path[-count:] for other in among) == 1:
            return ".".join(path[-count:])
    return ".".join(path) or "top"


def _having(tables: dict[Path, pd.DataFrame], column: str) -> dict[Path, pd.DataFrame]:
    """Those with a column of this name, else with one that has this part, else all."""
    part = plain_name(column)
    for fits in (part.__eq__, lambda name: part in name):
        found = {p: t for p, t in tables.items() if any(fits(plain_name(name)) for name in t)}
        if found:
            return found
    return tables


def _likely(tables: dict[Path, pd.DataFrame], are_events: bool) -> list[Path]:
    """Without the short ones beside a long one, and with one of a list and a list inside it."""
    enough = min(3, max(map(len, tables.values())))
    paths = [path for path, table in tables.items() if len(table) >= enough]
    unlikely = set()
    for outer in paths:
        has_numbers = any(map(is_numeric, tables[outer].iloc[0]))
        for inner in paths:
            if len(inner) > len(outer) and inner[: len(outer)] == outer and BLOCK in tables[inner]:
                is_detail = has_numbers and len(tables[inner]) <= 2 * len(tables[outer])
                if are_events:  # the one that brings two times
                    own = tables[inner].iloc[0].drop(tables[outer].columns, errors="ignore")
                    is_detail = (
                        sum(bool(stamp_kind(cell) or is_unix_time(cell)) for cell in own) < 2
                    )
                unlikely.add(inner if is_detail else outer)
    return [path for path in paths if path not in unlikely] or paths
