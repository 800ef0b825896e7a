"""The way in: what a file is, told by its content, and unpacked within the limits."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import pandas as pd

from rh_gym.checks import InputError
from rh_gym.files import PathLike
from rh_gym.reading import limits
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.tables.blocks import read_blocks
from rh_gym.reading.tables.conversion import as_pandas
from rh_gym.reading.tables.frames import read_frame
from rh_gym.reading.tables.layout import Grid
from rh_gym.reading.tables.records import read_json
from rh_gym.reading.tables.table import Table
from rh_gym.reading.tables.text import decode, read_text

Data: TypeAlias = PathLike | pd.Series | pd.DataFrame

_DEPTH = 2
_MEMBERS = 20
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".gz", ".zip")
_NO_TABLES = (".pdf", ".png", ".jpg", ".html", ".xml", ".md", ".docx")
_THROUGH_PANDAS = (
    "save it as CSV, or read it with pandas.{} and hand the frame to rh_gym.import_scenario or "
    "rh_gym.read_series"
)
_UNREAD = {
    rb"PAR1": ("a Parquet file", _THROUGH_PANDAS.format("read_parquet")),
    rb"ARROW1": ("a Feather file", _THROUGH_PANDAS.format("read_feather")),
    rb"\x89HDF|CDF[\x01\x02]": ("an HDF5 or NetCDF file", "save its table as CSV"),
    rb"\xd0\xcf\x11\xe0": ("an .xls or a locked workbook", "save it as .xlsx or CSV"),
    rb"%PDF": ("a PDF", "download the data as CSV"),
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!(?i:doctype)|(?i:html|table))": (
        "XML or HTML",
        "download the data as CSV, or " + _THROUGH_PANDAS.format("read_xml"),
    ),
    rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|(?s:.{257})ustar": (
        "packed as tar, 7z, rar, bz2, xz or zstd",
        "unpack it first",
    ),
}


def read_table(data: Data, hints: Hints) -> Table:
    """Read a file of any kind that we know, or a pandas object."""
    if isinstance(data := as_pandas(data), pd.Series | pd.DataFrame):
        grid: Grid | None = read_frame(data, name_of(data, hints))
    else:
        grid = _open(_read_bytes(data), str(data), hints, _DEPTH)
    # Events may be none, and their reader knows which columns must hold times.
    if grid and (grid.layout.dated or hints.are_events):
        return read_blocks(grid, hints)
    if grid and not grid.layout.first:  # it came with its columns named
        raise InputError(
            f"{grid.source} has no times beside its values; it needs a column or an index with "
            "times such as 2025-10-01T12:00:00+02:00"
        )
    raise InputError(
        f"{data} has no rows of data: none of its first lines has a time such as "
        "2025-10-01T12:00:00+02:00 or 01.10.2025 12:00 beside a value, with a comma, "
        "semicolon or tab between them. If a spreadsheet shows times as plain numbers, "
        "format them as dates"
    )


def name_of(data: Data, hints: Hints) -> str:
    """What messages call a file or a pandas object."""
    if isinstance(data := as_pandas(data), pd.Series | pd.DataFrame):
        return " ".join(filter(None, ("the", hints.file, type(data).__name__)))
    return str(data)


def _read_bytes(path: PathLike) -> bytes:
    try:
        limits.check_bytes(str(path), Path(path).stat().st_size)
        with Path(path).open("rb") as file:
            data = file.read(limits.MAX_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except TypeError:
        kind = type(path).__name__
        raise InputError(f"give a path, a pandas Series or a DataFrame, not a {kind}") from None
    limits.check_bytes(str(path), len(data))
    return data


def _open(data: bytes, source: str, hints: Hints, depth: int) -> Grid | None:
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        if depth < 0:
            raise InputError(f"{source} is packed several times over; unpack it first")
        try:
            unpack = _open_zip if data.startswith(b"PK") else _open_gzip
            return unpack(data, source, hints, depth - 1)
        except InputError:
            raise
        except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as e:
            raise InputError(
                f"{source} is not a readable .xlsx, .zip or .gz file ({e}); download it again"
            ) from None
    for start, (kind, remedy) in _UNREAD.items():
        if re.match(start, data[:512]):
            raise InputError(f"{source} is {kind}, which is not read; {remedy}")
    text = decode(data, source, hints)
    del data
    return read_json(text, source, hints) or read_text(text, source)


def _open_gzip(data: bytes, source: str, hints: Hints, depth: int) -> Grid | None:
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
        data = packed.read(limits.MAX_BYTES + 1)
    limits.check_bytes(source, len(data), "unpacks to")
    return _open(data, source, hints, depth)


def _open_zip(data: bytes, source: str, hints: Hints, depth: int) -> Grid | None:
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        parts = packed.infolist()
        limits.check_bytes(source, sum(part.file_size for part in parts), "unpacks to")
        # zipfile stops at a member's declared size, but only inflating does so before it allocates.
        if {part.compress_type for part in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(f"{source} is packed by an unusual method; unpack it first")
        if "xl/workbook.xml" in packed.namelist():
            from rh_gym.reading.tables.workbook import read_workbook

            return read_workbook(data, source, hints)
        if "content.xml" in packed.namelist():
            raise InputError(
                f"{source} is an .ods file, which is not read; save it as .xlsx or CSV"
            )
        members, hints = _members(parts, source, hints)
        found, faults = dict[str, Grid](), list[InputError]()
        for part in members:
            content = packed.open(part).read(part.file_size + 1)
            try:
                grid = _open(content, f"{source} ({part.filename})", hints, depth)
            except InputError as error:
                if part.filename.lower().endswith(_TABLES):
                    raise
                faults.append(error)  # a note to the reader, or a description of the table
                continue
            if grid and (grid.layout.is_table or len(members) == 1):
                found[part.filename] = grid
            if len(found) > 1:
                raise _several(members, source, hints)
    if faults and not found:
        raise faults[0]
    return next(iter(found.values()), None)


def _members(
    parts: list[zipfile.ZipInfo], source: str, hints: Hints
) -> tuple[list[zipfile.ZipInfo], Hints]:
    """The files that may hold the table, and the hints that are left for them."""
    files = [
        p for p in parts if not p.is_dir() and not re.search(r"(^|/)(\.\w|__MACOSX)", p.filename)
    ]
    files = [p for p in files if not p.filename.lower().endswith(_NO_TABLES)] or files[:1]
    for part in files:
        path = PurePosixPath(part.filename.casefold())
        if str(hints.sheet).casefold() in (str(path), path.name):
            return [part], replace(hints, sheet=None)
    if len(files) > _MEMBERS:
        raise _several(files, source, hints)
    return files, hints


def _several(members: list[zipfile.ZipInfo], source: str, hints: Hints) -> InputError:
    names = [part.filename for part in members]
    return InputError(
        f"{source} is a zip file with several tables, among {quoted(names)}; unpack it, or to "
        f"choose one, {hints.advice('sheet', names[0])}"
    )
