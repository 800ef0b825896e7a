"""Scenario files and forecast archives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rh_gym import Archive, InputError, Scenario

TIMES = pd.date_range("2021-10-31 01:30", periods=12, freq="15min", tz="Europe/Brussels")
FRAME = pd.DataFrame({"pv_kwh": np.arange(12) / 8, "day_ahead_eur_mwh": -np.arange(12.0)}, TIMES)
TEXT = FRAME.rename_axis("time").to_csv(lineterminator="\n")
ARCHIVE = """issued,time,lower_kwh,upper_kwh
2021-04-13T11:00:00+02:00,2021-04-14T12:00:00+02:00,1.5,4.0
2021-04-14T09:00:00Z,2021-04-14T12:00:00+02:00,1.25,3.0
"""


def assert_as_frame(scenario):
    assert scenario.utc_s.tolist() == [t.timestamp() for t in TIMES]
    assert scenario.offset_s.tolist() == [7200] * 6 + [3600] * 6
    assert {name: list(values) for name, values in scenario.columns.items()} == FRAME.to_dict(
        "list"
    )


def as_a_spreadsheet_saves(text):
    header, *rows = text.replace(",", ";").replace(".", ",").splitlines()
    return "\r\n".join(["My site", "", header.upper(), *rows[::-1], ";;"]).encode("utf-16")


def test_each_row_keeps_its_offset(save):
    assert_as_frame(Scenario.read(save(TEXT)))
    assert_as_frame(Scenario.read(save(as_a_spreadsheet_saves(TEXT))))


def test_frames_with_an_index_a_column_or_text(save):
    for frame in (FRAME, FRAME[::-1].reset_index(names="Time"), pd.read_csv(save(TEXT))):
        assert_as_frame(Scenario.from_frame(frame))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.floats(0, 1e15), min_size=1, max_size=9), st.sampled_from([0, -12600, 20700]))
def test_writing_then_reading_is_exact(tmp_path, values, offset_s):
    utc_s, path = 1_618_272_000 + 900 * np.arange(len(values)), tmp_path / "written.csv"
    Scenario(utc_s, np.full(len(values), offset_s), np.array(values)).write(path)
    scenario = Scenario.read(path)
    assert scenario.pv_kwh.tolist() == values
    assert (scenario.utc_s.tolist(), set(scenario.offset_s)) == (utc_s.tolist(), {offset_s})
    Archive(utc_s - 7, utc_s, np.array(values) / 3, np.array(values)).write(path)
    archive = Archive.read(path)
    assert archive.lower_kwh.tolist() == [value / 3 for value in values]
    assert archive.issued_s.tolist() == (utc_s - 7).tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace(TEXT.splitlines()[2] + "\n", ""), "a gap: 2021-10-31T01:30.*rh-gym import"),
        (TEXT.replace("0.25", "NaN"), "line 4: pv_kwh is missing.*--fill"),
        (TEXT.replace("0.25", "-0.25"), "line 4: pv_kwh is negative.*--clip-negative"),
        (TEXT.replace("pv_kwh", "pv"), "no column 'pv_kwh'; it has 'time', 'pv'"),
        (TEXT.replace("day_ahead_eur_mwh", "pv_kwh"), "2 columns 'pv_kwh'"),
        (TEXT.replace("+02:00", ""), "line 2: .* no UTC offset.*--timezone"),
    ],
)
def test_faulty_scenarios(save, text, message):
    with pytest.raises(InputError, match=f"saved.csv.*{message}"):
        Scenario.read(save(text))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.tz_localize(None), "time zone"),
        (FRAME.reset_index(drop=True), "time zone"),
        (FRAME.drop(columns="pv_kwh"), "no column 'pv_kwh'"),
        (FRAME.assign(pv_kwh="sunny"), "must hold numbers"),
        (FRAME[:0], "no rows"),
        (FRAME["pv_kwh"], "not a Series"),
    ],
)
def test_faulty_frames(frame, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_frame(frame)


@pytest.mark.parametrize("content", [ARCHIVE, as_a_spreadsheet_saves(ARCHIVE)])
def test_archive(save, content):
    archive = Archive.read(save(content))
    assert (archive.time_s - archive.issued_s).tolist() == [25 * 3600, 3600]
    assert (archive.lower_kwh.tolist(), archive.upper_kwh.tolist()) == ([1.5, 1.25], [4, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARCHIVE.replace("1.25", ""), "line 3: lower_kwh is missing"),
        (ARCHIVE.replace("1.25", "9"), "lower_kwh is above upper_kwh"),
        (ARCHIVE.replace("issued", "made"), "no column 'issued'"),
        (TEXT, "no column 'lower_kwh'.*--archive-out"),
    ],
)
def test_faulty_archives(save, text, message):
    with pytest.raises(InputError, match=f"saved.csv.*{message}"):
        Archive.read(save(text))


def test_published_scenario(real_data):
    scenario = Scenario.read(real_data / "antwerp-scenario.csv")
    assert (len(scenario), len(set(scenario.local_s // 86_400))) == (5860, 61)
