"""The microgrid in an episode's picture: the cars so far, the prices as known, and the dispatch."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rh_gym import palette
from rh_gym.compiled import Floats, Ints
from rh_gym.core.application import Panels
from rh_gym.energy.cars import Cars
from rh_gym.energy.ems.dispatch_plot import draw_dispatch
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.tariff import Tariff
from rh_gym.slots import SLOTS_PER_HOUR


class SiteView(NamedTuple):
    """What is known of a site at some slot.

    :param full_at: the slot at which each car is full, if it charges at once.
    :param eur_mwh: the import prices that have been published.
    """

    cars: Cars
    full_at: Floats
    eur_mwh: Floats

    @staticmethod
    def of(episode: Any, slot: int) -> "SiteView | None":
        """That of an episode whose gain or bill depends on charging sessions."""
        problem, cars = episode.problem, episode.cars
        if cars is None or not (
            problem.settings.chose("reward") or problem.settings.gain == "charging"
        ):
            return None
        grid, come = Microgrid.of(problem.settings.microgrid), cars.arrives <= slot
        cars = Cars(cars.arrives[come], cars.leaves[come], cars.kwh[come])
        tariff, end = Tariff(grid, problem.scenario), episode.first + problem.slots
        end = min(tariff.published_until[min(episode.first + slot, end - 1)], end)
        full_at = cars.arrives + cars.kwh / grid.ev_kw * SLOTS_PER_HOUR
        return SiteView(cars, full_at, tariff.import_eur_mwh[episode.first : end])


def panels(episode: Any, starts: Ints, slot: int, ledger: Any) -> list[Panels]:
    """Those of the cars and prices, where they matter, and those of the EMS's ledger, if any."""
    found = []
    if site := SiteView.of(episode, slot):
        found.append(Panels(3.2, (2.5, 1.5), partial(draw_site, site=site, starts=starts)))
    if ledger is not None:
        draw = partial(draw_dispatch, ledger=ledger, slots=episode.problem.slots)
        found.append(Panels(4.0, (4, 2.5), draw, f"bill {ledger['cost_eur'].sum():.2f} €"))
    return found


def draw_site(car_axes: Any, price_axes: Any, site: SiteView, starts: Ints) -> None:
    """A line for each car, over the import price; the starts run through both."""
    arrives, leaves, _ = site.cars
    # A car is taken in by the first start of its stay.
    taken_in = np.append(starts, np.inf)[np.searchsorted(starts, arrives)]
    taken_in[arrives == 0] = 0
    rows = np.arange(len(arrives))
    for until, colour, label in (
        (leaves, palette.SKY, "plugged in"),
        (np.minimum(site.full_at, taken_in), palette.VERMILION, "charging\nunplanned"),
    ):
        hours = arrives / SLOTS_PER_HOUR, until / SLOTS_PER_HOUR
        car_axes.hlines(rows, *hours, color=colour, lw=3, label=label)
    car_axes.set(ylabel="cars, as\nthey came", ylim=(max(len(rows), 10), -1), yticks=())
    car_axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    edges_h = np.arange(len(site.eur_mwh) + 1) / SLOTS_PER_HOUR
    price_axes.stairs(site.eur_mwh, edges_h, baseline=None, color=palette.BLACK)
    price_axes.set(ylabel="import\n(€/MWh)")
    for axes in (car_axes, price_axes):
        lines = {"colors": palette.GREY, "lw": 0.6, "zorder": 0}
        axes.vlines(starts / SLOTS_PER_HOUR, 0, 1, transform=axes.get_xaxis_transform(), **lines)
