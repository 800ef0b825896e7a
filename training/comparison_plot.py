"""The picture of a comparison: every policy's mean, and how one of them plays an episode."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rh_gym import palette
from rh_gym.envs.rendering import draw_trace, trace_axes
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.comparison import Comparison
from rh_gym.evaluation.playing import Player

_SAVINGS = {"saving_eur": "saving against static (€)", "saving": "saving against static"}


def comparison_figure(
    results: Comparison, policies: dict[str, Any], env: RollingHorizonEnv
) -> Figure:
    """Bars with intervals, above the first episode under the best policy other than OptPath."""
    column = next(
        key
        for key in (*_SAVINGS, "returns")
        if key in next(iter(results.policies.values())).columns
    )
    means = {name: results.estimate(own.columns[column]) for name, own in results.policies.items()}
    names = sorted(means, key=lambda name: means[name].value)
    online = [name for name in names if name.partition(":")[0] != "optpath"]
    best = (online or names)[-1]

    trace = Player(env, np.array([results.seed], np.uint64)).trace(policies[best])
    heights = 1.1 + 0.26 * len(names), trace.height_in
    figure = Figure(figsize=(10, sum(heights)), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    axes = top.subplots()
    values, margins = np.array([means[name] for name in names]).T
    colours = [palette.BLUE if name in online else palette.GREY for name in names]
    bars = axes.barh(range(len(names)), values, xerr=np.nan_to_num(margins), color=colours)
    axes.bar_label(bars, fmt=f"%{results.digits}", padding=4)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.margins(x=0.08, y=0.02)
    if results.bound is not None:
        bound = results.estimate(results.bound).value
        axes.axvline(bound, color=palette.VERMILION, ls="--", label="online bound")
        axes.legend(loc="lower right")
    label = _SAVINGS.get(column, results.return_label)
    axes.set_xlabel(f"{label}: {_basis(results)}")

    draw_trace(trace_axes(bottom, trace), trace)
    bottom.suptitle(f"{best}, in episode {results.seed}", parse_math=False)
    return figure


def _basis(results: Comparison) -> str:
    sample = results.sample
    if not sample or not sample.stretches:
        return f"mean of {len(results.optpath.returns)} episodes, 95% interval"
    interval = f"95% interval from {sample.stretches} independent stretches"
    return f"mean of {sample.windows_played} windows, " + (
        interval if sample.stretches > 1 else "too few days for an interval"
    )
