"""One or more methods' scores side by side: as a table, as JSON, and as one HTML page."""

import base64
import io
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from rh_gym import files
from rh_gym.checks import InputError
from training.bench import protocol, statistics
from training.bench.scale import shipped_returns
from training.bench.score import Scores

REPORT = "report.html"


@dataclass(frozen=True)
class Standings:
    """Methods by name, which ran on the same tasks with the same steps. ``print`` gives a table."""

    methods: dict[str, Scores]

    def __post_init__(self) -> None:
        (first, one), *others = self.methods.items()
        for name, other in others:
            if (list(one.runs), one.steps) != (list(other.runs), other.steps):
                raise InputError(
                    f"{first} ({_terms(one)}) and {name} ({_terms(other)}) ran under different "
                    "protocols; compare runs with the same --tasks and --steps"
                )

    @property
    def tasks(self) -> list[str]:
        """Those that all have played."""
        return list(next(iter(self.methods.values())).runs)

    @cached_property
    def improvements(self) -> dict[tuple[str, str], statistics.Interval]:
        """For each pair, the probability that a run of the first beats one of the second."""
        scores = {name: list(each.by_task.values()) for name, each in self.methods.items()}
        return {
            (a, b): statistics.improvement(scores[a], scores[b]) for a, b in permutations(scores, 2)
        }

    @property
    def notes(self) -> list[str]:
        """What a reader must know before quoting a score."""
        notes = []
        for name, scores in self.methods.items():
            if scores.departures:
                notes.append(f"Not the protocol: {name} ran with {'; '.join(scores.departures)}.")
            if scores.was_edited:
                notes.append(f"The source of {name} was edited between its runs.")
        return notes

    def __str__(self) -> str:
        header = ["method", *self.tasks, "IQM [95% interval]"]
        rows = [
            [name, *(f"{own.mean():.3f}" for own in each.by_task.values()), f"{each.iqm:.3f}"]
            for name, each in self.methods.items()
        ]
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        table = [header, ["-" * width for width in widths], *rows]
        lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in table]
        beats = [
            f"Probability of improvement of {a} over {b}: {chance:.2f}."
            for (a, b), chance in self.improvements.items()
        ]
        scale = "classical scores 0 and regression 1. A task's figure is the mean over seeds."
        return "\n".join([*lines, "", scale, *beats, *self.notes])

    def as_json(self) -> dict[str, Any]:
        """The content of ``comparison.json``."""
        return {
            "methods": {name: scores.as_json() for name, scores in self.methods.items()},
            "probability_of_improvement": [
                {"of": a, "over": b, "probability": chance.value, "ci95": chance.ci95}
                for (a, b), chance in self.improvements.items()
            ],
        }

    def write_report(self, folder: Path) -> None:
        """Write the page, which holds its own pictures."""
        from jinja2 import Environment, PackageLoader, StrictUndefined

        from training.bench import figures

        templates = Environment(
            loader=PackageLoader("training.bench"), autoescape=True, undefined=StrictUndefined
        )
        page = templates.get_template(REPORT).render(
            standings=self,
            terms=protocol.TASKS,
            ends={task: shipped_returns(task) for task in self.tasks},
            pictures={
                draw.__name__: _inline(draw(self.methods))
                for draw in (figures.scores, figures.profiles, figures.curves)
            },
            median=np.median,
        )
        files.write_text(folder / REPORT, page)


def _terms(scores: Scores) -> str:
    return f"{', '.join(scores.runs)}; {f'{scores.steps:,}' if scores.steps else 'full'} steps"


def _inline(figure: Any) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=files.PICTURE_DPI)
    return base64.b64encode(content.getvalue()).decode()
