"""The ``rh-gym`` command. Each command imports what it needs when it runs, to start quickly."""

import gc
import sys
import traceback
import warnings
from typing import Annotated, Any

import typer

import rh_gym
from rh_gym.checks import USERS_FILE, InputError
from training.cli import bench, budget, calibrate, compare, data, live, reference, studies, train
from training.cli.output import note
from training.cli.parsing import Command

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command(cls=Command)(compare.compare)
app.command(cls=Command)(budget.budget)
app.command(cls=Command)(train.train)
app.command(cls=Command)(bench.bench)
app.command(cls=Command)(compare.bound)
app.command(cls=Command)(studies.sweep)
app.command(cls=Command)(studies.reproduce)
app.command("import", cls=Command)(data.import_data)
app.command(cls=Command)(calibrate.calibrate)
app.command(cls=Command)(reference.reference_values)
app.add_typer(live.app, name="live")


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """When should a rolling-horizon controller re-optimise?"""
    if version:
        print(f"rh-gym {rh_gym.__version__}")
        raise typer.Exit


def main() -> None:
    """Run the command line; bad input ends in one message, never in a traceback."""
    gc.set_threshold(100_000)  # loading and compiling make many objects, and little garbage
    warnings.showwarning = _show_warning
    # Joblib renews a worker whose caches have grown by 300 MB. No work is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a narrow code page must not cost the user a result
            stream.reconfigure(errors="replace")
    try:
        app()
    except (InputError, OSError) as error:
        if isinstance(error, OSError) and _came_through_users_code(error):
            raise
        note(f"rh-gym: error: {error}")
        sys.exit(2)


def _came_through_users_code(error: BaseException) -> bool:
    """Then its traceback is what the user needs."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(USERS_FILE in frame.f_globals for frame in frames)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    note(f"rh-gym: warning: {message}")
