"""JSON: the tables in it, at any depth, and which of them to read."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from rh_gym.checks import InputError
from rh_gym.data.reading import limits
from rh_gym.data.reading.hints import Hints
from rh_gym.data.reading.spelling.stamps import is_unix_time, stamp_kind
from rh_gym.data.reading.spelling.words import plain_name, quoted
from rh_gym.data.reading.tables.frames import layout_of, named_grid
from rh_gym.data.reading.tables.layout import BLOCK, Grid, is_numeric

Path = tuple[str, ...]
"""The keys that lead to a list, without the positions in the lists around it."""
Record = dict[str, Any]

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
    found = _Lists()
    try:
        content, end = decoder.raw_decode(text := text.strip())
        if end < len(text):
            if not re.match(r"\s*[{\[]", text[end : end + 100]):
                return None  # a line of JSON is the preamble of a table
            content = [decoder.decode(line) for line in text.split("\n") if line.strip()]
        found.visit(content, (), {})
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None
    if not 0 < len(found.records) <= _MOST_LISTS:
        raise InputError(
            f"{source} is JSON with {len(found.records) or 'no'} lists of records, where one such "
            f"as {_RECORDS} is needed; save the table as CSV, or hand in a pandas DataFrame"
        )
    tables = {path: _flat(records, source) for path, records in found.records.items()}
    frame = _chosen(tables, source, hints)
    headers = [[name] for name in frame]
    return named_grid(f"{source} (JSON)", headers, _columns(frame), found.remarks, 1)


@dataclass
class _Lists:
    """The records under each path, and as remarks what stands outside any list."""

    records: dict[Path, list[Record]] = field(default_factory=lambda: defaultdict(list))
    remarks: list[str] = field(default_factory=list)

    def visit(self, node: Any, path: Path, around: Record) -> None:
        """Collect what is below a node. ``around`` is what enclosing records say of it."""
        name = path[-1] if path else "value"
        if isinstance(node, dict) and (index := _index_name(node)):
            node = [
                {index: key, **(each if _is_record(each) else {name: each})}
                for key, each in node.items()
            ]
        if isinstance(node, dict):
            tables, rest = _tables_in(node)
            for names, records in tables:
                self.records[path + names[:1] * (len(names) == 1 or len(tables) > 1)] += (
                    around | record for record in records
                )
            for key in rest:
                self.visit(node[key], (*path, key), around)
        elif _is_rows(node):
            self.records[path] += (around | each for each in _from_rows(node, [], name))
        elif isinstance(node, list) and (not node or isinstance(node[0], dict | list)):
            self.records[path] += []
            for number, each in enumerate(node, 1):
                self._visit_item(each, path, around, f"{name} {number}" * (len(node) > 1))
        elif isinstance(node, str) and not around:
            self.remarks.append(f"{name}: {node}")

    def _visit_item(self, item: Any, path: Path, around: Record, place: str) -> None:
        """A list's item is a record, and may hold lists; ``place`` is empty if it is alone."""
        if _is_record(item):
            own = _without_lists(item)
            self.records[path].append(around | own)
            if place and own == item:
                return
            if place:
                texts = {k: v for k, v in own.items() if isinstance(v, str) and not is_numeric(v)}
                around = around | texts
        if place:
            around = around | {BLOCK: f"{around.get(BLOCK, '')} {place}".strip()}
        self.visit(item, path, around)


def _index_name(node: Record) -> str | None:
    """What to call the keys of an object, if they are data: times, or the numbers of rows."""
    ends = [next(iter(node), ""), next(reversed(node), "")]
    if not any(character.isdigit() for character in ends[0]):
        return None
    if all(stamp_kind(key) or is_unix_time(key) for key in ends):
        return "date" if {*map(stamp_kind, ends)} == {"date"} else "time"
    return "number" if all(map(str.isdecimal, ends)) else None


def _is_record(node: Any) -> bool:
    return isinstance(node, dict) and not _index_name(node)


def _without_lists(record: Record) -> Record:
    return {
        key: _without_lists(each) if isinstance(each, dict) else each
        for key, each in record.items()
        if not isinstance(each, dict | list) or _is_record(each)
    }


def _is_column(node: Any) -> bool:
    if isinstance(node, dict) and _index_name(node):
        node = node.values()
    elif not isinstance(node, list):
        return False
    return not isinstance(next(iter(node), None), dict | list)


def _is_rows(node: Any) -> bool:
    """Whether a node is a list of lists of values."""
    if not isinstance(node, list) or not node:
        return False
    return all(isinstance(row, list) and len(row) > 1 and _is_column(row) for row in node)


def _from_rows(rows: list[list[Any]], names: list[Any], name: str) -> list[Record]:
    """Rows without ``names`` have those in their first row, or begin with their time."""
    if not names and not any(re.match(r"\d", str(cell)) for cell in rows[0]):
        names, *rows = rows
    width = max(map(len, rows), default=0)
    values = [name] if width == 2 else [f"{name} {number}" for number in range(1, width)]
    return [dict(zip(map(str, names or ["time", *values]), row, strict=False)) for row in rows]


def _tables_in(node: Record) -> tuple[list[tuple[Path, list[Record]]], list[str]]:
    """The tables that an object's members make together, with their keys; and the other keys."""
    tables: list[tuple[Path, list[Record]]] = []
    columns = {key: each for key, each in node.items() if _is_column(each)}
    lists = {key: each for key, each in columns.items() if isinstance(each, list)}
    for key, rows in node.items():
        if key not in columns and isinstance(rows, list) and rows and isinstance(rows[0], list):
            names = [each for k, each in lists.items() if re.search("(?i)col|field|head|name", k)]
            if names and len(names[0]) == len(rows[0]) and all(isinstance(r, list) for r in rows):
                records = _from_rows(rows, names[0], key)
                for record, time in zip(records, lists.get("index", ()), strict=False):
                    record["time" if len(str(time)) > 8 else "number"] = time
                return [((key,), records)], [k for k in node if k != key and k not in columns]
    alike = defaultdict(list)
    for key, each in columns.items():
        alike[len(each) if key in lists else tuple(each)].append(key)
    for index, keys in alike.items():
        cells = {key: lists[key] if key in lists else columns[key].values() for key in keys}
        if isinstance(index, tuple):
            cells = {_index_name(columns[keys[0]]) or "": index, **cells}
        if len(cells) > 1:
            rows = zip(*cells.values(), strict=True)
            tables.append((tuple(keys), [dict(zip(cells, row, strict=True)) for row in rows]))
    return tables, [key for key in node if key not in columns]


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
            if len(likely := _likely(having)) > 1:
                lists = [names[path] for path in likely]
                fault = f"has no list {hints.sheet!r}, but" if hints.sheet else "has"
                together = f", or for all that fit a pattern {hints.setting('sheet', '*')}"
                raise InputError(
                    f"{source} {fault} several lists with times: {quoted(lists)}; to choose one, "
                    + hints.advice("sheet", lists[0])
                    + together * (hints.caller not in ("format", "events"))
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


def _likely(tables: dict[Path, pd.DataFrame]) -> list[Path]:
    """Without the short ones beside a long one, and with one of a list and a list inside it."""
    enough = min(3, max(map(len, tables.values())))
    paths = [path for path, table in tables.items() if len(table) >= enough]
    unlikely = set()
    for outer in paths:
        has_numbers = any(map(is_numeric, tables[outer].iloc[0]))
        for inner in paths:
            if len(inner) > len(outer) and inner[: len(outer)] == outer and BLOCK in tables[inner]:
                is_detail = has_numbers and len(tables[inner]) <= 2 * len(tables[outer])
                unlikely.add(inner if is_detail else outer)
    return [path for path in paths if path not in unlikely]
