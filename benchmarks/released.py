"""Run a piece of code under an earlier release and under this checkout, to compare the two."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

RELEASE = "7cbc7b2"
CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def released(commit: str = RELEASE) -> Iterator[Path]:
    """A temporary folder that holds a commit."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def run_under(tree: Path, code: str, *arguments: Any) -> Any:
    """Run ``code`` in a new process that imports from ``tree``; returns its last line, as JSON.

    The code finds the ``arguments``, as text, in ``sys.argv[1:]``.
    """
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", code, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(tree)},
    )
    return json.loads(printed.splitlines()[-1])
