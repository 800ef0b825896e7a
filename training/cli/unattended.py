"""Commands that a timer runs: their exit code tells what was stored, whatever became of the log."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from typing import TextIO

import typer

from rh_gym.checks import InputError


@dataclass
class Report:
    """The line for standard output, and afterwards whether it got there."""

    result: str = ""
    is_written: bool = False


@contextmanager
def unattended() -> Iterator[Report]:
    """Hold back all output until the work is done, so that a full disk cannot interrupt it.

    Any error exits with 2, since Python's own code, 1, means a skip.
    """
    report, notes = Report(), io.StringIO()
    gc.disable()  # loading makes many objects and no garbage
    try:
        with redirect_stdout(notes), redirect_stderr(notes):  # a plugin may print
            yield report
    except BaseException as error:
        kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
        lines = [f"rh-gym: error: {kind}{error}", *getattr(error, "__notes__", ()), ""]
        _write(sys.stderr, notes.getvalue() + "\n".join(lines))
        raise typer.Exit(2) from None
    finally:
        gc.enable()
    _write(sys.stderr, notes.getvalue())
    fault = _write(sys.stdout, report.result + "\n")
    report.is_written = fault is None
    if fault:
        _write(sys.stderr, f"rh-gym: warning: done, but not printed ({fault}): {report.result}\n")


def _write(stream: TextIO | None, text: str) -> Exception | None:
    """Write to a stream that may be full or closed, and return what went wrong."""
    if stream is None or not text:
        return None
    try:
        stream.write(text)
        stream.flush()
    except (OSError, ValueError) as error:
        # Python would try the buffered text again as it ends, and then exit with 120.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return error
    return None
