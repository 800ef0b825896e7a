"""``rh-gym import``, and ``rh-gym calibrate`` on what it writes."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from rh_gym import Archive, ForecastModel, InputError, Scenario
from training.cli import app

ZONE = "Europe/Brussels"
IMPORT = f"import --timezone {ZONE} --out out.csv "
ISSUES = ("Week-ahead", "Day Ahead 11AM", "Day-ahead 6PM", "Most recent")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def imported(flags):
    run(IMPORT + flags)
    return Scenario.read("out.csv")


def write(name, columns, step="15min", start="2021-04-13"):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range(start, periods=len(frame), freq=step, tz=ZONE)
    frame.to_csv(name)


def write_issues():
    columns = {"Measured": np.full(100, 8.0)}
    for order, issue in enumerate(ISSUES):
        columns[f"{issue} P10"] = np.full(100, 4.0 + order)
        columns[f"{issue} P90"] = np.full(100, 12.0 - order)
    columns["Week-ahead P10"][0] = np.nan
    write("issues.csv", columns, start="2025-10-26")


@pytest.mark.parametrize("minutes", [1, 5, 10, 15, 20, 30, 60])
@pytest.mark.parametrize(("unit", "factor"), [("W", 1e-3), ("MW", 1e3), ("Wh", 1e-3), ("kWh", 1)])
def test_each_hours_energy_is_conserved(minutes, unit, factor):
    values = np.random.default_rng(0).uniform(0, 9, 180 // minutes)
    write("pv.csv", {f"PV [{unit}]": values}, f"{minutes}min")
    energy_kwh = values * factor * (1 if unit.endswith("h") else minutes / 60)
    hourly_kwh = imported("--pv pv.csv --pv-scale 2").pv_kwh.reshape(3, 4).sum(1)
    assert hourly_kwh == pytest.approx(2 * energy_kwh.reshape(3, -1).sum(1))


def test_series_are_joined_where_they_overlap_and_prices_repeat_or_average():
    write("pv.csv", {"kW": [4] * 12})
    write("load.csv", {"use": [1, 2]}, "60min", "2021-04-13 01:00")
    write("ahead.csv", {"€/kWh": [0.5, -0.25, 0.125]}, "60min")
    write("intraday.csv", {"price": [10, 20, 60] * 20}, "5min")
    files = "--pv pv.csv --load load.csv --load-unit kwh --day-ahead ahead.csv"
    summary = run(f"{IMPORT} {files} --intraday intraday.csv --plot plot.png")
    scenario = Scenario.read("out.csv")
    assert scenario.stamp(0) == "2021-04-13T01:00:00+02:00"
    assert {name: values.tolist() for name, values in scenario.columns.items()} == {
        "pv_kwh": [1] * 8,
        "load_kwh": [0.25] * 4 + [0.5] * 4,
        "day_ahead_eur_mwh": [-250] * 4 + [125] * 4,
        "intraday_buy_eur_mwh": [30] * 8,
        "intraday_sell_eur_mwh": [30] * 8,
    }
    for fact in ("96.00 kWh a day", "every 5 minutes", "-250.00 to 125.00", "EUR/MWh is assumed"):
        assert fact in summary
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_selling_price_of_its_own():
    write("all.csv", {"pv_kwh": [1, 1], "buy": [9, 8], "sell": [3, 2]})
    flags = "--pv all.csv --intraday all.csv --intraday-column buy --intraday-sell-column sell"
    assert imported(flags).intraday_sell_eur_mwh.tolist() == [3, 2]


def test_a_long_scenario_can_be_plotted():
    write("pv.csv", {"kW": np.arange(24 * 120) % 24}, "60min")
    run(IMPORT + "--pv pv.csv --plot plot.svg")
    assert "daily range and mean" in Path("plot.svg").read_text()


def test_an_option_can_be_for_one_file():
    write("pv.csv", {"kWh": [1, 2, 3]})
    scenario = imported("--pv pv.csv --load pv.csv --stamps load=end")
    assert (scenario.pv_kwh.tolist(), scenario.load_kwh.tolist()) == ([1, 2], [2, 3])


@pytest.mark.parametrize(
    ("method", "filling"), [("zero", [0, 0]), ("linear", [4, 5]), ("previous-day", [2, 2])]
)
def test_gaps_are_listed_and_filled_only_on_request(method, filling):
    write("pv.csv", {"kWh": [2] * 96 + [3, np.nan, np.nan, 6]})
    gap = "2021-04-14 00:15 to 2021-04-14 00:45"
    with pytest.raises(InputError, match=f"(?s){gap}.*--fill pv="):
        run(IMPORT + "--pv pv.csv")
    assert len(imported("--pv pv.csv --end 2021-04-14")) == 96
    assert gap in run(f"{IMPORT} --pv pv.csv --start 2021-04-14 --fill {method}")
    assert Scenario.read("out.csv").pv_kwh.tolist() == [3, *filling, 6]


def test_negative_pv_is_clipped_only_on_request():
    write("pv.csv", {"kWh": [1, -0.5, 1]})
    with pytest.raises(InputError, match=r"00:15.*--clip-negative"):
        run(IMPORT + "--pv pv.csv")
    assert imported("--pv pv.csv --clip-negative").pv_kwh.tolist() == [1, 0, 1]


def test_a_running_total_is_refused():
    write("pv.csv", {"total kWh": np.arange(30), "kW": np.arange(30)})
    with pytest.raises(InputError, match=r"running total.*--counter pv"):
        run(IMPORT + "--pv pv.csv --pv-column total")
    assert imported("--pv pv.csv --pv-column total --counter pv").pv_kwh.tolist() == [1] * 29
    assert "running total" not in run(IMPORT + "--pv pv.csv --pv-column kW")


def test_headers_stay_text():
    write("pv.csv", {"[/bold] $x^$ [kW]": [1, 2]})
    assert "[/bold] $x^$ [kW]" in run(IMPORT + "--pv pv.csv --plot plot.png")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--pv wide.csv", "'a', 'GBP/MWh'.*--pv-column"),
        ("--pv wide.csv --pv-column a", "names no unit.*--pv-unit"),
        ("--pv pv.csv --pv-unit horsepower", "unknown unit"),
        ("--pv pv.csv --pv-scale 0", "--pv-scale"),
        ("--pv pv.csv --day-ahead pv.csv", "in kW cannot be the day-ahead"),
        ("--pv pv.csv --day-ahead wide.csv --day-ahead-column gbp", "GBP.*--eur-per-unit"),
        ("--pv pv.csv --load later.csv", "(?s)not overlap.*pv: 2021-04-13.*load: 2022-01-01"),
        ("--pv pv.csv --start 2030-01-01", "(?s)nothing is left.*2021-04-13"),
        ("--pv pv.csv --start soon", "not a date"),
        ("--pv pv.csv --fill cubic", "linear, zero"),
        ("--pv pv.csv --fill zero --fill linear", "both"),
        ("--pv pv.csv --fill load=zero", "no --load"),
        ("--pv later.csv --fill previous-day", "no earlier day"),
        ("--pv pv.csv --archive-out archive.csv", "P10"),
        ("--pv pv.csv --archive-out pv.csv", "also an input"),
        ("--pv pv.csv --archive-out ./out.csv", "another output"),
        ("--pv pv.csv --plot absent/plot.png", "does not exist"),
        ("--pv pv.csv --plot plot.txt", "picture format"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(flags, message):
    write("pv.csv", {"kW": [1, 2]})
    write("wide.csv", {"a": [1, 2], "GBP/MWh": [1, 2]})
    write("later.csv", {"kW": [1, np.nan, 2]}, start="2022-01-01")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(InputError, match=message):
        run(IMPORT + flags)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_failure_in_the_last_output_leaves_none(monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    write_issues()
    monkeypatch.setattr(Scenario, "write", full_disk)
    with pytest.raises(InputError, match="No space"):
        run(IMPORT + "--pv issues.csv --pv-column Measured --pv-unit kW --archive-out archive.csv")
    assert [path.name for path in Path().iterdir()] == ["issues.csv"]


def test_archive_has_the_scenarios_scale_and_local_issue_times():
    write_issues()
    flags = "--pv-column Measured --pv-unit MW --pv-scale 0.001 --recent-lead 30"
    summary = run(f"{IMPORT} --pv issues.csv {flags} --archive-out archive.csv")
    scenario, archive = Scenario.read("out.csv"), Archive.read("archive.csv")
    assert (set(scenario.pv_kwh), len(archive)) == ({2}, 399)
    assert archive.lower_kwh[-4:].tolist() == [1, 1.25, 1.5, 1.75]
    assert archive.upper_kwh[-4:].tolist() == [3, 2.75, 2.5, 2.25]
    issued = ("19 18:00+02", "25 11:00+02", "25 18:00+02", "26 23:15+01")
    assert archive.issued_s[-4:].tolist() == [
        pd.Timestamp(f"2025-10-{t}").timestamp() for t in issued
    ]
    assert summary.count("assumed") == 2
    assert "left out 1 " in summary
    assert archive.describe_nesting() in summary


def test_calibrate_writes_a_model():
    write_issues()
    run(IMPORT + "--pv issues.csv --pv-column Measured --pv-unit kW --archive-out archive.csv")
    with pytest.raises(InputError, match=r"\.json"):
        run("calibrate --forecasts archive.csv --out model.txt")
    summary = run("calibrate --forecasts archive.csv --scenario out.csv --out model.json")
    model = ForecastModel.read("model.json")
    assert (model.alpha, model.beta[0]) == pytest.approx((0.5, 0.75), abs=0.01)
    assert f"β has {len(model.beta)} leads" in summary


def test_published_forecasts(real_data):
    source = shlex.quote(str(real_data / "elia-pv-antwerp-2025.csv"))
    scenario = imported(
        f"--pv {source} --pv-column Measured --pv-unit MW --archive-out archive.csv"
    )
    assert scenario.pv_kwh.sum() == pytest.approx(238_052_350, abs=5)
    archive = Archive.read("archive.csv")
    assert len(archive) == 4 * 5860
    assert archive.nesting_failures()["lower_falls"] == pytest.approx(0.9, abs=0.01)
