"""The paper's Figures 2–5: the factors, and how thresholds play one day."""

from typing import Any

import numpy as np

import baselines
from baselines.factors import FACTORS, Factor
from rh_gym import palette
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.estimates import mean
from rh_gym.evaluation.playing import Player
from rh_gym.evaluation.policy import Lineup
from training.paper.design import Findings, best, reporting
from training.paper.exhibit import Exhibit, legend, panels, style


def factor_figure() -> Exhibit:
    """Figure 2."""
    figure, (by_use, by_wait) = panels(2, sharey=True)
    x, since = np.linspace(0, 1, 17), np.arange(17)
    records = []
    for i, name in enumerate(FACTORS):
        values = np.broadcast_to(Factor(name)(since, x), x.shape)
        if name == "stepwise":
            by_wait.plot(since, values, drawstyle="steps-mid", label=name, ms=4, **style(i))
        else:
            by_use.plot(x, values, label=name, ms=4, **style(i))
        along = ("slots_since_start", since) if name == "stepwise" else ("budget_used", x)
        records += [
            {"factor": name, along[0]: a, "value": v} for a, v in zip(along[1], values, strict=True)
        ]
    by_use.set(xlabel="budget used, x (share of k)", ylabel="factor f (multiple of τ)")
    by_wait.set(xlabel="time since the last start (slots)")
    legend(figure)
    caption = "Equations (10)–(13) with L = 0.8, U = 1.2, c = 2.5 and R = 8."
    return Exhibit("figure-02", "Figure 2. The factors", caption, figure, records)


class ExampleDay:
    """The first one-day episode that played no part in choosing the best percentile."""

    def __init__(self, found: Findings) -> None:
        self.point = found.at("one day", days=1)
        self.seeds = self.point.seeds[len(self.point.seeds) // 2 :][:1]
        self.env = RollingHorizonEnv(days=1)

    def figures(self) -> list[Exhibit]:
        """Figures 3, 4 and 5."""
        return [self._tuned(), self._extremes(), self._optimal()]

    def _tuned(self) -> Exhibit:
        figure, (axes,) = panels()
        policy = best(self.point, self.point.policies)
        static = self._trace("static")
        hours = np.arange(len(static.contributions)) / 4
        axes.plot(
            hours, static.contributions, ":", color=palette.GREEN, label="mandatory start only"
        )
        records, summary = self._play(axes, policy)
        records += self._records("static", static)
        legend(figure)
        return Exhibit(
            "figure-03", "Figure 3. A constant threshold on one day", summary, figure, records
        )

    def _extremes(self) -> Exhibit:
        figure, axes = panels(2, sharey=True)
        low, low_summary = self._play(axes[0], self.point.policies[0])
        high, high_summary = self._play(axes[1], self.point.policies[-1])
        legend(figure)
        caption = f"Left: {low_summary} Right: {high_summary}"
        return Exhibit(
            "figure-04", "Figure 4. A low and a high threshold", caption, figure, low + high
        )

    def _optimal(self) -> Exhibit:
        figure, (axes,) = panels()
        trace = self._trace("optpath")
        gains = trace.contributions
        least = gains[trace.starts].min()
        self._draw(axes, trace, least, "least optimal contribution")
        above = np.flatnonzero(gains >= least)
        rings = {"mfc": "none", "ms": 11, "color": palette.BLACK}
        axes.plot(above / 4, gains[above], "s", label="at or above it", **rings)
        legend(figure)
        caption = (
            f"OptPath gains {gains[trace.starts].sum():.2f} kWh on this day, and "
            f"{mean(reporting(self.point.optpath_kwh)):.2f} kWh on average. It skips "
            f"{len(above) - len(trace.starts)} slots whose contribution reaches its least one, "
            "where a constant threshold would start."
        )
        records = self._records("optpath", trace, threshold_kwh=least)
        return Exhibit("figure-05", "Figure 5. The optimal starts", caption, figure, records)

    def _policy(self, text: str) -> Any:
        name, params = baselines.parse(text)
        return baselines.make(name, self.env, **params)

    def _trace(self, text: str) -> Any:
        return Player(self.env, self.seeds).trace(self._policy(text))

    def _play(self, axes: Any, text: str) -> tuple[list[dict[str, Any]], str]:
        policy, trace, problem = self._policy(text), self._trace(text), self.env.problem
        (tau,) = policy.thresholds(Lineup(problem, self.seeds, problem.windows(self.seeds)))
        self._draw(axes, trace, tau, "threshold")
        summary = (
            f"AR at percentile {policy.percentile} (τ = {tau:.2f} kWh) makes {len(trace.starts)} "
            f"starts and gains {trace.contributions[trace.starts].sum():.2f} kWh in episode "
            f"{self.seeds[0]}; its mean is {mean(reporting(self.point.of(text))):.2f} kWh."
        )
        return self._records(text, trace, threshold_kwh=tau), summary

    @staticmethod
    def _draw(axes: Any, trace: Any, level: float, level_label: str) -> None:
        gains = trace.contributions
        axes.plot(np.arange(len(gains)) / 4, gains, color=palette.BLUE, label="contribution")
        axes.axhline(level, color=palette.ORANGE, ls="--", label=level_label)
        axes.plot(
            trace.starts / 4, gains[trace.starts], "o", color=palette.VERMILION, label="start"
        )
        axes.axvline(trace.mandatory[0] / 4, color=palette.GREY, ls="-.", lw=1, label="mandatory")
        axes.set(xlabel="time of day (h)", ylabel="contribution (kWh)", xlim=(4, 22))

    @staticmethod
    def _records(policy: str, trace: Any, **more: float) -> list[dict[str, Any]]:
        return [
            {
                "policy": policy,
                "slot": t,
                "contribution_kwh": c,
                "start": int(t in trace.starts),
                **more,
            }
            for t, c in enumerate(trace.contributions.tolist())
        ]
