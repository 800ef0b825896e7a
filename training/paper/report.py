"""One self-contained page with the whole study, and each figure and table as a file beside it."""

import base64
import platform
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

import rh_gym
from rh_gym.energy.microgrid import Microgrid
from rh_gym.files import save_figure, write_text
from training.paper.day_figures import ExampleDay, factor_figure
from training.paper.design import OURS, VARIANTS, Findings
from training.paper.ems_claims import ems_claims
from training.paper.exhibit import Exhibit
from training.paper.gain_claims import gain_claims
from training.paper.open_questions import hybrid_table, percentile_sensitivity
from training.paper.study_figures import study_figures
from training.paper.verdicts import Claim, unless_reversed
from training.studies.results import PointResults
from training.tables import write_records

_LIBRARIES = ("gymnasium", "numpy", "scipy", "numba", "pyomo", "highspy", "matplotlib")


def write_report(results: list[PointResults], study: dict[str, Any], folder: Path) -> list[Claim]:
    """Write ``report.html``, the tables and ``figures/``; returns the claims."""
    found = Findings(results)
    by_variant = {v.name: judge(gain_claims, Findings(results, v)) for v in VARIANTS}
    claims = [*by_variant[OURS.name], *judge(ems_claims, found)]
    hybrid = [
        row | {"verdict": unless_reversed(row["verdict"], quick["verdict"])}
        for row, quick in zip(hybrid_table(found), hybrid_table(found.as_quick()), strict=True)
    ]
    write_records(folder / "claims.csv", [asdict(claim) for claim in claims])
    write_records(
        folder / "claims-by-model.csv",
        [{"model": name, **asdict(claim)} for name, own in by_variant.items() for claim in own],
    )
    write_records(folder / "hybrid.csv", hybrid)

    (folder / "figures").mkdir(exist_ok=True)
    exhibits = [factor_figure(), *ExampleDay(found).figures(), *study_figures(found)]
    templates = Environment(
        loader=PackageLoader("training.paper"), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html").render(
        claims=claims,
        by_variant=by_variant,
        figures=[_saved(exhibit, folder / "figures") for exhibit in exhibits],
        hybrid=hybrid,
        sensitivity=_saved(percentile_sensitivity(found), folder / "figures"),
        study=study,
        played_by=sorted({played for point in results for played in point.versions}),
        microgrid=asdict(Microgrid()) if found.ems() else {},
        versions={
            "rh-gym": rh_gym.__version__,
            "Python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
    )
    write_text(folder / "report.html", page)
    return claims


def judge(claims: Callable[[Findings], list[Claim]], found: Findings) -> list[Claim]:
    """The claims, with no verdict that is the opposite of a quick run's."""
    return [
        replace(claim, verdict=unless_reversed(claim.verdict, quick.verdict))
        for claim, quick in zip(claims(found), claims(found.as_quick()), strict=True)
    ]


def _saved(exhibit: Exhibit, folder: Path) -> dict[str, Any]:
    image, table = folder / f"{exhibit.name}.png", folder / f"{exhibit.name}.csv"
    exhibit.figure.suptitle(exhibit.title, fontweight="bold")
    save_figure(exhibit.figure, image)
    write_records(table, exhibit.records)
    png, csv = (base64.b64encode(path.read_bytes()).decode() for path in (image, table))
    return {
        "name": exhibit.name,
        "title": exhibit.title,
        "caption": exhibit.caption,
        "png": png,
        "csv": csv,
    }
