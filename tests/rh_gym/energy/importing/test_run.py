"""``rh_gym.import_scenario``: pandas objects, the summary, and archives from any forecast."""

import numpy as np
import pandas as pd
import pytest

from rh_gym import Archive, InputError, Scenario, import_scenario

pytestmark = pytest.mark.filterwarnings("error")

ZONE = "Europe/Brussels"
TIMES = pd.date_range("2024-06-13", periods=4 * 48, freq="30min", tz=ZONE)
HOURS = (TIMES.hour + TIMES.minute / 60).to_numpy()
PV = pd.Series(4 * np.sin((HOURS - 6.5) * np.pi / 14).clip(0).round(3), TIMES, name="kW")
SLOT_KWH = PV.to_numpy().repeat(2) / 4


def test_the_function_and_the_command_write_the_same(cli):
    load = pd.Series(np.arange(len(TIMES)) + 700, TIMES, name="kWh")
    prices = pd.DataFrame({"area": "a", "SEK/MWh": 400.0, "volume": 1}, TIMES)
    for name, data in {"pv": PV, "load": load, "prices": prices}.items():
        data.to_csv(f"{name}.csv")
    files = ["--pv", "pv.csv", "--load", "load.csv", "--day-ahead", "prices.csv"]
    flags = ["--counter", "load", "--day-ahead-column", "SEK", "--eur-per-unit", "0,1"]
    cli("import", *files, *flags, "--where", "area=a", "--timezone", ZONE, "--out", "command.csv")
    options = {"counter": "load", "day_ahead_column": "SEK", "eur_per_unit": {"day_ahead": 0.1}}
    imported = import_scenario(PV, load, prices, timezone=ZONE, out="function.csv", **options)
    for scenario in (imported.scenario, *map(Scenario.read, ("command.csv", "function.csv"))):
        np.testing.assert_allclose(scenario.pv_kwh, SLOT_KWH[:-2])
        assert (set(scenario.load_kwh), set(scenario.day_ahead_eur_mwh)) == ({0.5}, {40})


def test_the_summary_names_each_assumption():
    prices = pd.Series(50.0, TIMES.tz_localize(None))
    summary = import_scenario(PV, day_ahead=prices, timezone=ZONE).summary
    for assumption in (f"local to {ZONE}", "starts of their intervals", "EUR/MWh is assumed"):
        assert assumption in summary


def test_advice_is_in_pythons_words():
    with pytest.raises(InputError, match=r"no unit; pass pv_unit"):
        import_scenario(PV.rename("roof"), timezone=ZONE)
    with pytest.raises(InputError, match=r"fill=\{'pv': "):
        import_scenario(PV.drop(TIMES[20]), timezone=ZONE)
    with pytest.raises(InputError, match="no file has the column of where 'area=a'"):
        import_scenario(PV, PV, timezone=ZONE, where="area=a")


def test_rows_that_may_be_parts_of_a_whole_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="add them up with where"):
        import_scenario(pd.concat({"L1": PV, "L2": PV}, names=["phase"]), timezone=ZONE)


@pytest.mark.parametrize(("hours", "said"), [(-2, "2.0 hours before"), (1, "1.0 hours after")])
def test_pv_away_from_noon_is_a_warning(hours, said):
    with pytest.warns(UserWarning, match=f"{said} the sun's noon.*file_timezone"):
        import_scenario(PV.shift(hours, "h"), timezone=ZONE)


def archive_of(columns, **options):
    frame = pd.DataFrame(columns) if isinstance(columns, dict) else columns
    return import_scenario(frame, timezone=ZONE, pv_unit="kW", archive=True, **options).archive


@pytest.mark.parametrize(
    "names", [("pv10", "pv90"), ("q0.05", "q0.95"), ("lower", "upper"), ("P10 (kW)", "P90 (kW)")]
)
def test_bounds_by_any_usual_name_with_a_stated_lead(names):
    ends = (PV.index + pd.Timedelta("30min")).rename("period_end")
    frame = pd.DataFrame({"pv": PV, names[0]: PV / 2, names[1]: PV * 2}).set_axis(ends)
    with pytest.raises(InputError, match="does not say when"):
        archive_of(frame)
    archive = archive_of(frame, lead=90)
    assert archive.time_s[0] == TIMES[0].timestamp()
    assert set(archive.time_s - archive.issued_s) == {5400}
    np.testing.assert_allclose([archive.lower_kwh, archive.upper_kwh], [SLOT_KWH / 2, SLOT_KWH * 2])


def test_bounds_and_one_issue_time_as_told(tmp_path):
    options = {"lower_column": "a", "upper_column": "b", "issued": "2024-06-12 18:00"}
    archive_of({"pv": PV, "a": PV, "b": PV + 1}, archive_out=tmp_path / "a.csv", **options)
    archive = Archive.read(tmp_path / "a.csv")
    assert set(archive.issued_s) == {pd.Timestamp("2024-06-12 16:00Z").timestamp()}
    np.testing.assert_allclose(archive.upper_kwh - archive.lower_kwh, 0.25)


@pytest.mark.parametrize("header", ["issue_time", "Prognose vom", "lead_hours"])
def test_a_row_for_each_issue(header):
    def issue(hours):
        issued = hours if header == "lead_hours" else TIMES - pd.Timedelta(hours=hours)
        return pd.DataFrame({header: issued, "pv": PV + hours - 2, "low": PV, "high": PV + hours})

    frame = pd.concat([issue(2), issue(24)])
    imported = import_scenario(frame, timezone=ZONE, pv_unit="kW", archive=True)
    np.testing.assert_allclose(imported.scenario.pv_kwh, SLOT_KWH)
    archive = imported.archive
    assert len(archive) == 2 * len(SLOT_KWH)
    hours = (archive.time_s - archive.issued_s) // 3600
    np.testing.assert_allclose(archive.upper_kwh - archive.lower_kwh, hours / 4)


def test_issues_in_the_names_of_the_columns():
    columns = {"measured": PV}
    for name in ("mostrecent", "dayahead11h", "dayahead", "weekahead"):
        columns |= {f"{name}confidence10": PV / 2, f"{name}confidence90": PV * 2}
    archive = archive_of(columns)
    leads_s = (archive.time_s - archive.issued_s)[archive.time_s == TIMES[0].timestamp()]
    assert sorted(leads_s / 3600) == [1, 6, 13, 150]
