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

CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def released(commit: str) -> Iterator[Path]:
    """A temporary folder that holds a commit."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


@contextmanager
def serving_under(tree: Path, code: str, *arguments: Any) -> Iterator[Callable[[Any], Any]]:
    """Run ``code`` in a new process that imports from ``tree``; gives a function that asks it.

    The code finds the ``arguments`` in ``sys.argv[1:]``, and answers each line of JSON with
    another. Two such processes can take short turns, so that a slow minute hits both.
    """
    command = [sys.executable, "-P", "-c", code, *map(str, arguments)]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process: Any
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tree)}, **pipes) as process:

        def ask(question: Any) -> Any:
            print(json.dumps(question), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask
