"""The table of tasks: the one place where the applications are wired to the general code."""

from typing import TYPE_CHECKING, Any

from rh_gym.arguments import Arguments, Implied
from rh_gym.checks import check_choice

if TYPE_CHECKING:
    from rh_gym.core.application import Application

# Each task's defaults. Its microgrid names what differs from Microgrid.site().
TASKS: dict[str, dict[str, Any]] = {
    "paper": {},
    "market": {"scenario": "market-2023", "gain": "priced", "observation": "rich"},
    "site": {
        "scenario": "site-2023",
        "microgrid": "",
        "gain": "charging",
        "observation": "rich",
        "mandatory": ("13:00",),
        "iterations_per_day": Implied(4),
    },
}
TASKS["garage"] = TASKS["site"] | {
    "microgrid": "evs=60,connection_kw=60",
    "reward": "ems_saving",
    "observation": "state",
}


class Default(str):
    """A value that an environment's id supplies, and that the user did not choose."""


def application_of(settings: Arguments) -> "type[Application]":
    """What kind of problem some settings describe. Each kind is loaded when it is first used."""
    if settings.controller is not None:
        from rh_gym.controllers.application import OwnController

        return OwnController
    if settings.news is not None:
        from rh_gym.logs.application import OwnLog

        return OwnLog
    from rh_gym.energy.application import Energy

    return Energy


def with_defaults(arguments: dict[str, Any]) -> dict[str, Any]:
    """Arguments without ``task``, and with that task's defaults for those not given."""
    given = {key: str(v) if isinstance(v, Default) else v for key, v in arguments.items()}
    defaults = TASKS[check_choice("task", given.pop("task", "paper"), TASKS)]
    if "microgrid" in defaults:
        from rh_gym.energy.microgrid import Microgrid

        usual = Microgrid.of(defaults["microgrid"], Microgrid.site())
        given["microgrid"] = Microgrid.of(given.get("microgrid"), usual)
    return defaults | given
