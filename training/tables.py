"""CSV files that open safely in a spreadsheet."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rh_gym.evaluation.estimates import Estimate
from rh_gym.files import atomic_path


def as_cell(value: Any) -> Any:
    """A CSV cell; text that a spreadsheet would run as a formula gets a leading ``'``."""
    if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@"):
        return f"'{value}"
    return "" if value != value else value


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write atomically, row by row. Any text in ``rows`` has been through :func:`as_cell`."""
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def write_records(path: Path, records: list[dict[str, Any]]) -> None:
    """Write dictionaries as a table with all their keys; an estimate takes three columns."""
    rows = [dict(_columns(record)) for record in records]
    header = list({key: None for row in rows for key in row})
    write_rows(path, header, ([as_cell(row.get(key)) for key in header] for row in rows))


def _columns(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, Estimate):
            yield from ((key, value.value), (f"{key}_low", value.low), (f"{key}_high", value.high))
        else:
            yield key, value
