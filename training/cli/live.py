"""``rh-gym live``: a scheduler for cron and Home Assistant."""

import json
import re
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.checks import InputError
from rh_gym.files import check_outputs, to_json
from training.cli.live_text import settings_text, status_text
from training.cli.options import Json, mandatory_entries, option
from training.cli.output import deliver
from training.cli.parsing import Command
from training.cli.unattended import unattended

File = Annotated[Path, typer.Argument(metavar="FILE", help="The scheduler's SQLite file.")]
Plugins = Annotated[list[Path] | None, option("A Python file that registers your policy.", "FILE")]

_CARS = "A car park"
_cars = partial(option, panel=_CARS)

app = typer.Typer(no_args_is_help=True, help="Run a policy in a real controller's loop.")


class _BareJson(Command):
    """Takes ``--json`` without a path as ``--json -``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], "--"], strict=False)
        args = ["--json=-" if a == "--json" and b.startswith("--") else a for a, b in pairs]
        return super().parse_args(ctx, args)


@app.command(cls=Command)
def init(
    file: File,
    policy: Annotated[
        str | None, option("As in compare, or a trained policy's file. Default: pr.", "NAME")
    ] = None,
    iterations_per_day: Annotated[int | None, option("The budget. Default: 12.", "N")] = None,
    budget: Annotated[int | None, option("Or the starts of a whole period.", "N")] = None,
    slot: Annotated[
        str | None, option("The time between calls, as 1h. Default: 15min.", "LENGTH")
    ] = None,
    days: Annotated[int | None, option("The length of a period. Default: 3.", "N")] = None,
    mandatory: Annotated[
        list[str] | None, option("Local times such as 13:00, or slots. Default: none.", "TIME")
    ] = None,
    timezone: Annotated[str | None, option("The local clock. Default: UTC.", "ZONE")] = None,
    observation: Annotated[
        str | None, option("What a policy of your own sees: minimal or rich.", "KIND")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Make the file. One that exists is left as it is, and must have these settings."""
    from baselines import Scheduler
    from baselines.live.policy_files import Chosen

    _load(plugin)
    existed = file.expanduser().exists()
    scheduler = Scheduler(
        file,
        Chosen.name if policy is None and not existed else policy,
        iterations_per_day=iterations_per_day,
        days=days,
        mandatory=mandatory_entries(mandatory),
        timezone=timezone,
        observation=observation,
        budget=budget,
        slot=slot,
    )
    settings = settings_text(scheduler.status()["settings"])
    print(f"{file} {'already has' if existed else 'is made, with'} {settings}")


@app.command(cls=Command)
def tell(
    file: File,
    log: Annotated[
        Path | None, typer.Argument(metavar="LOG", help="A file with known, expires and value.")
    ] = None,
    news: Annotated[Path | None, option("The same as LOG.", "FILE")] = None,
    known: Annotated[str | None, option("One row: since when. Default: now.", "TIME")] = None,
    expires: Annotated[str | None, option("From when a start is too late for it.", "TIME")] = None,
    value: Annotated[float | None, option("What taking it into a plan is worth.", "X")] = None,
    name: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="It replaces the rows of this id.")
    ] = None,
    timezone: Annotated[str | None, option("The zone of stamps that have none.", "ZONE")] = None,
    sessions: Annotated[
        Path | None, _cars("Charging sessions, whose gain is told.", "FILE")
    ] = None,
    prices: Annotated[Path | None, _cars("The prices that are published.", "FILE")] = None,
    kw: Annotated[
        float | None, _cars("The power at which a car charges. Default: 11.", "X")
    ] = None,
    prices_column: Annotated[str | None, _cars("The header of the prices.", "NAME")] = None,
    prices_unit: Annotated[str | None, _cars("Such as EUR/MWh or ct/kWh.", "UNIT")] = None,
    columns: Annotated[list[str] | None, _cars("A header of the sessions.", "kwh=NAME")] = None,
    file_timezone: Annotated[
        str | None, _cars("The zone of the sessions' stamps, if not the site's.", "ZONE")
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Of the sessions.", rich_help_panel=_CARS)
    ] = False,
) -> None:
    """Store a log of news, one row, or the gain of cars. What it has already counts once."""
    with unattended() as report:
        from baselines import Scheduler

        row = {"known": known or datetime.now(UTC).isoformat(), "expires": expires, "value": value}
        has_row = (known, expires, value, name) != (None,) * 4
        of_cars = sessions, prices, kw, prices_column, prices_unit, file_timezone
        has_cars = bool(columns) or skip_bad_rows or of_cars != (None,) * 6
        is_partial = (has_row and None in row.values()) or (has_cars and not (sessions and prices))
        if bool(log) + bool(news) + has_row + has_cars != 1 or is_partial:
            raise InputError(
                "give either one log, or one row as --known, --expires and --value, or cars as "
                "--sessions and --prices"
            )
        scheduler = Scheduler(file)
        if sessions and prices:
            from baselines.live.cars import site_zone
            from rh_gym.energy.gains.price_series import read_prices
            from rh_gym.energy.importing.sessions import named_columns

            zone = timezone or site_zone(scheduler.status(recent=0)["settings"]["timezone"])
            count = scheduler.tell_cars(
                sessions,
                read_prices(prices, zone, prices_column, prices_unit),
                11 if kw is None else kw,
                timezone=zone,
                file_timezone=file_timezone,
                columns=named_columns(columns or []),
                skip_bad_rows=skip_bad_rows,
            )
        else:
            count = _tell(scheduler, log or news or row | {"id": name}, timezone)
        report.result = f"{_counted(count, 'new row')} in {file}"


@app.command(cls=Command)
def decide(
    file: File,
    now: Annotated[
        str | None, option("As 2025-10-01T13:00+02:00. Default: the clock.", "TIME")
    ] = None,
    observation: Annotated[
        str | None, option("For a controller's policy: what its observe() returns.", "JSON")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Say in JSON whether to plan anew. Exits with 0 for a start, 1 for a skip, 2 for an error."""
    with unattended() as report:
        from baselines import Scheduler

        _load(plugin)
        decision = Scheduler(file).decide(
            now, None if observation is None else _parsed(observation)
        )
        report.result = json.dumps(decision.describe())
    raise typer.Exit(0 if decision else 1 if report.is_written else 2)


@app.command(cls=Command)
def withdraw(
    file: File,
    name: Annotated[str | None, typer.Argument(metavar="ID", help="Whose rows to remove.")] = None,
    named: Annotated[str | None, typer.Option("--id", metavar="ID", help="The same as ID.")] = None,
    since: Annotated[
        str | None, option("Or the rows with no id known from then on.", "TIME")
    ] = None,
    until: Annotated[str | None, option("And up to then, inclusive.", "TIME")] = None,
) -> None:
    """Remove rows of news. The decisions that have been made stay."""
    with unattended() as report:
        from baselines import Scheduler

        if name is not None and named is not None:
            raise InputError("give one id")
        count = Scheduler(file).withdraw(named if name is None else name, since=since, until=until)
        report.result = f"{_counted(count, 'row')} withdrawn from {file}"


@app.command(cls=Command)
def rewind(
    file: File,
    time: Annotated[str, typer.Argument(metavar="TIME", help="As 2025-10-01T13:00+02:00.")],
) -> None:
    """Drop the decisions after a time. Their starts return to the budget."""
    with unattended() as report:
        from baselines import Scheduler

        report.result = f"{_counted(Scheduler(file).rewind(time), 'decision')} dropped from {file}"


@app.command(cls=Command)
def backup(
    file: File,
    copy: Annotated[Path | None, typer.Argument(metavar="COPY", help="The file to write.")] = None,
    out: Annotated[Path | None, option("The same as COPY.", "FILE")] = None,
) -> None:
    """Copy the file safely, even while it is in use. To restore it, back up the copy to FILE."""
    with unattended() as report:
        from baselines import Scheduler

        if not (target := copy or out) or (copy and out):
            raise InputError("name one file to write, as in: rh-gym live backup site.db copy.db")
        Scheduler(file).backup(target)
        report.result = f"backup: {target}"


@app.command(cls=_BareJson)
def status(
    file: File,
    now: Annotated[
        str | None, option("Show this time's period. Default: the latest decision's.", "TIME")
    ] = None,
    recent: Annotated[int, option("How many decisions to show. Default: 10.", "N")] = 10,
    json_path: Json = None,
) -> None:
    """Show the starts made and left, the next mandatory one, and the recent decisions."""
    from baselines import Scheduler

    check_outputs([None if json_path == "-" else json_path], [file.expanduser()])
    state = Scheduler(file).status(now, recent)
    deliver(status_text(state), to_json(state), json_path)


@app.command(cls=Command)
def export(file: File, out: Annotated[Path, option("The CSV file to write.", "FILE")]) -> None:
    """Write the stored news as a log, for compare --news."""
    from baselines import Scheduler

    Scheduler(file).write_news(out)
    print(f"log: {out}")


def _tell(scheduler: Any, log: Any, timezone: str | None) -> int:
    try:
        return scheduler.tell(log, timezone)
    except InputError as error:  # the reader knows a row by the table that it makes of it
        raise InputError(re.sub(r"^the DataFrame(, row 0)?", "the row", str(error))) from None


def _parsed(observation: str) -> Any:
    try:
        return json.loads(observation)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"--observation takes JSON, such as '{{\"price\": 81.5}}' or '[81.5]': {error}"
        ) from None


def _load(plugins: list[Path] | None) -> None:
    if plugins:
        from training.policies import load_plugins

        load_plugins(plugins)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
