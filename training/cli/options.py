"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from rh_gym.checks import InputError

_MANY_VALUES = ("--policies", "--mandatory", "--beta")

Episodes = Annotated[int, typer.Option(help="How many episodes: SEED, SEED + 1, …")]
Seed = Annotated[int, typer.Option(help="The first episode's seed.")]
Jobs = Annotated[int, typer.Option(help="Processes to use; -1 for every core. Changes no result.")]
Json = Annotated[
    str | None, typer.Option("--json", metavar="PATH|-", help="Write the results as JSON.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write. Run again to resume.")]

_ENVIRONMENT: dict[str, tuple[Any, Any, str]] = {
    "days": (int, 3, "Length of an episode."),
    "iterations_per_day": (int, 12, "The budget, 1 to 96."),
    "errors": (str | None, None, "uniform (default), normal, shifted, or normal:mean=M,sd=S."),
    "reward": (str, "information_gain", "information_gain, ems_cost or ems_saving."),
    "gain": (str, "energy", "What a start is worth: energy, in kWh, or priced, in euros."),
    "observation": (str, "minimal", "minimal or rich."),
    "scenario": (
        str | None,
        None,
        "A file, market-2023 or market-2024. Default: the paper's days.",
    ),
    "start": (str | None, None, "Use the scenario from this date on."),
    "end": (str | None, None, "Use the scenario up to, not including, this date."),
    "forecasts": (str | None, None, "A forecast archive, or a calibrated model's .json."),
    "mandatory": (list[str] | None, None, "Slot numbers, or none. Default: each noon."),
    "alpha": (float | None, None, "Long-term uncertainty of PV. Default: 0.25."),
    "beta": (list[str] | None, None, "geometric (default), linear, or a value for each lead."),
    "nesting": (str | None, None, "independent (default) or anchored."),
    "microgrid": (str | None, None, "The EMS's figures, as evs=0,battery_kwh=20."),
    "sessions": (str | None, None, "A file of charging sessions, to replay."),
    "drivers": (str | None, None, "A file of drivers' sessions, to draw the EVs from."),
    "timezone": (str | None, None, "The zone of a log's days, and of stamps that have none."),
}


def option(text: str, metavar: str, panel: str | None = None) -> Any:
    """A flag whose help leaves out its default."""
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


class ManyValues(TyperCommand):
    """Lets ``--policies a b`` mean ``--policies a --policies b``, which Typer cannot say."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        open_flag = None
        for arg in args:
            if arg.startswith("--"):
                flag = arg.partition("=")[0]
                open_flag = flag if flag in _MANY_VALUES else None
            elif open_flag and spread[-1] != open_flag:
                spread.append(open_flag)
            spread.append(arg)
        return super().parse_args(ctx, spread)


def with_environment(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each environment argument; it receives them as ``problem``."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "problem"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=Annotated[kind, typer.Option(help=text, rich_help_panel="Environment")],
        )
        for name, (kind, default, text) in _ENVIRONMENT.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from rh_gym.problem import Problem
        from rh_gym.world.settings import Settings

        settings = {name: arguments.pop(name) for name in _ENVIRONMENT}
        settings["mandatory"] = _mandatory(settings["mandatory"])
        settings["beta"] = _beta(settings["beta"])
        command(Problem(Settings(**settings)), **arguments)

    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    return run


def _words(values: list[str]) -> list[str]:
    return " ".join(values).strip("()[] ").replace(",", " ").split()


def _mandatory(values: list[str] | None) -> list[int] | None:
    if not values:
        return None
    words = [word for word in _words(values) if word.lower() != "none"]
    try:
        return [int(word) for word in words]
    except ValueError:
        raise InputError(
            f"--mandatory takes slot numbers or none, not {' '.join(values)}"
        ) from None


def _beta(values: list[str] | None) -> list[float] | str | None:
    try:
        return [float(word) for word in _words(values)] if values else None
    except ValueError:
        return " ".join(values or ())
