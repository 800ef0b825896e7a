"""Fit the simulator's ``α``, ``β`` and error law to recorded forecasts."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.optimize import isotonic_regression

from rh_gym.checks import InputError, check_integer
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.energy.archive import Archive
from rh_gym.energy.forecasts.days import select_days
from rh_gym.energy.forecasts.laws import ErrorLaw
from rh_gym.energy.forecasts.model import BETA_CURVES, MAX_LEADS, ForecastModel
from rh_gym.energy.scenario import Scenario
from rh_gym.files import PathLike
from rh_gym.slots import SLOT_S, SLOTS_PER_DAY

SMALLEST_BETA = 0.005
"""Leads at which less of the width is gone are not worth simulating."""
FEWEST_ERRORS = 30

_QUANTILES = 201
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted model. Printed, it says what the archive showed and where the model departs from it.

    :param model: for ``forecasts=``; ``model.write`` saves it.
    """

    model: ForecastModel
    findings: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(self.findings)


@dataclass(frozen=True, eq=False)
class _Issues:
    """An archive's rows, with the lead in slots at which each first counts."""

    time_s: Ints
    lead: Ints
    lower: Floats
    width: Floats

    def select(self, keep: Bools) -> "_Issues":
        return _Issues(self.time_s[keep], self.lead[keep], self.lower[keep], self.width[keep])

    @property
    def first(self) -> Bools:
        return np.append(True, np.diff(self.time_s) != 0)

    @property
    def last(self) -> Bools:
        return np.roll(self.first, -1)

    @property
    def rise(self) -> Floats:
        return np.where(self.first, 0, np.diff(self.lower, prepend=0))

    @property
    def narrowing(self) -> Floats:
        return np.where(self.first, 0, -np.diff(self.width, prepend=0))

    def within(self, leads: int) -> "_Issues":
        """Of the rows further ahead, only the latest stays: it is the long-term forecast."""
        return self.select(self.last | (np.roll(self.lead, -1) < leads))


def calibrate(
    archive: Archive | PathLike,
    scenario: Scenario | PathLike | None = None,
    *,
    max_leads: int | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
) -> Calibration:
    """Fit a :class:`ForecastModel` to an archive. Slots count by their energy.

    :param scenario: the measured PV. It shows how often the last interval held, and gives the
        error law where the forecasts are never revised.
    :param max_leads: the longest ``β`` wanted. What narrowed further ahead is taken off ``α``.
    :param start, end: fit only the days from ``start`` up to, but not including, ``end``, to keep
        the others for testing. They are the scenario's local days; without one, UTC's.
    """
    leads = MAX_LEADS if max_leads is None else check_integer("max_leads", max_leads, 1, MAX_LEADS)
    archive = archive if isinstance(archive, Archive) else Archive.read(archive)
    if scenario is not None and not isinstance(scenario, Scenario):
        scenario = Scenario.read(scenario)
    archive, on_days = select_days(archive, scenario, start, end)
    recorded = _issues(archive)
    # Dropping the far leads moves the long-term forecast, so β is fitted again without them.
    leads = len(_fit_beta(recorded.within(leads), leads))
    issues = recorded.within(leads) if not recorded.first.all() else recorded
    half_kwh = issues.width[issues.first].sum() / 2
    long_term_kwh = issues.lower[issues.first].sum() + half_kwh
    alpha = half_kwh / long_term_kwh
    beta = BETA_CURVES["geometric"] if recorded.first.all() else tuple(_fit_beta(issues, leads))
    realised = None if scenario is None else _realised_errors(recorded, scenario)
    errors, on_errors = _fit_errors(issues, realised)
    nesting, on_nesting = _fit_nesting(issues)
    model = ForecastModel(min(float(alpha), 1.0), beta, errors, nesting)
    findings = [
        f"α = {alpha:.3f}, from the long-term forecasts of "
        f"{np.count_nonzero(issues.width[issues.first]):,} slots with sun. No archive shows "
        "whether intervals were wider before its earliest forecast.",
        _describe_beta(recorded, issues, beta),
        on_errors,
        on_nesting,
    ]
    if not recorded.first.all():
        findings += _describe_misfit(archive, recorded, model, long_term_kwh)
    if realised is not None:
        u = realised[0]
        findings.append(
            f"The measured PV is below the last interval in {np.mean(u < -1 - _ROUNDING):.1%} of "
            f"slots with sun and above it in {np.mean(u > 1 + _ROUNDING):.1%}. "
            "Simulated PV is always inside."
        )
    return Calibration(model, (*findings, on_days))


def _issues(archive: Archive) -> _Issues:
    lead = (archive.time_s - archive.issued_s) // SLOT_S
    rows = _Issues(archive.time_s, lead, archive.lower_kwh, archive.upper_kwh - archive.lower_kwh)
    if (lead < 0).all():
        raise InputError("every forecast was issued after its slot began; are the columns swapped?")
    rows = rows.select(lead >= 0)
    # Of two issues within one slot, only the later is ever in force.
    rows = rows.select(rows.last | (np.roll(rows.lead, -1) != rows.lead))
    if not rows.width[rows.first].any():
        raise InputError(
            "the archive's long-term intervals have no width, so there is no α or β to fit; "
            "it needs forecasts with upper_kwh above lower_kwh"
        )
    return rows


def _fit_beta(issues: _Issues, leads: int) -> Floats:
    """The share of the long-term width that is gone at each lead, never rising with the lead."""
    gone = np.bincount(np.minimum(issues.lead, leads), issues.narrowing, leads + 1)[:leads]
    share = np.cumsum(gone[::-1])[::-1] / (issues.width[issues.first].sum() or np.inf)
    beta = isotonic_regression(share, increasing=False).x.clip(0, 1).round(9)
    return beta[: max(np.count_nonzero(beta >= SMALLEST_BETA), 1)]


def _revision_errors(issues: _Issues) -> tuple[Floats, Bools]:
    """``u`` of each row, and where it has one: a bound rises by ``narrowing · (1 + u) / 2``."""
    narrowing = issues.narrowing
    narrows = narrowing > _ROUNDING * issues.width.max()
    return 2 * issues.rise / np.where(narrows, narrowing, np.inf) - 1, narrows


def _realised_errors(issues: _Issues, scenario: Scenario) -> tuple[Floats, Floats]:
    """``u`` of each measurement in its last interval, and that interval's width."""
    last = issues.select(issues.last & (issues.width > 0) & np.isin(issues.time_s, scenario.utc_s))
    if not len(last.time_s):
        raise InputError(
            f"the scenario, from {scenario.stamp(0)} to {scenario.stamp(-1)}, has none of the "
            "slots with sun that the archive forecasts"
        )
    measured_kwh = scenario.pv_kwh[np.searchsorted(scenario.utc_s, last.time_s)]
    return 2 * (measured_kwh - last.lower) / last.width - 1, last.width


def _fit_errors(issues: _Issues, realised: tuple[Floats, Floats] | None) -> tuple[ErrorLaw, str]:
    u, narrows = _revision_errors(issues)
    u, weights, origin = u[narrows], issues.narrowing[narrows], "revisions that narrow an interval"
    if len(u) < FEWEST_ERRORS and realised is not None:
        (u, weights), origin = realised, "measurements"
    if len(u) < FEWEST_ERRORS:
        return ErrorLaw.of("uniform"), (
            f"Errors: not identified, so uniform. That takes {FEWEST_ERRORS} revisions that narrow "
            "an interval, or a scenario with as many measurements."
        )
    levels = np.linspace(0, 1, _QUANTILES)
    quantiles = np.quantile(u.clip(-1, 1), levels, weights=weights, method="inverted_cdf")
    law = ErrorLaw.from_quantiles(quantiles)
    return law, (
        f"Errors: mean {law.mean:.2f}, sd {quantiles.std():.2f}, from {len(u):,} {origin}. "
        f"{np.mean(np.abs(u) > 1 + 1e-3):.0%} lie outside [-1, 1] and were moved to its ends."
    )


def _fit_nesting(issues: _Issues) -> tuple[str, str]:
    """``anchored`` reuses a slot's ``u`` at every lead; ``independent`` draws it afresh."""
    u, narrows = _revision_errors(issues)
    pairs = np.flatnonzero(narrows[:-1] & narrows[1:])
    earlier, later = u.clip(-1, 1)[pairs], u.clip(-1, 1)[pairs + 1]
    if len(pairs) < FEWEST_ERRORS or min(earlier.std(), later.std()) < _ROUNDING:
        return "independent", "Nesting: not identified, so independent."
    correlation = np.corrcoef(earlier, later)[0, 1]
    nesting = "anchored" if correlation > 0.5 else "independent"
    return (
        nesting,
        f"Nesting: {nesting}; a slot's successive errors correlate by {correlation:.2f}.",
    )


def _describe_beta(recorded: _Issues, issues: _Issues, beta: tuple[float, ...]) -> str:
    if recorded.first.all():
        return "β: not identified, since no forecast is ever revised; the default curve stands in."
    if beta[0] < SMALLEST_BETA:
        return "β = 0: intervals do not narrow over these leads, so simulated gains will be nil."
    seen = np.unique(issues.lead[issues.narrowing != 0])
    runs = np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1)
    spans = [f"{run[0]}" + (f"-{run[-1]}" if len(run) > 1 else "") for run in runs]
    shown = np.unique(np.linspace(0, len(beta) - 1, 5).round().astype(int))
    samples = ", ".join(f"{beta[lead]:.3f} at {lead}" for lead in shown)
    text = (
        f"β has {len(beta)} leads of 15 minutes: {samples}. "
        f"Leads at which widths are revised: {', '.join(spans[:8])}{', ...' * (len(spans) > 8)}."
    )
    if len(seen) < len(beta):
        text += f" At the other {len(beta) - len(seen)} the archive shows nothing, and β is flat."
    return text


def _describe_misfit(
    archive: Archive, recorded: _Issues, model: ForecastModel, long_term_kwh: float
) -> list[str]:
    failures = archive.nesting_failures()
    rise, days = recorded.rise, len(np.unique(recorded.time_s)) / SLOTS_PER_DAY
    simulated_kwh = long_term_kwh * model.alpha * model.beta[0] * (1 + model.errors.mean)
    findings = [
        f"Simulated intervals always nest. Here the lower bound falls in "
        f"{failures['lower_falls']:.0%} of daylight slots and the upper bound rises in "
        f"{failures['upper_rises']:.0%}.",
        f"Recorded lower bounds rise by {rise.clip(0).sum() / days:,.1f} kWh a day and fall by "
        f"{np.abs(rise.clip(None, 0).sum()) / days:,.1f}; the model's rise by "
        f"{simulated_kwh / days:,.1f} and never fall.",
    ]
    moved = np.bincount((recorded.time_s // SLOT_S - recorded.lead) % SLOTS_PER_DAY, np.abs(rise))
    busiest = np.sort(moved)[-4:].sum() / (moved.sum() or 1)
    if busiest > 0.4:
        findings.append(
            f"{busiest:.0%} of that movement arrives in at most four slots of the day. The model "
            "spreads it out, so the best times to start differ: test policies on the archive."
        )
    return findings
