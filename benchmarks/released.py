"""Run a piece of code under an earlier release and under this checkout, to compare the two."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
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
    printed = subprocess.check_output(**_call(tree, code, arguments))
    return json.loads(printed.splitlines()[-1])


@contextmanager
def serving_under(tree: Path, code: str, *arguments: Any) -> Iterator[Callable[[Any], Any]]:
    """The same for code that answers each line of JSON with another; gives a function that asks.

    Two such processes can take short turns, so that a change in the machine's speed hits both.
    """
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process: Any
    with subprocess.Popen(**_call(tree, code, arguments), **pipes) as process:

        def ask(question: Any) -> Any:
            print(json.dumps(question), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def _call(tree: Path, code: str, arguments: tuple) -> dict[str, Any]:
    command = [sys.executable, "-P", "-c", code, *map(str, arguments)]
    return {"args": command, "env": os.environ | {"PYTHONPATH": str(tree)}}
