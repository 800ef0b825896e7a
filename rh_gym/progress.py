"""Show how far long work has come, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_LOG_EVERY_S = 10


@contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Yield ``update(advance, **fields)``: a bar on a terminal, a line now and then in a log."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeRemainingColumn,
    )

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    shown = console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=not shown) as bar:
        task_id, logged = bar.add_task(label, total=total), time.monotonic()

        def update(advance: int = 0, **fields: Any) -> None:
            nonlocal logged
            bar.update(task_id, advance=advance, **fields)
            if not shown and time.monotonic() - logged > _LOG_EVERY_S:
                task, logged = bar.tasks[0], time.monotonic()
                line = f"{task.description}: {task.completed:,.0f} of {task.total:,.0f}"
                print(line, file=sys.stderr, flush=True)

        yield update
