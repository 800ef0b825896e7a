"""The shapes in which JSON holds a table, each turned into a list of records."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rh_gym.reading.spelling.stamps import is_unix_time, stamp_kind
from rh_gym.reading.spelling.words import says
from rh_gym.reading.tables.layout import BLOCK, is_numeric

Path = tuple[str, ...]
"""The keys that lead to a list, without the positions in the lists around it."""
Record = dict[str, Any]


@dataclass
class Lists:
    """The records under each path, and as remarks what stands outside any list.

    :param fits: whether a record with these keys is a row that is sought. Lists inside it are
        then its details, and ``fitting`` has the paths of such records.
    """

    fits: Callable[[tuple[str, ...]], bool] | None = None
    fitting: set[Path] = field(default_factory=set)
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
            tables, rest = _tables_in(node := _with_series(node))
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
            if self._is_sought(item) and (place or not self._holds_sought(item)):
                self.fitting.add(path)
                self.records[path].append(around | _without_lists(item))
                return
            if place and {dict, list}.isdisjoint(map(type, item.values())):  # as most are
                self.records[path].append(around | item)
                return
            own = _without_lists(item)
            self.records[path].append(around | own | _periods(item))
            if place and own == item:
                return
            if place:
                around = around | _texts(own, ids=self.fits is not None)
        if place:
            around = around | {BLOCK: f"{around.get(BLOCK, '')} {place}".strip()}
        self.visit(item, path, around)

    def _is_sought(self, node: Any) -> bool:
        return self.fits is not None and _is_record(node) and self.fits(_keys(node))

    def _holds_sought(self, record: Record) -> bool:
        lists = [each for each in record.values() if isinstance(each, list) and each]
        return any(self._is_sought(each[0]) for each in lists)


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


def _keys(record: Record) -> tuple[str, ...]:
    """The headers that a record's cells will have, and the keys of its lists."""
    return tuple(
        f"{key} {inner}".strip()
        for key, each in record.items()
        for inner in (_keys(each) if _is_record(each) else [""])
    )


def _without_lists(record: Record) -> Record:
    return {
        key: _without_lists(each) if isinstance(each, dict) else each
        for key, each in record.items()
        if not isinstance(each, dict | list) or _is_record(each)
    }


def _periods(record: Record) -> Record:
    """A record's one list of values as numbered columns: a day's periods, or a time's series."""
    keys = [key for key, each in record.items() if isinstance(each, list) and _is_column(each)]
    if len(keys) != 1:
        return {}
    values = record[keys[0]]
    fits = len(values) <= 100 and (len(values) >= 23 or len(record) == 2)
    return {keys[0]: {str(number): each for number, each in enumerate(values, 1)}} if fits else {}


def _texts(record: Record, ids: bool = False) -> Record:
    """What a record says of the lists inside it. Its numbers are its own, but for ``ids``."""
    return {
        key: _texts(each, ids) if isinstance(each, dict) else each
        for key, each in record.items()
        if isinstance(each, dict)
        or (isinstance(each, str) and (not is_numeric(each) or (ids and says("id", key))))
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


def _with_series(node: Record) -> Record:
    """A chart's ``[{"name": "pv", "data": [...]}]`` beside the times, as ``"pv": [...]``."""
    lengths = {len(each) for each in node.values() if isinstance(each, list) and _is_column(each)}
    found = dict(node)
    for key, items in node.items() if lengths - {0, 1} else ():
        if isinstance(items, list) and items and all(map(_is_record, items)):
            series = {
                str(next(iter(_texts(item).values()), name)): each
                for item in items
                for name, each in item.items()
                if isinstance(each, list) and len(each) in lengths - {0, 1} and _is_column(each)
            }
            if len(series) == len(items) and not series.keys() & found.keys():
                del found[key]
                found |= series
    return found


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
