"""The paper's claims about the bill (its section 5.3), under uniform errors."""

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.evaluation.estimates import Estimate, mean, ratio
from training.paper.design import REFERENCES, Findings, best, choosing, reporting
from training.paper.verdicts import NOT_COMPARABLE, Claim, ever, every, within
from training.studies.results import PointResults

MIRROR = -0.9
"""Ours: two measures mirror each other if their correlation is this or lower."""


def ems_claims(found: Findings) -> list[Claim]:
    """All of them; none if the EMS was left out."""
    if not found.ems():
        return []
    return [
        _saving(found, "classical", 0.85),
        _saving(found, "dynamic", 0.5),
        _cheaper(found, "classical"),
        _cheaper(found, "dynamic"),
        _mirror(found.ems()),
        _no_bound(found),
    ]


def online(point: PointResults) -> list[str]:
    """The AR and HR policies of a point."""
    return [policy for policy in point.policies if policy not in REFERENCES]


def _lead(point: PointResults, rival: str) -> Floats:
    """What the best AR or HR saves against a rival, by episode."""
    return point.of(best(point, online(point))) - point.of(rival)


def _best_budget(found: Findings, rival: str) -> PointResults:
    return max(found.ems(), key=lambda point: choosing(_lead(point, rival)).mean())


def _saving(found: Findings, rival: str, claimed: float) -> Claim:
    point = _best_budget(found, rival)
    saving, bill = reporting(_lead(point, rival)), reporting(point.of(rival, "cost_eur"))
    share = ratio(saving, bill * np.sign(bill.mean()))
    every_slot = next(other for other in found.points if other.grid == "every slot")
    of_most = ratio(saving, reporting(every_slot.of("classical", "saving_eur")))
    shares = {"that bill's size": share, "the every-slot saving": of_most}
    return Claim(
        f"Online scheduling cuts the bill of the {rival} rolling horizon by {claimed:.0%}.",
        f"{claimed:.0%}",
        f"{mean(saving):.2f} € off a bill of {mean(bill):.2f} €, at "
        f"{point.settings['iterations_per_day']} a day"
        + "".join(f"; {s:.1%} of {whole}" for whole, s in shares.items() if np.isfinite(s.value)),
        "None: the paper divides by a bill that we cannot rebuild, and a bill near zero makes any "
        "share large. Ours is at the best budget and percentile.",
        NOT_COMPARABLE,
    )


def _cheaper(found: Findings, rival: str) -> Claim:
    savings = {
        point.settings["iterations_per_day"]: mean(reporting(_lead(point, rival)))
        for point in found.ems()
    }
    return Claim(
        f"Online scheduling is cheaper than the {rival} rolling horizon.",
        "cheaper",
        "it saves " + ", ".join(f"{eur:+.2f} € at {k}" for k, eur in savings.items()) + " a day",
        "At every budget, the best AR or HR has a positive paired saving.",
        every(within(saving, low=0) for saving in savings.values()),
    )


def _mirror(points: list[PointResults]) -> Claim:
    costs, usages = (
        np.array([point.of(policy, measure) for point in points for policy in online(point)])
        for measure in ("cost_eur", "pv_usage")
    )

    def correlation(episodes: np.ndarray) -> float:
        return np.corrcoef(costs[:, episodes].mean(axis=1), usages[:, episodes].mean(axis=1))[0, 1]

    episodes = np.arange(costs.shape[1])
    whole = correlation(episodes)
    left_out = np.array([correlation(np.delete(episodes, i)) for i in episodes])
    # The jackknife's pseudo-values have the spread of the correlation.
    estimate = Estimate(whole, mean(len(episodes) * whole - (len(episodes) - 1) * left_out).margin)
    return Claim(
        "PV usage mirrors the bill.",
        "in close detail",
        f"correlation {estimate:.3f}",
        f"Over all points of AR and HR, mean bill and mean usage correlate below {MIRROR}.",
        within(estimate, high=MIRROR),
    )


def _no_bound(found: Findings) -> Claim:
    point = _best_budget(found, "optpath")
    lead = reporting(_lead(point, "optpath"))
    often, verdict = ever(lead > 0.005)
    return Claim(
        "OptPath is no bound on the bill.",
        "beaten in a few cases",
        f"beaten in {often}, at {point.settings['iterations_per_day']} a day; "
        f"the online policy's mean lead is {mean(lead):+.2f} €",
        "The best AR or HR is at least half a cent cheaper than OptPath in some episode.",
        verdict,
    )
