"""Pictures and text of an episode so far."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym import palette
from rh_gym.compiled import Floats, Ints
from rh_gym.energy.ems.dispatch_plot import draw_dispatch
from rh_gym.energy.site_plot import SiteView, draw_site
from rh_gym.problem import Episode
from rh_gym.slots import SLOTS_PER_DAY

_BARS = " ▁▂▃▄▅▆▇█"


@dataclass(frozen=True)
class Trace:
    """What has happened by ``slot``, and nothing later.

    :param contributions: ``c̃`` of each slot up to the current one, in ``unit``.
    :param ledger: the EMS's, if there is one.
    :param site: the cars that have come and the prices as known, where the reward or gain has them.
    """

    slot: int
    slots: int
    budget: int
    contributions: Floats
    starts: Ints
    mandatory: Ints
    ledger: Any = None
    unit: str = "kWh"
    site: SiteView | None = None

    @staticmethod
    def of(episode: Episode, starts: Any, slot: int, ledger: Any = None) -> "Trace":
        """The trace of an episode that has started at ``starts`` and is to decide ``slot``."""
        problem, starts = episode.problem, np.array(starts, np.int64)
        band = episode.band()
        seen = np.arange(min(slot + 1, problem.slots))
        last = np.append(0, starts)[np.searchsorted(starts, seen)]
        contributions = band[seen, np.clip(seen - last, 1, band.shape[1]) - 1]
        shown = contributions, starts, episode.mandatory, ledger, problem.settings.gain_unit
        return Trace(slot, problem.slots, problem.budget, *shown, SiteView.of(episode, slot))

    @property
    def height_in(self) -> float:
        """How high its picture is."""
        return (4.0 if self.ledger is None else 8.0) + 3.2 * (self.site is not None)

    @property
    def headline(self) -> str:
        """The slot, the budget left and the takings, in one line."""
        digits = ".2f" if self.unit else ".4g"  # a user's unit may have any size
        line = (
            f"slot {self.slot} of {self.slots}, {self.budget - len(self.starts)} of {self.budget} "
            f"iterations left, gain {self.contributions[self.starts].sum():{digits}} {self.unit}"
        ).rstrip()
        return (
            line if self.ledger is None else f"{line}, bill {self.ledger['cost_eur'].sum():.2f} €"
        )


class Renderer:
    """Shows traces in one of Gymnasium's render modes."""

    def __init__(self, mode: str) -> None:
        self.mode = mode
        self._figure: Any = None

    def show(self, trace: Trace) -> Any:
        """Text, an RGB array, or ``None`` after drawing in a window."""
        if self.mode == "ansi":
            return as_text(trace)
        self._figure = self._figure or self._open(trace)
        draw_trace(self._figure.axes, trace)
        canvas = self._figure.canvas
        if self.mode == "rgb_array":
            canvas.draw()
            return np.array(canvas.buffer_rgba())[..., :3]
        if canvas.required_interactive_framework:
            self._figure.show()
            canvas.draw_idle()
            canvas.start_event_loop(0.001)
        return None

    def close(self) -> None:
        """Close the window, if one is open."""
        if self.mode == "human" and self._figure:
            from matplotlib import pyplot

            pyplot.close(self._figure)

    def _open(self, trace: Trace) -> Any:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        inches = 9.6, trace.height_in
        if self.mode == "human":
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=inches)
        else:
            figure = FigureCanvasAgg(Figure(figsize=inches, dpi=100)).figure
        # Fixed margins keep a video still, and cost less than a layout pass per frame.
        edge = 0.5 / inches[1]
        margins = {"left": 0.11, "right": 0.85, "bottom": edge, "top": 1 - edge, "hspace": 0.2}
        trace_axes(figure, trace, **margins)
        return figure


def _heights(trace: Trace) -> list[float]:
    site = [] if trace.site is None else [2.5, 1.5]
    return [3, 1, *site] if trace.ledger is None else [3, 1.3, *site, 4, 2.5]


def trace_axes(figure: Any, trace: Trace, **spacing: float) -> Any:
    """Add the axes that :func:`draw_trace` fills to a figure."""
    heights = _heights(trace)
    return figure.subplots(len(heights), sharex=True, height_ratios=heights, gridspec_kw=spacing)


def draw_trace(axes: Any, trace: Trace) -> None:
    """Draw contributions and starts, the budget left, any cars and prices, and any dispatch."""
    for panel in axes:
        panel.clear()
    gains, budget = axes[:2]
    hours = np.arange(len(trace.contributions)) / 4
    gains.plot(hours, trace.contributions, color=palette.BLUE, lw=1.2, label="contribution")
    gains.plot(
        trace.starts / 4,
        trace.contributions[trace.starts],
        "o",
        color=palette.VERMILION,
        ms=4,
        label="start",
    )
    lines = {"colors": palette.GREY, "linestyles": "dashed", "lw": 1, "label": "mandatory"}
    gains.vlines(trace.mandatory / 4, 0, 1, transform=gains.get_xaxis_transform(), **lines)
    gains.set(ylabel="contribution" + f" ({trace.unit})" * bool(trace.unit), title=trace.headline)
    gains.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    left = trace.budget - np.searchsorted(trace.starts, np.arange(len(hours)), side="right")
    budget.fill_between(hours, left, step="post", color=palette.SKY)
    budget.set(ylabel="iterations\nleft", ylim=(0, trace.budget), yticks=(0, trace.budget))
    if trace.site is not None:
        draw_site(axes[2], axes[3], trace.site, trace.starts)
    if trace.ledger is not None:
        draw_dispatch(axes[-2], axes[-1], trace.ledger, trace.slots)
    for panel in axes:
        panel.set_xlabel("")
        panel.label_outer()
    ticks = np.linspace(0, trace.slots / 4, 13)
    axes[-1].set(xlabel="time since the start (h)", xlim=(0, trace.slots / 4), xticks=ticks)


def as_text(trace: Trace) -> str:
    """Two lines a day: the contribution as bars, then ``^`` for a start and ``M`` if mandatory."""
    size = np.clip(trace.contributions, 0, None)
    levels = np.ceil(size / (size.max() or 1) * (len(_BARS) - 1)).astype(int)
    bars = "".join(_BARS[level] for level in levels).ljust(trace.slots)
    marks = np.full(trace.slots, ".")
    marks[trace.starts], marks[trace.mandatory] = "^", "M"
    lines = [trace.headline]
    for day, first in enumerate(range(0, trace.slots, SLOTS_PER_DAY), 1):
        today = slice(first, first + SLOTS_PER_DAY)
        lines += [f"day {day:<3} {bars[today]}".rstrip(), f"{'':8}{''.join(marks[today])}"]
    return "\n".join(lines) + "\n"
