"""How many starts are needed? Policies' results against the budget, on common episodes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rh_gym import palette
from rh_gym.arguments import Arguments
from rh_gym.compiled import Floats, Seeds
from rh_gym.evaluation.comparison_text import markdown_table
from rh_gym.evaluation.evaluating import chunk_episodes
from rh_gym.evaluation.playing import Player, check_policies
from rh_gym.evaluation.sampling import Sample
from rh_gym.evaluation.scoring import Outcomes
from rh_gym.files import to_json
from rh_gym.problem import Problem
from rh_gym.workers import spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def usual_budgets(problem: Problem) -> list[int]:
    """1, 2, 4, 8 and 16 free starts, for each day where there are days, as far as they fit."""
    days = problem.settings.days if problem.timeline.dated else 1
    most = len(problem.rules.spaced(0, range(problem.slots)))
    budgets = (problem.mandatory_count + days * 2**doubled for doubled in range(5))
    return sorted({min(budget, most) for budget in budgets})


def with_budget(problem: Problem, budget: int) -> Problem:
    """The same episodes under another budget."""
    unset = Arguments.iterations_per_day
    return Problem(replace(problem.settings, budget=budget, iterations_per_day=unset))


@dataclass(frozen=True)
class BudgetCurve:
    """What each episode saves against ``static``, or else gains.

    :param values: by policy, as ``[budget, episode]``.
    :param most: what a start at every slot saves; ``None`` where the reward is a gain.
    """

    problem: Problem
    sample: Sample
    budgets: list[int]
    values: dict[str, Floats]
    most: Floats | None

    @staticmethod
    def of(
        policies: dict[Problem, dict[str, Any]],
        sample: Sample,
        jobs: int = 1,
        progress: Callable[[int], None] = lambda _: None,
    ) -> "BudgetCurve":
        """Play the policies that were made for each of :func:`with_budget`'s problems."""
        first, most = next(iter(policies)), None
        order = np.concatenate(chunks := _chunks(first, sample.seeds))
        rows: list[dict[str, Floats]] = []
        for problem, named in policies.items():
            check_policies(named, problem)
            work, parts = partial(_play, problem, named, problem is first and first.solves), []
            for part in spread(work, [sample.seeds[chunk] for chunk in chunks], jobs):
                parts.append(part)
                progress(part.shape[1])
            played = np.hstack(parts)[:, order.argsort()]
            most = played[-1] if len(played) > len(named) else most
            rows.append(dict(zip(named, played, strict=False)))
        values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return BudgetCurve(first, sample, [each.budget for each in policies], values, most)

    @property
    def label(self) -> str:
        """What the values are, with their unit."""
        if not self.problem.solves:
            return self.problem.settings.return_label
        return "saving against static" + " (€)" * self.problem.settings.uses_ems

    def to_json(self) -> str:
        """The text that ``rh-gym budget --json`` writes."""
        content = {
            "settings": self.problem.settings.describe() | {"budget": None},
            "sample": self.sample.as_json(),
            "measure": self.label,
            "budgets": self.budgets,
            "policies": {name: list(map(self._entry, rows)) for name, rows in self.values.items()},
            "every_slot": None if self.most is None else self.sample.mean(self.most).as_json(),
        }
        return to_json(content)

    def __str__(self) -> str:
        size = max(np.abs(rows.mean(axis=1)).max() for rows in self.values.values()) or 1.0
        decimals = 2 - int(np.floor(np.log10(size)))
        digits = f".{max(decimals, 0)}f" if abs(decimals) < 9 else ".2e"
        rows = [{"budget": str(budget)} for budget in self.budgets]
        for name, values in self.values.items():
            for row, own in zip(rows, values, strict=True):
                row[name] = f"{self.sample.mean(own):{digits}}"
                if self.most is not None:
                    share = self.sample.ratio(own, self.most).value
                    row[name] += f" ({share:.0%})" * bool(np.isfinite(share))
        notes = [f"The {self.label} in {len(self.sample)} episodes. ± is a 95% interval."]
        if self.most is not None:
            most = self.sample.mean(self.most)
            notes += [
                f"A start at every slot saves {most:{digits}}. "
                "In brackets is the share of that, where it surely saves anything."
            ]
        return "\n".join([*markdown_table(rows), "", *notes, *self.sample.notes()])

    def figure(self) -> "Figure":
        """A line for each policy, with its 95% band."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7.5, 4.8), layout="constrained")
        axes = figure.subplots()
        for place, (name, rows) in enumerate(self.values.items()):
            colour, marker = (each[place % 8] for each in (palette.COLOURS, palette.MARKERS))
            means, margins = np.array([self.sample.mean(row) for row in rows]).T
            axes.plot(self.budgets, means, marker=marker, color=colour, label=name)
            band = means - margins, means + margins
            axes.fill_between(self.budgets, *band, color=colour, alpha=0.12, lw=0)
        if self.most is not None and (most := self.sample.mean(self.most).value) > 0:
            axes.axhline(most, color=palette.GREY, ls="--", label="a start at every slot")
        if 0 < 8 * self.budgets[0] < self.budgets[-1]:
            axes.set_xscale("log")
        axes.set(xlabel="budget: starts in an episode", ylabel=self.label)
        axes.set_xticks(self.budgets, map(str, self.budgets))
        axes.minorticks_off()
        axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
        axes.set_title(f"Means of {len(self.sample)} episodes, with 95% intervals")
        for text in figure.legend(loc="outside lower center", ncols=3, frameon=False).get_texts():
            text.set_parse_math(False)
        return figure

    def _entry(self, values: Floats) -> dict[str, Any]:
        entry: dict[str, Any] = {"values": values.tolist(), **self.sample.mean(values).as_json()}
        if self.most is not None:
            entry["share_of_every_slot_saving"] = self.sample.ratio(values, self.most).as_json()
        return entry


def _chunks(problem: Problem, seeds: Seeds) -> list[Any]:
    chunks = list(chunk_episodes(problem, seeds, 1000))
    if problem.solves:  # a few at a time, so that sending the policies is a small part of the work
        return np.array_split(np.concatenate(chunks), -(-len(seeds) // 8))
    return chunks


def _play(problem: Problem, policies: dict[str, Any], every_slot: bool, seeds: Seeds) -> Floats:
    """``[policy, episode]``, and last a start at every slot if that is asked for."""
    player = Player(problem, seeds)
    outcomes = [player.play(policy) for policy in policies.values()]
    outcomes += player.score.table([])[-1:] if every_slot else []
    return np.array(list(map(_measure, outcomes)))


def _measure(outcomes: Outcomes) -> Floats:
    columns = outcomes.columns
    return next(columns[key] for key in ("saving_eur", "saving", "returns") if key in columns)
