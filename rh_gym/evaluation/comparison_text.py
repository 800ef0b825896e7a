"""A :class:`rh_gym.Comparison` as a table with notes."""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rh_gym.evaluation.estimates import UNDEFINED
from rh_gym.evaluation.scoring import CAR_MEASURES, COST_MEASURES

_WHAT = "what it is"
_ROUNDING = 0.005  # of euros and kWh, as the table shows them


def table(results: Any, explain: Callable[[str], str] | None) -> str:
    """A row for each policy, and the notes that are needed to read them."""
    rows = [_row(results, name) for name in results.policies]
    if explain and any(map(explain, results.policies)):
        rows = [row | {_WHAT: explain(row["policy"])} for row in rows]
    notes = [*_sample_notes(results), *_reward_notes(results), *_bill_notes(results)]
    notes += _bound_notes(results)
    if any(UNDEFINED in row.values() for row in rows) and not results.accrues:
        notes.append("A share is left out where its divisor is negative or may be zero.")
    return "\n".join([*markdown_table(rows), "", *notes])


def _has_any(results: Any, key: str) -> bool:
    everyone = (*results.policies.values(), results.every_slot or results.optpath)
    return any(np.max(own.columns.get(key, 0)) > _ROUNDING for own in everyone)


def _row(results: Any, name: str) -> dict[str, str]:
    figures = results.measures(name)
    if "cost" in figures:
        row = {key: f"{figures[key]:{results.digits}}" for key in COST_MEASURES}
        row["of every slot's"] = f"{figures['share_of_every_slot_saving']:.2f}"
    elif results.every_slot:
        row = {
            "bill €": f"{figures['cost_eur']:.2f}",
            "saving €": f"{figures['saving_eur']:.2f}",
            "of every slot's": f"{figures['share_of_every_slot_saving']:.2f}",
            "of static's bill": f"{figures['share_of_static_bill']:.1%}",
            "PV usage": f"{figures['pv_usage'].value:.1%}",
        }
        for key in filter(partial(_has_any, results), ("shortfall_kwh", *CAR_MEASURES)):
            row[key.replace("_kwh", " kWh")] = f"{figures[key]:.2f}"
    else:
        heading = "return" if results.reward_of else f"gain {results.settings.gain_unit}".strip()
        row = {
            heading: f"{results.mean(name):{results.digits}}",
            "of OptPath": f"{results.ratio_to_optpath(name):.4f}",
        }
    if results.bound is not None:
        row["below bound"] = f"{figures['gap_to_bound']:.4f}"
    reference = "ar" if "ar" in results.policies else next(iter(results.policies))
    if len(results.policies) > 1:
        lead = results.difference(name, reference)
        row[f"vs {reference}"] = "" if name == reference else f"{lead:+{results.digits}}"
    starts = results.estimate(results[name].iterations).value
    return {"policy": name, **row, "starts": f"{starts:.1f}"}


def _sample_notes(results: Any) -> Iterator[str]:
    count = len(results.optpath.returns)
    which = ", the first in each window" * bool(results.sample and results.sample.every_window)
    k = "no budget" if results.settings.budget is None else f"k = {results.settings.budget}"
    yield (
        f"{count} episode{'s' * (count > 1)} from seed {results.seed_asked}{which}, "
        f"{k}. ± is a 95% interval; differences are paired."
    )
    if results.sample:
        yield from results.sample.notes()
    elif results.settings.forecasts is not None:
        yield (
            "These results do not record their windows. If the forecasts are an archive, "
            "the intervals are too narrow: evaluate again."
        )


def _reward_notes(results: Any) -> Iterator[str]:
    if not results.reward_of:
        return
    best = results.estimate(results.optpath.returns)
    if results.settings.controller is not None:
        yield f"Returns are those of {results.reward_of}, in its own unit."
        return
    yield f"Returns are those of {results.reward_of}, in its own unit. " + (
        f"OptPath returns {best:{results.digits}}; it is the best schedule for the gain, and "
        "need not be for this reward."
        if math.isfinite(best.value)
        else "OptPath cannot act there."
    )
    if results.accrues:
        yield "It also comes without a start, as a cost does, so it has no share of OptPath."


def _bill_notes(results: Any) -> Iterator[str]:
    if not results.every_slot:
        return
    most = results.every_slot.columns
    if "cost" in most:
        gap = results.settings.min_gap or 1
        when = "at every slot" if gap == 1 else f"every {gap} slots, as often as min_gap allows,"
        yield (
            f"Savings are against static. A start {when} saves "
            f"{results.estimate(most['saving']):{results.digits}}."
        )
        return
    yield (
        "Savings are against static, and a share of its bill is of that bill's size. "
        f"A start at every slot saves {results.estimate(most['saving_eur']):.2f} € and uses "
        f"{results.estimate(most['pv_usage']).value:.1%} of PV."
    )
    rivals = {"optpath": results.optpath, **results.policies}
    savings = {"static": np.zeros(1)} | {k: v.columns["saving_eur"] for k, v in rivals.items()}
    leads = {name: results.estimate(eur - most["saving_eur"]) for name, eur in savings.items()}
    cheapest = max(leads, key=lambda name: leads[name].value)
    if leads[cheapest].value > _ROUNDING:
        yield (
            "A start at every slot is not the cheapest: "
            f"{cheapest} pays {leads[cheapest]:.2f} € less."
        )
    if _has_any(results, "unserved_kwh"):
        yield "Unserved is charge that cars left without; the bill has it at unserved_eur_mwh."
    if _has_any(results, "unplanned_kwh"):
        yield "Unplanned is what cars drew at full power, before a plan knew of them."
    if _has_any(results, "shortfall_kwh"):
        yield (
            "Shortfall is PV that a plan counted on and did not get, "
            f"{results.estimate(most['shortfall_kwh']):.2f} kWh with a start at every slot. "
            "The microgrid's shortfall_factor sets its price."
        )


def _bound_notes(results: Any) -> Iterator[str]:
    if results.bound is not None:
        share = results.share(results.bound, results.optpath.returns)
        bound = results.estimate(results.bound)
        most = f"{bound:{results.digits}} {results.settings.gain_unit}".strip()
        of_optpath = f", {share:.4f} of OptPath" if np.isfinite(share.value) else ""
        yield f"No online policy can expect more than {most}{of_optpath}."


def markdown_table(rows: list[dict[str, str]]) -> list[str]:
    """The lines of a table, without the columns in which nothing is defined."""
    table = Table(box=box.MARKDOWN)
    headings = [key for key in rows[0] if any(row[key] != UNDEFINED for row in rows)]
    for heading in headings:
        table.add_column(Text(heading), justify="left" if heading in ("policy", _WHAT) else "right")
    for row in rows:
        table.add_row(*(Text(row[heading]) for heading in headings))
    output = io.StringIO()
    Console(file=output, width=10_000, color_system=None, force_jupyter=False).print(table)
    return [line.rstrip() for line in output.getvalue().splitlines() if line.strip()]
