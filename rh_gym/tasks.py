"""The three tasks: each is the one environment with other defaults."""

from typing import Any

from rh_gym.checks import check_choice
from rh_gym.energy.microgrid import Microgrid

TASKS: dict[str, dict[str, Any]] = {
    "paper": {},
    "market": {"scenario": "market-2023", "gain": "priced", "observation": "rich"},
    "site": {
        "scenario": "site-2023",
        "microgrid": Microgrid.site(),
        "gain": "charging",
        "observation": "rich",
        "mandatory": ("13:00",),
        "iterations_per_day": 4,
    },
}


class Default(str):
    """A value that an environment's id supplies, and that the user did not choose."""


def with_defaults(arguments: dict[str, Any]) -> dict[str, Any]:
    """Arguments without ``task``, and with that task's defaults for those not given."""
    given = {key: str(v) if isinstance(v, Default) else v for key, v in arguments.items()}
    defaults = TASKS[check_choice("task", given.pop("task", "paper"), TASKS)]
    if "microgrid" in defaults:
        given["microgrid"] = Microgrid.of(given.get("microgrid"), defaults["microgrid"])
    return defaults | given
