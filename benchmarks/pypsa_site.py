"""The scheduler gates a controller that is not ours: ``python benchmarks/pypsa_site.py``.

It needs ``pip install pypsa``. A PyPSA network plans the battery and the cars of ``site-2024`` for
36 hours, whenever the scheduler says yes. The site follows the plan in force, a car that this does
not know charges at full power, and the grid takes the rest. Our EMS has no part in the bill.
"""

import argparse
import logging
import tempfile
import warnings
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa  # type: ignore[import-not-found, unused-ignore]

import baselines
import rh_gym
from rh_gym.compiled import Floats
from rh_gym.energy.cars import Pool
from rh_gym.energy.sites import site_archive, site_drivers
from rh_gym.energy.tariff import Tariff

SITE, ZONE, GRID = "site-2024", "Europe/Amsterdam", rh_gym.Microgrid.site()
HISTORY_DAYS, HORIZON, HOURS = 60, 144, 0.25
GATES = {
    "static": ("static", 4),
    "classical": ("classical", 4),
    "eager": ("eager", 4),
    "pr": ("pr", 4),
    "every slot": ("classical", 96),
}


class Site:
    """The days that are played, from the row ``first`` on, and the history before them."""

    def __init__(self, start: date, days: int, seed: int) -> None:
        since = max(start - timedelta(HISTORY_DAYS), date(2024, 1, 1))
        scenario = rh_gym.Scenario.of(SITE).between(since, start + timedelta(days))
        self.times = pd.to_datetime(scenario.utc_s, unit="s", utc=True).tz_convert(ZONE)
        self.first = int(self.times.searchsorted(pd.Timestamp(start, tz=ZONE)))
        self.utc_s, self.tariff = scenario.utc_s, Tariff(GRID, scenario)
        self.pv_kw, self.load_kw = (scenario.columns[c] / HOURS for c in ("pv_kwh", "load_kwh"))
        pool = Pool(site_drivers(SITE), scenario, GRID, len(scenario))
        _, self.cars = pool.draw(np.array([seed], np.uint64), np.zeros(1, np.int64))

    def news(self) -> pd.DataFrame:
        """The charging gain's log, from sessions and prices as any operator has them."""
        arrives, leaves, kwh = self.cars
        plugged_in, plugged_out = (
            self.times[0] + pd.to_timedelta(slots * HOURS, "h") for slots in (arrives, leaves)
        )
        sessions = pd.DataFrame({"plugged_in": plugged_in, "plugged_out": plugged_out, "kwh": kwh})
        prices = pd.Series(self.tariff.import_eur_mwh, self.times)
        return rh_gym.charging_news(sessions, prices, GRID.ev_kw)

    def pv_forecast_kw(self, now: int, count: int) -> Floats:
        """The latest central forecast that had been issued by ``now``."""
        archive, times_s = site_archive(SITE), self.utc_s[now : now + count]
        known = (archive.issued_s <= times_s[0]) & (archive.time_s >= times_s[0])
        expected_kwh = (
            pd.Series(archive.expected_kwh, archive.time_s)[known].groupby(level=0).last()
        )
        return expected_kwh.reindex(times_s, fill_value=0).to_numpy() / HOURS


@dataclass
class Plan:
    """By slot: the battery's net output and its charge afterwards, and each known car's power."""

    battery_kw: pd.Series
    battery_kwh: pd.Series
    cars_kw: dict[int, pd.Series]


def optimise(site: Site, now: int, battery_kwh: float, needs_kwh: dict[int, float]) -> Plan:
    """The controller."""
    slots = np.arange(now, min(now + HORIZON, len(site.times)))
    buy, sell = site.tariff.known_at(now, len(slots))
    network, ample_kw = pypsa.Network(), 1000.0
    network.set_snapshots(slots)
    network.snapshot_weightings = network.snapshot_weightings * HOURS

    def add(kind: str, name: str, **figures: object) -> None:
        series = {k: pd.Series(v, slots) for k, v in figures.items() if isinstance(v, np.ndarray)}
        network.add(kind, name, bus="site", **figures | series)

    network.add("Bus", "site")
    add("Load", "homes", p_set=site.load_kw[slots])
    add("Generator", "pv", p_nom=ample_kw, p_max_pu=site.pv_forecast_kw(now, len(slots)) / ample_kw)
    add("Generator", "import", p_nom=ample_kw, marginal_cost=buy / 1000)
    add("Generator", "export", p_nom=ample_kw, marginal_cost=-sell / 1000, sign=-1)
    add(
        "StorageUnit",
        "battery",
        p_nom=GRID.battery_kw,
        max_hours=GRID.battery_kwh / GRID.battery_kw,
        efficiency_store=GRID.battery_efficiency,
        efficiency_dispatch=GRID.battery_efficiency,
        state_of_charge_initial=battery_kwh,
    )
    for car, kwh in needs_kwh.items():
        leaves = site.cars.leaves[car]
        later_kwh = max(leaves - 1 - slots[-1], 0) * GRID.ev_kw * HOURS
        energy = {"e_sum_min": max(kwh - later_kwh - 1e-6, 0), "e_sum_max": kwh}
        there = 1.0 * (slots < leaves)
        add("Generator", f"car {car}", p_nom=GRID.ev_kw, p_max_pu=there, sign=-1, **energy)
    _, outcome = network.optimize(solver_options={"output_flag": False}, log_to_console=False)
    if outcome != "optimal":
        raise RuntimeError(f"the plan at {site.times[now]} is {outcome}")
    battery = network.storage_units_t
    cars_kw = {car: network.generators_t.p[f"car {car}"] for car in needs_kwh}
    return Plan(battery.p["battery"], battery.state_of_charge["battery"], cars_kw)


def operate(site: Site, scheduler: baselines.Scheduler) -> tuple[float, int, float]:
    """The bill in euros, the number of plans, and the energy that the cars got."""
    bill, plans, charged_kwh, battery_kwh = 0.0, 0, 0.0, 0.0
    needs_kwh: dict[int, float] = {}
    for now in range(site.first, len(site.times)):
        needs_kwh = {
            car: kwh for car, kwh in needs_kwh.items() if kwh > 1e-5 and site.cars.leaves[car] > now
        }
        for car in np.flatnonzero(site.cars.arrives == now).tolist():
            needs_kwh[car] = site.cars.kwh[car]

        if scheduler.decide(site.times[now]):
            plan, plans = optimise(site, now, battery_kwh, needs_kwh), plans + 1

        net_kw, battery_kwh = site.load_kw[now] - plan.battery_kw[now], plan.battery_kwh[now]
        for car, kwh in needs_kwh.items():
            kw = plan.cars_kw[car][now] if car in plan.cars_kw else min(GRID.ev_kw, kwh / HOURS)
            needs_kwh[car] -= kw * HOURS
            net_kw, charged_kwh = net_kw + kw, charged_kwh + kw * HOURS
        buy, sell = site.tariff.import_eur_mwh[now], site.tariff.export_eur_mwh[now]
        # PV is used in full, as far as the site needs it, or not at all: whichever is cheapest.
        flows_kw = net_kw - np.array([site.pv_kw[now], np.clip(net_kw, 0, site.pv_kw[now]), 0])
        bill += (np.where(flows_kw > 0, buy, sell) * flows_kw).min() * HOURS / 1000
    return bill, plans, charged_kwh


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", type=date.fromisoformat, default=date(2024, 4, 8))
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0, help="draws the drivers")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    site = Site(arguments.start, arguments.days, arguments.seed)
    log = site.news()
    print(f"PyPSA {pypsa.__version__}, {arguments.days} days from {arguments.start}")
    print(f"{'policy':12}{'plans':>6}{'cars (kWh)':>12}{'bill (€)':>10}")
    for label, (policy, per_day) in GATES.items():
        with tempfile.TemporaryDirectory() as folder:
            scheduler = baselines.Scheduler(
                Path(folder, "site.db"),
                policy,
                iterations_per_day=per_day,
                days=1,
                mandatory=["13:00"],
                timezone=ZONE,
            )
            scheduler.tell(log)  # a row waits until it is known
            bill, plans, charged_kwh = operate(site, scheduler)
        print(f"{label:12}{plans:6}{charged_kwh:12.1f}{bill:10.2f}", flush=True)


if __name__ == "__main__":
    main()
