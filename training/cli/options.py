"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.checks import InputError

Episodes = Annotated[int, typer.Option(help="How many episodes: SEED, SEED + 1, …")]
Seed = Annotated[int, typer.Option(help="The first episode's seed.")]
Jobs = Annotated[int, typer.Option(help="Processes to use; -1 for every core. Changes no result.")]
Json = Annotated[
    str | None, typer.Option("--json", metavar="PATH|-", help="Write the results as JSON.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write. Run again to resume.")]

_ENVIRONMENT: dict[str, tuple[Any, str]] = {
    "task": (str, "paper (default), market, site or garage: whose defaults the flags have."),
    "news": (str, "Your own problem: a log with known, expires and value."),
    "slot": (str, "With --news, a slot's length, such as 1min, 1h or 1D. Default: 15min."),
    "controller": (str, "Your own controller, as file.py:Name. The reward is minus its cost."),
    "start_cost": (float, "With --controller, what each start costs. Default: 0."),
    "min_gap": (int, "With --controller, the fewest slots between two starts. Default: 1."),
    "timezone": (str, "The zone of a log's days, and of stamps that have none."),
    "days": (int, "Length of an episode. Default: 3."),
    "iterations_per_day": (int, "The budget, 1 to 96. Default: 12, and 4 on the site."),
    "budget": (int, "The starts of a whole episode, in place of --iterations-per-day."),
    "errors": (str, "uniform (default), normal, shifted, or normal:mean=M,sd=S."),
    "reward": (str, "information_gain (default), ems_cost or ems_saving."),
    "gain": (str, "What a start is worth: energy, in kWh, or priced or charging, in euros."),
    "observation": (str, "minimal, rich, or under the EMS state."),
    "scenario": (str, "A file, market-2023, market-2024, site-2023 or site-2024."),
    "start": (str, "Use the scenario or the log from this date on."),
    "end": (str, "Use it up to, not including, this date."),
    "forecasts": (str, "A forecast archive, or a calibrated model's .json."),
    "mandatory": (list[str], "Slot numbers, times such as 13:00, or none. Default: each noon."),
    "alpha": (float, "Long-term uncertainty of PV. Default: 0.25."),
    "beta": (list[str], "geometric (default), linear, or a value for each lead."),
    "nesting": (str, "independent (default) or anchored."),
    "microgrid": (str, "The EMS's figures that differ from the task's, as evs=0,battery_kwh=20."),
    "sessions": (str, "A file of charging sessions, to replay."),
    "drivers": (str, "A file of drivers' sessions, to draw the EVs from."),
}


def option(text: str, metavar: str, panel: str | None = None) -> Any:
    """A flag whose help leaves out its default."""
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def with_environment(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each environment argument; it receives them as ``problem``."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "problem"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, typer.Option(help=text, rich_help_panel="Environment")
            ],
        )
        for name, (kind, text) in _ENVIRONMENT.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        settings = {name: arguments.pop(name) for name in _ENVIRONMENT}
        settings["mandatory"] = mandatory_entries(settings["mandatory"])
        settings["beta"] = _beta(settings["beta"])
        given = {name: value for name, value in settings.items() if value is not None}
        command(problem_on(arguments.get("jobs", 1), given), **arguments)

    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    return run


def problem_on(jobs: int, arguments: dict[str, Any]) -> Any:
    """The problem of ``gym.make``'s arguments. Its gain's LPs, if any, are spread over ``jobs``."""
    from rh_gym.problem import Problem
    from rh_gym.problem.settings import Settings

    settings = Settings.of(arguments)
    if settings.news is not None or settings.controller is not None:
        return Problem(settings)
    from rh_gym.energy.gains.reference import solved_on

    with solved_on(jobs):
        return Problem(settings)


def _words(values: list[str]) -> list[str]:
    return " ".join(values).strip("()[] ").replace(",", " ").split()


def mandatory_entries(values: list[str] | None) -> list[int | str] | None:
    """What the words after ``--mandatory`` mean."""
    if not values:
        return None
    words = [word for word in _words(values) if word.lower() != "none"]
    try:
        return [word if ":" in word else int(word) for word in words]
    except ValueError:
        raise InputError(
            f"--mandatory takes slot numbers, times such as 13:00, or none, not {' '.join(values)}"
        ) from None


def _beta(values: list[str] | None) -> list[float] | str | None:
    try:
        return [float(word) for word in _words(values)] if values else None
    except ValueError:
        return " ".join(values or ())
