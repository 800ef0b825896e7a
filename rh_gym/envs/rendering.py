"""Pictures and text of an episode so far."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym import palette
from rh_gym.compiled import Floats, Ints
from rh_gym.core.application import Panels
from rh_gym.envs.viewers import GainViewer
from rh_gym.problem import Episode
from rh_gym.slots import DAY_S

_BARS = " ▁▂▃▄▅▆▇█"
_TEXT_SLOTS = 96  # in a line


@dataclass(frozen=True)
class Trace:
    """What has happened by ``slot``, and nothing later.

    :param contributions: ``c̃`` of each slot up to the current one, in ``unit``, if there is a gain.
    :param panels: what the application adds, such as the cars or a controller's values.
    :param slot_s: a slot's length, if it has one.
    """

    slot: int
    slots: int
    budget: int
    contributions: Any
    starts: Ints
    mandatory: Ints
    unit: str
    panels: list[Panels]
    slot_s: int | None

    @staticmethod
    def of(episode: Episode, starts: Any, slot: int, loop: Any = None) -> "Trace":
        """The trace of an episode that has started at ``starts`` and is to decide ``slot``.

        :param loop: the control loop that has played it so far, if the problem has one.
        """
        problem, starts = episode.problem, np.array(starts, np.int64)
        gains = _contributions(episode, starts, slot) if problem.gain else None
        counts = slot, problem.slots, problem.budget
        panels = problem.application.panels(episode, starts, slot, loop)
        slot_s = problem.timeline.slot_s if problem.timeline.dated else None
        unit = problem.settings.gain_unit
        return Trace(*counts, gains, starts, episode.mandatory, unit, panels, slot_s)

    @property
    def heights(self) -> list[float]:
        """Of the rows in its picture."""
        more = [height for each in self.panels for height in each.heights]
        return [*[3.0] * (self.contributions is not None), 1.2, *more]

    @property
    def height_in(self) -> float:
        """How high its picture is."""
        return 4.0 + sum(each.height_in for each in self.panels)

    @property
    def axis(self) -> tuple[float, str]:
        """How far a slot reaches along the picture's time axis, and that axis's label."""
        if self.slot_s is None:
            return 1.0, "slot"
        unit_s, unit = (DAY_S, "days") if self.slot_s > 3600 else (3600, "h")
        return self.slot_s / unit_s, f"time since the start ({unit})"

    @property
    def headline(self) -> str:
        """The slot, the budget left and the takings, in one line."""
        left = self.budget - len(self.starts)
        words = [f"slot {self.slot} of {self.slots}", f"{left} of {self.budget} iterations left"]
        if self.contributions is not None:
            digits = ".2f" if self.unit else ".4g"  # a user's unit may have any size
            words += [f"gain {self.contributions[self.starts].sum():{digits}} {self.unit}".rstrip()]
        return ", ".join(words + [each.caption for each in self.panels if each.caption])


def _contributions(episode: Episode, starts: Ints, slot: int) -> Floats:
    problem = episode.problem
    viewer, values = GainViewer(problem.observed("minimal")), np.zeros(min(slot + 1, problem.slots))
    viewer.begin(episode)
    lasts = np.append(0, starts)[np.searchsorted(starts, np.arange(len(values)))].tolist()
    for now in range(1, len(values)):
        values[now] = viewer.show(now, 0, lasts[now], 0, problem.slots)[0]
    return values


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


def trace_axes(figure: Any, trace: Trace, **spacing: float) -> Any:
    """Add the axes that :func:`draw_trace` fills to a figure."""
    heights = trace.heights
    return figure.subplots(len(heights), sharex=True, height_ratios=heights, gridspec_kw=spacing)


def draw_trace(axes: Any, trace: Trace) -> None:
    """Draw contributions and starts, the budget left, and the application's panels."""
    for panel in axes:
        panel.clear()
    rows, (step, label) = iter(axes), trace.axis
    seen = np.arange(min(trace.slot + 1, trace.slots))
    lines = {"colors": palette.GREY, "linestyles": "dashed", "lw": 1, "label": "mandatory"}
    if len(trace.mandatory):
        axes[0].vlines(
            trace.mandatory * step, 0, 1, transform=axes[0].get_xaxis_transform(), **lines
        )
    axes[0].set_title(trace.headline, parse_math=False)
    if (values := trace.contributions) is not None:
        gains, dots = next(rows), {"color": palette.VERMILION, "ms": 4, "label": "start"}
        gains.plot(seen * step, values, color=palette.BLUE, lw=1.2, label="contribution")
        gains.plot(trace.starts * step, values[trace.starts], "o", **dots)
        gains.set_ylabel("contribution" + f" ({trace.unit})" * bool(trace.unit), parse_math=False)
        gains.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    budget, left = next(rows), trace.budget - np.searchsorted(trace.starts, seen, side="right")
    budget.fill_between(seen * step, left, step="post", color=palette.SKY)
    budget.set(ylabel="iterations\nleft", ylim=(0, trace.budget or 1), yticks=(0, trace.budget))
    for panels in trace.panels:
        panels.draw(*(next(rows) for _ in panels.heights))
    for panel in axes:
        panel.set_xlabel("")
        panel.label_outer()
    axes[-1].set(xlabel=label, xlim=(0, end := trace.slots * step))
    if end % 12 == 0:
        axes[-1].set_xticks(np.linspace(0, end, 13))


def as_text(trace: Trace) -> str:
    """Pairs of lines: the contribution as bars, then ``^`` for a start and ``M`` if mandatory."""
    size = np.zeros(1) if trace.contributions is None else np.clip(trace.contributions, 0, None)
    levels = np.ceil(size / (size.max() or 1) * (len(_BARS) - 1)).astype(int)
    bars = "".join(_BARS[level] for level in levels).ljust(trace.slots)
    marks = np.full(trace.slots, ".")
    marks[trace.starts], marks[trace.mandatory] = "^", "M"
    lines, is_a_day = [trace.headline], _TEXT_SLOTS * (trace.slot_s or 0) == DAY_S
    for number, first in enumerate(range(0, trace.slots, _TEXT_SLOTS), 1):
        own, label = slice(first, first + _TEXT_SLOTS), f"day {number}" if is_a_day else str(first)
        lines += [f"{label:<7} {bars[own]}".rstrip(), f"{'':8}{''.join(marks[own])}"]
    return "\n".join(lines) + "\n"
