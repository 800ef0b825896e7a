"""The report's pictures. Each takes methods' scores by name."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter

from rh_gym import palette
from training.bench import statistics
from training.bench.score import Scores

Methods = dict[str, Scores]


def scores(methods: Methods) -> Figure:
    """Every run's score by task, and the interquartile mean with its interval."""
    tasks = _tasks(methods)
    figure = Figure(figsize=(10, 1.6 + 0.5 * (len(tasks) + 1)), layout="constrained")
    axes = figure.subplots()
    for i, (method, colour, marker) in enumerate(_styled(methods)):
        shift = 0.6 * ((i + 0.5) / len(methods) - 0.5)
        for row, own in enumerate(method.by_task.values()):
            axes.plot(own, np.full(len(own), row + shift), marker, color=colour, alpha=0.6)
        value, low, high = method.iqm
        axes.plot([low, high], [len(tasks) + shift] * 2, color=colour, lw=3, solid_capstyle="butt")
        axes.plot(value, len(tasks) + shift, marker, color=colour, mec="white", ms=8)
    axes.axhline(len(tasks) - 0.5, color=palette.GREY, lw=0.5)
    axes.set_yticks(range(len(tasks) + 1), [*tasks, "IQM"])
    axes.set(xlabel="score", ylim=(len(tasks) + 0.5, -0.5))
    _mark_ends(axes)
    return _with_legend(figure, methods)


def profiles(methods: Methods) -> Figure:
    """The share of runs above each score."""
    every = np.concatenate([[0, 1], *(s for m in methods.values() for s in m.by_task.values())])
    evenly = np.linspace(every.min() - 0.05, every.max() + 0.05, 2)
    levels = np.unique([*every, *evenly])
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    for method, colour, marker in _styled(methods):
        share, low, high = statistics.profile(list(method.by_task.values()), levels)
        axes.step(levels, share, where="post", color=colour, marker=marker, markevery=0.2)
        axes.fill_between(levels, low, high, step="post", color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="score", ylabel="runs with a higher score", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _mark_ends(axes)
    return _with_legend(figure, methods)


def curves(methods: Methods) -> Figure:
    """Each run's validation score against its steps, a panel for each task."""
    tasks = _tasks(methods)
    columns = min(len(tasks), 2)
    rows = -(-len(tasks) // columns)
    figure = Figure(figsize=(10, 0.6 + 3 * rows), layout="constrained")
    for place, task in enumerate(tasks, 1):
        axes = figure.add_subplot(rows, columns, place)
        for method, colour, marker in _styled(methods):
            for steps, own in method.curves(task):
                axes.plot(steps, own, color=colour, marker=marker, ms=3, lw=1, alpha=0.7)
        for level in (0, 1):
            axes.axhline(level, color=palette.GREY, ls=":", lw=1)
        axes.set(title=task, xlabel="steps", ylabel="validation score")
        axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return _with_legend(figure, methods)


def _tasks(methods: Methods) -> list[str]:
    return list(next(iter(methods.values())).runs)


def _styled(methods: Methods) -> Iterator[tuple[Scores, str, str]]:
    return zip(methods.values(), cycle(palette.COLOURS), cycle(palette.MARKERS[:-1]), strict=False)


def _mark_ends(axes: Any) -> None:
    for level in (0, 1):
        axes.axvline(level, color=palette.GREY, ls=":", lw=1)
    axes.secondary_xaxis("top").set_ticks([0, 1], ["classical", "regression"])


def _with_legend(figure: Figure, methods: Methods) -> Figure:
    handles = [
        Line2D([], [], color=colour, marker=marker) for _, colour, marker in _styled(methods)
    ]
    legend = figure.legend(
        handles, ["?"] * len(handles), loc="outside lower center", ncols=3, frameon=False
    )
    for text, name in zip(legend.get_texts(), methods, strict=True):  # users' names stay text
        text.set(text=name, parse_math=False)
    return figure
