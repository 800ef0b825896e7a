"""The picture of a comparison: every policy's mean, and how one of them plays an episode."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rh_gym import palette
from rh_gym.envs.rendering import Trace, draw_trace, trace_axes
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.comparison import Comparison
from rh_gym.evaluation.playing import Player

_SAVINGS = {"saving_eur": "saving against static (€)", "saving": "saving against static"}
_SEE_THE_FUTURE = "optpath", "hindsight"


def comparison_figure(
    results: Comparison, policies: dict[str, Any], env: RollingHorizonEnv
) -> Figure:
    """Each policy's mean, and its paired difference from the best online one.

    Below those, that policy plays the episode in which it did most typically, among those in which
    it used up its budget.
    """
    known = (results.every_slot or results.optpath).columns
    column = next(key for key in (*_SAVINGS, "returns") if key in known)
    values = {name: own.columns[column] for name, own in results.policies.items()}
    names = sorted(values, key=lambda name: results.estimate(values[name]).value)
    online = [name for name in names if name.partition(":")[0] not in _SEE_THE_FUTURE]
    best = (online or names)[-1]
    seed, trace = _typical_episode(results, best, values[best], policies[best], env)

    heights = 1.3 + 0.26 * len(names), trace.height_in
    figure = Figure(figsize=(10, sum(heights)), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    bars, leads = top.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    places = range(len(names))
    means = [results.estimate(values[name]).value for name in names]
    colours = [palette.BLUE if name in online else palette.GREY for name in names]
    bars.bar_label(bars.barh(places, means, color=colours), fmt=f"%{results.digits}", padding=4)
    bars.set_yticks(places, names, parse_math=False)
    bars.margins(x=0.15, y=0.02)
    if results.bound is not None:
        bound = results.estimate(results.bound).value
        bars.axvline(bound, color=palette.VERMILION, ls="--", label="online bound")
        bars.legend(loc="lower right")
    bars.set_xlabel(f"{_SAVINGS.get(column, results.return_label)}: {_basis(results)}")
    lead, margin = np.array([results.estimate(values[name] - values[best]) for name in names]).T
    leads.errorbar(lead, places, xerr=np.nan_to_num(margin), fmt="o", ms=4, color=palette.BLACK)
    leads.axvline(0, color=palette.GREY, lw=0.8)
    leads.set_xlabel(f"more than {best}: paired 95% interval", parse_math=False)

    draw_trace(trace_axes(bottom, trace), trace)
    bottom.suptitle(f"{best}, in episode {seed}", parse_math=False)
    return figure


def _typical_episode(
    results: Comparison, name: str, values: Any, policy: Any, env: RollingHorizonEnv
) -> tuple[int, Trace]:
    starts = results[name].iterations
    binding = np.flatnonzero(starts == starts.max())
    place = binding[np.abs(values[binding] - values.mean()).argmin()]
    seed = int(results.sample.seeds[place] if results.sample else results.seed + place)
    return seed, Player(env, np.array([seed], np.uint64)).trace(policy)


def _basis(results: Comparison) -> str:
    sample = results.sample
    if not sample or not sample.stretches:
        return f"mean of {len(results.optpath.returns)} episodes"
    return f"mean of {sample.windows_played} windows"
