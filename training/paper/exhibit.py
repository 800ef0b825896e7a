"""A figure with its caption and its numbers, and the drawing that figures share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rh_gym import palette
from rh_gym.evaluation.estimates import Estimate

_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Exhibit:
    """``name`` is the stem of its image and CSV files; ``records`` are the CSV's rows."""

    name: str
    title: str
    caption: str
    figure: Figure
    records: list[dict[str, Any]]


def panels(count: int = 1, height: float = 4.1, rows: int = 1, **shared: Any) -> tuple[Figure, Any]:
    """A page-wide figure with ``rows`` rows of ``count`` axes, listed row by row."""
    figure = Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots(rows, count, squeeze=False, **shared).ravel()
    for panel in axes:
        panel.grid(alpha=0.25)
    return figure, axes


def style(index: int) -> dict[str, Any]:
    """A series' colour, with a marker and dashes that say the same without colour."""
    return {
        "color": palette.COLOURS[index],
        "marker": palette.MARKERS[index],
        "ls": _DASHES[index % 4],
    }


def band(axes: Any, x: Any, estimates: list[Estimate], label: str, **look: Any) -> None:
    """A line of means inside its 95% interval."""
    values, margins = np.array(estimates).T
    axes.plot(x, values, label=label, ms=4, lw=1.3, **look)
    axes.fill_between(x, values - margins, values + margins, color=look["color"], alpha=0.18, lw=0)


def level(axes: Any, x: float, estimate: Estimate, label: str, **look: Any) -> None:
    """A mean that holds across the panel, with its 95% interval as one bar at ``x``."""
    axes.axhline(estimate.value, label=label, lw=1.3, **look)
    axes.errorbar(x, estimate.value, estimate.margin, color=look["color"], capsize=3)


def legend(figure: Figure) -> None:
    """One legend under the figure, for all its panels."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False)
