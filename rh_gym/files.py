"""Write files whole or not at all, and read our own versioned JSON back."""

import json
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rh_gym.checks import InputError, check_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]

FORMAT = 1
"""The version stamped into every JSON and ``.npz`` file that we write."""

PICTURE_DPI = 130

DRAFT_PREFIX = ".draft-"
"""How unfinished files are named; a killed run may leave one behind."""

_FORMULA = re.compile(r"'*[=+\-@]")


def check_writable(path: PathLike) -> None:
    """Refuse an impossible output path before the work that would fill it."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or one another."""
    taken = {Path(path): "an input" for path in inputs if path}
    for path in map(Path, filter(None, outputs)):
        check_writable(path)
        for other, role in taken.items():
            is_linked = path.is_file() and other.is_file() and path.samefile(other)
            if is_linked or path.resolve() == other.resolve():
                raise InputError(f"cannot write {path}: it is also {role}; choose another name")
        taken[path] = "another output"


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a draft path with the same suffix, which replaces ``path`` if the block succeeds."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a pipe or a device must be written to, never replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f"{DRAFT_PREFIX}{uuid.uuid4().hex}{target.suffix}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def to_cell(text: str | None) -> str:
    """Text for a CSV: quoted, and with a leading ``'`` where a spreadsheet would run it."""
    if not text:
        return ""
    return '"' + "'" * bool(_FORMULA.match(text)) + text.replace('"', '""') + '"'


def from_cell(cell: str) -> str:
    """A cell's text, without the ``'`` that kept a spreadsheet from running it."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def to_json(content: dict[str, Any]) -> str:
    """Strict JSON for ``content``, with the format version first."""
    return json.dumps({"format": FORMAT, **content}, indent=1, allow_nan=False) + "\n"


def from_json(text: str | bytes, source: PathLike) -> dict[str, Any]:
    """The inverse of :func:`to_json`; ``source`` names the file in errors."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}") from error
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f'{source} was not written by rh-gym: it has no "format" entry')
    check_format(content.pop("format"), source)
    return content


def check_format(version: Any, source: PathLike) -> None:
    """Refuse a file of a format that this release does not know."""
    if version != FORMAT:
        raise InputError(
            f"{source} has format {version!r} and this release reads format {FORMAT}; "
            "upgrade rh-gym"
        )


def read_bytes(path: PathLike) -> bytes:
    """The content of a small file, or an error that says why not."""
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def read_json(path: PathLike) -> dict[str, Any]:
    """Read a file that holds :func:`to_json`'s output."""
    return from_json(read_bytes(path), path)


def check_picture(path: PathLike) -> None:
    """Refuse a path that :func:`save_figure` could not write."""
    check_writable(path)
    check_choice("picture format", Path(path).suffix.lower(), (".png", ".svg", ".pdf", ".jpg"))


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a matplotlib figure atomically, in the format that the suffix names."""
    check_picture(path)
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=PICTURE_DPI)
