"""Draw a ledger: who supplies and who takes the power, and how full the stores are."""

from typing import TYPE_CHECKING

import numpy as np

from rh_gym import palette
from rh_gym.compiled import Floats
from rh_gym.slots import SLOTS_PER_HOUR

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def draw_dispatch(
    power_axes: "Axes", charge_axes: "Axes", ledger: "pd.DataFrame", slots: int
) -> None:
    """Draw the rows of ``ledger`` in an episode of ``slots`` slots.

    Supply is stacked above zero and use below, so the two halves mirror each other. The legends
    sit above the axes; a constrained layout makes room for them.
    """
    edges_h = np.arange(len(ledger) + 1) / SLOTS_PER_HOUR
    _draw_power(power_axes, ledger, edges_h)
    _draw_charge(charge_axes, ledger, edges_h)
    charge_axes.set_ylim(0, max(charge_axes.get_ylim()[1], 1))
    charge_axes.set(xlabel="hours since the episode's start", ylabel="charge (kWh)")
    hours = slots / SLOTS_PER_HOUR
    for axes in (power_axes, charge_axes):
        axes.set_xticks(np.arange(0, hours + 1, 6 * np.ceil(hours / 72)))
        axes.set_xlim(0, hours)
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=8,
            frameon=False,
            fontsize="small",
            handlelength=1.2,
            handletextpad=0.4,
            columnspacing=1,
            borderaxespad=0,
        )


def _draw_power(axes: "Axes", ledger: "pd.DataFrame", edges_h: Floats) -> None:
    def given_kwh(name: str) -> Floats:
        return _total(ledger, name, "discharge") - _total(ledger, name, "charge")

    def steps_kw(kwh: Floats) -> Floats:
        return np.append(kwh, kwh[-1:]) * SLOTS_PER_HOUR

    supplies = [
        ("PV used", palette.ORANGE, ledger["pv_used_kwh"].to_numpy()),
        ("load", palette.GREY, -ledger["load_kwh"].to_numpy()),
        ("battery", palette.GREEN, given_kwh("battery")),
    ]
    if "unplanned_kwh" in ledger:
        unplanned_kwh = ledger["unplanned_kwh"].to_numpy()
        supplies.append(("cars, planned", palette.BLUE, given_kwh("ev") + unplanned_kwh))
        supplies.append(("unplanned", palette.VERMILION, -unplanned_kwh))
    else:
        supplies.append(("all EVs", palette.BLUE, given_kwh("ev")))
    if ledger["day_ahead_kwh"].any():
        supplies.append(("day-ahead", palette.SKY, ledger["day_ahead_kwh"].to_numpy()))
        supplies.append(("intraday", palette.PURPLE, ledger["intraday_kwh"].to_numpy()))
    else:
        supplies.append(("grid", palette.SKY, ledger["grid_kwh"].to_numpy()))
    top_kw = bottom_kw = np.zeros(len(edges_h))
    for label, colour, kwh in supplies:
        above_kw = top_kw + steps_kw(np.maximum(kwh, 0))
        below_kw = bottom_kw + steps_kw(np.minimum(kwh, 0))
        axes.fill_between(edges_h, top_kw, above_kw, step="post", color=colour, lw=0, label=label)
        axes.fill_between(edges_h, bottom_kw, below_kw, step="post", color=colour, lw=0)
        top_kw, bottom_kw = above_kw, below_kw
    pv_kw = steps_kw(ledger["pv_kwh"].to_numpy())
    axes.step(edges_h, pv_kw, where="post", color=palette.BLACK, lw=0.7, label="PV realised")
    axes.set_ylabel("power (kW)\nuse < 0 < supply")


def _draw_charge(axes: "Axes", ledger: "pd.DataFrame", edges_h: Floats) -> None:
    ends_h, sessions = edges_h[1:], "unserved_kwh" in ledger
    label, quantity = ("cars still want", "wanted") if sessions else ("all EVs", "stored")
    axes.plot(ends_h, _total(ledger, "ev", quantity), color=palette.BLUE, label=label)
    axes.plot(ends_h, _total(ledger, "battery", "stored"), color=palette.GREEN, label="battery")
    if sessions:
        unserved_kwh = ledger["unserved_kwh"].to_numpy().cumsum()
        label = f"unserved so far: {unserved_kwh[-1]:.1f} kWh"
        axes.step(ends_h, unserved_kwh, where="post", color=palette.VERMILION, label=label)


def _total(ledger: "pd.DataFrame", store: str, quantity: str) -> Floats:
    """A quantity summed over the stores of one kind."""
    return ledger.filter(regex=rf"^{store}\d*_{quantity}_kwh$").to_numpy(float).sum(axis=1)
