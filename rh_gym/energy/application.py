"""The paper's microgrid, as an application of the ``core``."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError, check_choice
from rh_gym.compiled import Ints
from rh_gym.core.application import Application, Panels
from rh_gym.core.controller import ControlLoop
from rh_gym.core.gain import Gain
from rh_gym.energy import pictures
from rh_gym.energy.forecasts.laws import ErrorLaw
from rh_gym.energy.forecasts.recorded import RecordedForecasts
from rh_gym.energy.forecasts.simulated import SimulatedForecasts
from rh_gym.energy.gains import GAINS
from rh_gym.energy.scenario import MARKET_YEARS, SITE_YEARS
from rh_gym.energy.sessions import Sessions
from rh_gym.energy.sources import EnergyData

REWARDS = ("information_gain", "ems_cost", "ems_saving")


class Energy(EnergyData):
    """Its data, with its gains, its EMS and its pictures."""

    @staticmethod
    def check(settings: Arguments) -> None:
        check_choice("reward", settings.reward, REWARDS)
        if settings.slot is not None:
            raise InputError(
                "slot= is for news=; the energy tasks have 15-minute slots, as their data does"
            )
        Energy.gain_class(settings)
        given = [name for name in ("sessions", "drivers") if settings.chose(name)]
        if len(given) > 1:
            raise InputError("sessions= replays cars and drivers= draws them; give one of the two")
        if settings.timezone is not None and not given:
            raise InputError(
                "timezone= is for news=, sessions= and drivers=; a scenario has its own clock"
            )
        for name in given:
            if not isinstance(table := getattr(settings, name), str | os.PathLike):
                settings.put(**{name: Sessions.of(table, settings.timezone)})
        if settings.microgrid is not None and not Energy.uses_microgrid(settings):
            raise InputError(
                "a microgrid matters only to the EMS and the gains in euros: choose ems_cost or "
                "ems_saving, or gain='priced'"
            )
        if settings.observation == "state" and not settings.chose("reward"):
            raise InputError("observation='state' shows the EMS; choose ems_cost or ems_saving")

    @staticmethod
    def uses_microgrid(settings: Arguments) -> bool:
        """Whether the microgrid's figures can matter: to the bill, the gain or the cars."""
        chosen = any(map(settings.chose, ("reward", "gain", "sessions", "drivers")))
        return chosen or _is_site(settings)

    @staticmethod
    def gain_class(settings: Arguments) -> Any:
        if isinstance(settings.gain, type) and issubclass(settings.gain, Gain):
            return settings.gain
        return GAINS[check_choice("gain", settings.gain, GAINS)]

    @staticmethod
    def describe(settings: Arguments) -> dict[str, Any]:
        if settings.errors is None and (settings.forecasts is not None or _is_site(settings)):
            return {}
        return {"errors": ErrorLaw.of(settings.errors or "uniform").name}

    @staticmethod
    def with_gain(settings: Any, gain: str) -> Any:
        bare = replace(settings, gain=gain, microgrid=None)
        return replace(settings, gain=gain) if Energy.uses_microgrid(bare) else bare

    def control_loop(self, world: Any) -> ControlLoop | None:
        if not world.settings.chose("reward"):
            return None
        from rh_gym.energy.ems.operation import Operation

        return Operation(world)

    def panels(self, episode: Any, starts: Ints, slot: int, loop: Any) -> list[Panels]:
        return pictures.panels(episode, starts, slot, loop.ledger() if loop else None)

    def gain_price(self, settings: Arguments) -> float:
        """Where a gain in kWh meets a bill in euros, the mean size of the day-ahead price."""
        prices, unit = self.scenario.day_ahead_eur_mwh, self.gain_class(settings).unit
        if not settings.chose("reward") or unit == "€" or prices is None:
            return 1.0
        return float(np.abs(prices).mean()) / 1000

    def fair_to_vary(self, other: Application) -> list[str]:
        """Being tuned to one law of errors and tried on another is a fair experiment."""
        alike = isinstance(other, Energy) and other.forecasts.leads == self.forecasts.leads
        return ["forecasts"] * alike

    def gain_ranges(self) -> set[tuple[float, float]]:
        return {kind.contribution_range for kind in (SimulatedForecasts, RecordedForecasts)}

    def differs_by_days(self, then: dict, now: dict, is_same_gain: bool) -> list[str]:
        """Each part counts if the settings behind it are the same."""
        parts: dict[str, tuple[str, ...]] = {"scenario": (), "mandatory": ("mandatory",)}
        scenarios = then.get("scenario"), self.scenario.site or now["scenario"]
        if all(name in SITE_YEARS for name in scenarios):
            parts["forecasts"] = "forecasts", "errors", "alpha", "beta", "nesting"
            parts["cars"] = "sessions", "drivers", "microgrid"
            parts["gain"] = "gain", "microgrid"
        elif not all(name in MARKET_YEARS for name in scenarios):
            return []
        return [
            part for part, keys in parts.items() if all(then.get(k) == now.get(k) for k in keys)
        ]


def _is_site(settings: Arguments) -> bool:
    site = getattr(settings.scenario, "site", settings.scenario)
    return isinstance(site, str) and site in SITE_YEARS
