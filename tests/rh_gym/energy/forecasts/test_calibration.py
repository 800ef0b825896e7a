import numpy as np
import pytest

from rh_gym import Archive, ForecastModel, InputError, Problem, Scenario, Settings, calibrate
from rh_gym.energy.forecasts.laws import ErrorLaw

DAYS = 20


def simulate(model):
    """An episode's every interval as an archive, and its realised PV as a scenario."""
    problem = Problem(Settings(days=DAYS, forecasts=model))
    episode, scenario, leads = problem.episode(3), problem.scenario, len(model.beta)
    slots = np.arange(leads, problem.slots)
    time_s, p = scenario.utc_s[slots], scenario.pv_kwh[slots]
    lower = p * (1 - model.alpha)
    rows = [(time_s - 86_400, time_s, lower, p * (1 + model.alpha))]
    for lead in reversed(range(leads)):
        lower = lower + episode.rises[slots - lead, lead]
        width = 2 * p * model.alpha * (1 - model.beta[lead])
        # Issued within the slot before, a forecast first counts at this lead.
        rows.append((time_s - 900 * lead - 100, time_s, lower, lower + width))
    archive = Archive(*map(np.concatenate, zip(*rows, strict=True)))
    return archive, Scenario(scenario.utc_s, scenario.offset_s, episode.realised_pv_kwh)


def rows_of(archive, keep):
    columns = (archive.issued_s, archive.time_s, archive.lower_kwh, archive.upper_kwh)
    return Archive(*(values[keep] for values in columns))


def distance(law: ErrorLaw, other: ErrorLaw):
    levels = np.linspace(0.005, 0.995, 100)
    ours, theirs = (
        np.interp(levels, np.linspace(0, 1, len(table) + 1), [*table[:, 0], table[-1].sum()])
        for table in (law.table, other.table)
    )
    return np.abs(ours - theirs).mean()


@pytest.mark.parametrize(
    "model",
    [
        ForecastModel(),
        ForecastModel(0.4, "linear", "shifted"),
        ForecastModel(0.1, [0.5, 0.5, 0.2], "normal"),
        ForecastModel(errors="normal", nesting="anchored"),
    ],
)
def test_recovers_the_model_that_made_the_archive(model):
    fitted = calibrate(*simulate(model))
    assert fitted.model.alpha == pytest.approx(model.alpha)
    assert fitted.model.beta == pytest.approx(model.beta, abs=1e-8)
    assert distance(fitted.model.errors, model.errors) < 0.04
    assert fitted.model.nesting == model.nesting
    assert "falls in 0%" in str(fitted)
    assert "below the last interval in 0.0%" in str(fitted)


def test_leads_that_the_archive_lacks_are_flat_and_reported():
    model = ForecastModel()
    archive, _ = simulate(model)
    lead = (archive.time_s - archive.issued_s) // 900
    fitted = calibrate(rows_of(archive, np.isin(lead, [2, 5, 96])))
    assert fitted.model.beta == pytest.approx([model.beta[2]] * 3 + [model.beta[5]] * 3)
    assert "revised: 2, 5. At the other 4" in str(fitted)


def test_cutting_beta_keeps_the_widths_of_the_leads_that_stay():
    model = ForecastModel()
    cut = calibrate(simulate(model)[0], max_leads=3).model
    widths = model.alpha * (1 - np.array(model.beta[:4]))
    assert cut.alpha * (1 - np.array([*cut.beta, 0])) == pytest.approx(widths, rel=0.01)


def test_a_single_issue_identifies_no_beta_and_takes_errors_from_measurements():
    model = ForecastModel(errors="shifted")
    archive, measured = simulate(model)
    last = rows_of(archive, archive.time_s - archive.issued_s < 900)
    assert "Errors: not identified" in str(calibrate(last))
    fitted = calibrate(last, measured)
    assert "β: not identified" in str(fitted)
    assert distance(fitted.model.errors, model.errors) < 0.04


def test_intervals_that_widen_give_no_gain():
    fitted = calibrate(Archive([0, 900], [1800, 1800], [2, 1], [3, 4]))
    assert fitted.model.beta == (0,)
    assert "do not narrow" in str(fitted)
    assert "falls in 100%" in str(fitted)


def test_intervals_that_close_on_the_measurement_give_a_beta_of_one():
    assert calibrate(Archive([0, 1800], [1800, 1800], [1, 2], [3, 2])).model.beta == (1,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Archive([0], [900], [1], [1]),), "no width"),
        ((Archive([1800], [900], [1], [2]),), "issued after"),
        ((Archive([0], [900], [1], [2]), Scenario.builtin()), "none of the slots"),
    ],
)
def test_archives_that_cannot_be_fitted(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(*arguments)
