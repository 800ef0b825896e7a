from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rh_gym import InputError, read_series

ZONE = "Europe/Brussels"
TIMES = pd.date_range("2021-04-13 23:00", periods=8, freq="15min", tz=ZONE)
VALUES = [0.0, 1.5, -2.25, 1234.5, 4.0, 5.125, 6.0, 7.0]


def table(stamp="%Y-%m-%d %H:%M", sep=",", mark=".", header=("Time", "Price (€/MWh)")):
    rows = [
        f"{t.strftime(stamp)}{sep}{str(v).replace('.', mark)}"
        for t, v in zip(TIMES, VALUES, strict=True)
    ]
    return "\n".join([sep.join(header), *rows]) + "\n"


def assert_clean(series):
    assert list(series.index) == list(TIMES)
    assert series.tolist() == VALUES
    assert series.attrs["unit"] == "EUR/MWh"


def local_rows(times, header="time,kW"):
    return "\n".join([header, *(f"{t:%d.%m.%Y %H:%M},{i}" for i, t in enumerate(times))])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(("sep", "mark"), [",.", ";.", ";,", "\t,"])
def test_encodings_separators_and_decimal_marks(save, encoding, sep, mark):
    assert_clean(read_series(save(table(sep=sep, mark=mark), encoding), timezone=ZONE))


@pytest.mark.parametrize(
    "stamp",
    [
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%dt%H:%M:%S.000+02:00",
        "%Y/%m/%d %H:%M",
        "%Y%m%dT%H%M%S",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M (CEST)",
        "%d/%m/%Y %H:%M:%S",
        "%d-%m-%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%a %d %b %Y %H:%M",
        "%d.%m.%Y %H:%M - %d.%m.%Y 23:59",
        "%d.%m.%Y %H:%M-%d.%m.%Y 23:59",
    ],
)
def test_spellings_of_time(save, stamp):
    assert_clean(read_series(save(table(stamp)), timezone=ZONE))


@pytest.mark.parametrize("stamp", ["%d.%m.%Y,%H:%M", "%Y-%m-%d 00:00:00,%H:%M-23:59"])
def test_date_and_time_in_two_columns(save, stamp):
    text = table(stamp, header=("Date", "Time", "EUR/MWh"))
    assert_clean(read_series(save(text), timezone=ZONE))


def test_a_range_without_spaces_is_told_from_an_offset(save):
    times = pd.date_range("2021-01-13", periods=24, freq="h", tz="America/New_York")
    for ends in (times + pd.Timedelta("1h"), [times[5]] * 24):  # ranges; then all with -05:00
        rows = [f"{t:%Y-%m-%d %H:%M}-{end:%H:%M},1" for t, end in zip(times, ends, strict=True)]
        zone = "UTC" if len(set(ends)) == 1 else "America/New_York"
        series = read_series(save("\n".join(["time,kW", *rows])), timezone=zone)
        assert list(series.index) == list(times)


HEAD, *BODY = table().splitlines()
LAYOUTS = {
    "titles": ["My site", "Exported,2021-05-01 10:00", "Peak,12.5", "", HEAD, *BODY],
    "empty rows": ["", HEAD, ",", *BODY[:3], "", " , ", *BODY[3:], "", ","],
    "newest first": [HEAD, *BODY[::-1]],
    "upper case": [HEAD.upper(), *BODY],
    "units below": ["Time,Price", ",€/MWh", *BODY],
    "units twice": [HEAD, ",EUR/MWh", *BODY],
    "footer": [HEAD, *BODY, "Total,1255.875", "Made by the portal"],
    "comments": ["# note", HEAD, "# a, b", *BODY[:4], "# restart", *BODY[4:]],
    "joined downloads": [HEAD, *BODY[:5], HEAD, *BODY[3:]],
    "trailing separator": [HEAD, *(row + "," for row in BODY)],
    "row numbers": ["," + HEAD, *(f"{i},{row}" for i, row in enumerate(BODY))],
    "more headers than fields": [HEAD + ",Currency,Zone", *(row + ",EUR" for row in BODY)],
    "quotes": [
        '"' + row.replace(",", '", "').replace("1234", "1,234") + '"' for row in [HEAD, *BODY]
    ],
    "no time at midnight": [HEAD, *(row.replace(" 00:00", "") for row in BODY)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_layouts(save, layout, newline):
    assert_clean(read_series(save(newline.join(LAYOUTS[layout])), timezone=ZONE))


def test_a_file_without_a_header_keeps_its_first_row(save):
    assert read_series(save("\n".join(BODY)), timezone=ZONE).tolist() == VALUES


@pytest.mark.parametrize("split", [False, True])
def test_workbook(tmp_path, split):
    book = openpyxl.Workbook()
    book.active.append(["Exported", "2021-05-01"])
    sheet = book.create_sheet("data")
    sheet.append(["My site"])
    sheet.append(["Date"] * split + ["Time", "€/MWh"])
    for t, value in zip(TIMES.tz_localize(None), VALUES, strict=True):
        sheet.append([t.date(), time(t.hour, t.minute), value] if split else [t, value])
    book.save(path := tmp_path / "book.xlsx")
    assert_clean(read_series(path, timezone=ZONE))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="several sheets; pass sheet='data'"):
        read_series(path, timezone=ZONE)
    assert_clean(read_series(path, timezone=ZONE, sheet="DATA"))


@pytest.mark.parametrize("day", ["2021-03-28", "2021-10-31"])
@pytest.mark.parametrize("step", ["15min", "60min"])
@pytest.mark.parametrize("direction", [1, -1])
def test_clock_changes(save, day, step, direction):
    times = pd.date_range(day, periods=24, freq=step, tz=ZONE)
    series = read_series(save(local_rows(times[::direction])), timezone=ZONE)
    assert list(series.index) == list(times)
    assert series.tolist() == list(range(24))[::direction]


@pytest.mark.parametrize("day", ["2021-03-28", "2021-10-31"])
@pytest.mark.parametrize("by_old_clock", [False, True])
def test_interval_ends_across_clock_changes(save, day, by_old_clock):
    times, step = pd.date_range(day, periods=24, freq="15min", tz=ZONE), pd.Timedelta("15min")
    ends = (times.tz_localize(None) if by_old_clock else times) + step
    series = read_series(save(local_rows(ends)), timezone=ZONE, stamps="end")
    assert list(series.index) == list(times)
    assert series.tolist() == list(range(24))


def test_a_row_missing_from_the_first_autumn_hour_leaves_its_gap_there(save):
    times = pd.date_range("2021-10-31 01:00", periods=16, freq="15min", tz=ZONE)
    series = read_series(save(local_rows(times.delete(6))), timezone=ZONE)
    assert list(series.index[series.isna()]) == [times[6]]


def test_the_skipped_spring_hour_may_have_a_row_but_no_value(save):
    text = "MTU (CET),kW\n28.03.2021 01:00,1\n28.03.2021 02:00,{}\n28.03.2021 03:00,3\n"
    assert read_series(save(text.format(""))).tolist() == [1, 3]
    with pytest.raises(InputError, match=r"line 3: .* does not exist .*file_timezone"):
        read_series(save(text.format(2)))
    assert read_series(save(text.format(2)), file_timezone="Etc/GMT-1").tolist() == [1, 2, 3]


def test_a_utc_column_wins_over_local_time_and_over_the_sites_zone(save):
    rows = [f"NL,{t:%F %T},{t.tz_convert('UTC'):%F %T},1" for t in TIMES]
    path = save("\n".join(["Country,Local,Time (UTC),kW", *rows]))
    series = read_series(path, timezone="Asia/Tokyo")
    assert list(series.index) == list(TIMES)
    assert str(series.index.tz) == "Asia/Tokyo"


def test_a_header_can_say_that_stamps_are_ends(save):
    series = read_series(save(table(header=("period_end", "kW"))), timezone=ZONE)
    assert list(series.index + pd.Timedelta("15min")) == list(TIMES)


def test_missing_values_and_absent_rows_are_nan(save):
    rows = [HEAD, BODY[0], BODY[1].replace("1.5", "N/A"), BODY[2].replace("-2.25", ""), *BODY[4:]]
    series = read_series(save("\n".join(rows)), timezone=ZONE)
    assert list(series.index) == list(TIMES)
    np.testing.assert_array_equal(series, [0, np.nan, np.nan, np.nan, *VALUES[4:]])


def test_a_change_of_resolution_is_not_a_string_of_gaps(save):
    hours = pd.date_range("2025-09-30", periods=24, freq="h")
    times = hours.append(pd.date_range("2025-10-01", periods=96, freq="15min"))
    assert read_series(save(local_rows(times)), timezone=ZONE).tolist() == list(range(120))


def test_a_loggers_seconds_are_rounded(save):
    text = "time,W\n2021-04-13 10:00:02,1\n2021-04-13 10:04:58,2\n2021-04-13 10:10:01,3"
    assert list(read_series(save(text), timezone=ZONE).index.minute) == [0, 5, 10]


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        ("t,a,b\n2021-02-01 00:00,1,2\n2021-02-01 00:15,3,4", "'a', 'b'", {"column": "B"}, 2),
        ("t;a\n01.02.2021 00:00;1,234\n01.02.2021 00:15;2", "line 2", {"decimal": "comma"}, 1.234),
        ("t;a\n01.02.2021 00:00;1.234\n01.02.2021 00:15;2", "line 2", {"decimal": "comma"}, 1234),
        ("t,a\n02/01/2021 00:00,1\n02/01/2021 00:15,2", "line 2", {"date_order": "month-first"}, 1),
        ("t,a\n31.01.2021 24:00,1\n01.02.2021 00:15,2", "24:00", {"stamps": "start"}, 1),
        (
            "t,R,a\n2021-02-01 00:00,x,1\n2021-02-01 00:00,y,2\n2021-02-01 00:15,y,3",
            "line 3.*line 2",
            {"where": "r=Y"},
            2,
        ),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(save, text, message, option, first):
    with pytest.raises(InputError, match=f"{message}.*pass {next(iter(option))}="):
        read_series(save(text), timezone="UTC")
    series = read_series(save(text), timezone="UTC", **option)
    assert (series.index[0], series.iloc[0]) == (pd.Timestamp("2021-02-01", tz="UTC"), first)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of data"),
        (HEAD, "no rows of data"),
        (f"{HEAD}\n{BODY[0]}", "two rows"),
        (table().replace("5.125", "five"), "line 7: 'five'"),
        (table().replace("5.125", "inf"), "line 7: 'inf'"),
        (table().replace("5.125", "5,125"), "line 7: there are more fields"),
        (table().replace("5.125", '"5.125'), "line 7: a quote"),
        (table(sep=";", mark=",").replace("6,0", "6.5"), "line 8: '6.5'"),
        (table().replace("2021-04-13 23:00", "oops"), "line 2: cannot read 'oops'"),
        (table().replace("2021-04-13 23:15", "2021-04-31 23:15"), "line 3: cannot read"),
        (table().replace("2021-04-14 00:45", "oops"), "line 9: cannot read"),
        ("\n".join([HEAD, BODY[0], "restarted,at once", *BODY[1:]]), "line 3: "),
        (table().replace("23:15", "23:00"), "line 3: the time repeats"),
        ("day,kWh\n2021-04-13,1\n2021-04-14,2", "1,440 minutes apart"),
        (b"\x1f\x8b\x08\x00\x81 packed", "not a readable .xlsx, .zip or .gz"),
        (b"\x81\x00 binary", "neither an .xlsx workbook nor text"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
    ],
)
def test_faults_name_the_file_and_the_place(save, text, message):
    with pytest.raises(InputError, match=f"saved.csv.*{message}"):
        read_series(save(text), timezone=ZONE)


def test_wrong_arguments(save, tmp_path):
    path = save(table())
    for arguments, message in [
        ({}, "line 2.*pass timezone="),
        ({"timezone": "Mars/Olympus"}, "unknown timezone"),
        ({"timezone": ZONE, "column": "wind"}, "no column 'wind'; it has 'Time', 'Price"),
        ({"timezone": ZONE, "stamps": "middle"}, "start, end"),
        ({"timezone": ZONE, "encoding": "morse"}, "unknown encoding"),
    ]:
        with pytest.raises(InputError, match=message):
            read_series(path, **arguments)
    with pytest.raises(InputError, match="cannot read"):
        read_series(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Power [W]", "W"),
        ("pv_kwh", "kWh"),
        ("YIELD (MWH)", "MWh"),
        ("34 kWp roof (kW)", "kW"),
        ("Price (EUR/MWhe)", "EUR/MWh"),
        ("day_ahead_eur_mwh", "EUR/MWh"),
        ("€ per kWh", "EUR/kWh"),
        ("Preis (Cent/kWh)", "ct/kWh"),
        ("Power", None),
        ("kW or MW", None),
        ("GHI (W/m²)", None),
        ("kWh/kWp", None),
        ("Price [GBP/MWh]", "GBP/MWh"),
        ("price_usd_mwh", "USD/MWh"),
    ],
)
def test_units_in_headers(save, header, unit):
    assert read_series(save(table(header=("Time", header))), timezone=ZONE).attrs["unit"] == unit


@pytest.mark.parametrize(
    ("name", "count", "mean"),
    [
        ("entsoe-day-ahead-2021-hourly.csv", 8760, 104.1202),
        ("entsoe-day-ahead-de-2021-quarter-hourly.csv", 5852, 96.1609),
        ("entsoe-py-day-ahead-nl-2023.csv", 2927, 93.2399),
        ("entsoe-py-imbalance-nl-2023.csv", 11708, 91.7017),
        ("day-ahead-nl-2021-two-clocks.csv", 1463, 51.3116),
    ],
)
def test_published_prices(real_data, name, count, mean):
    series = read_series(real_data / name, timezone=ZONE)
    assert (series.count(), series.mean()) == (count, pytest.approx(mean, abs=5e-5))


def test_published_autumn_hour_and_pv(real_data):
    prices = read_series(real_data / "entsoe-day-ahead-2021-hourly.csv", timezone="UTC")
    assert prices["2021-10-31 00:00":"2021-10-31 01:00"].tolist() == [75.88, 67.87]
    pv_mw = read_series(real_data / "elia-pv-antwerp-2025.csv", "Measured & Upscaled")
    assert (len(pv_mw), pv_mw.sum() / 4) == (5860, pytest.approx(238_052.35, abs=0.005))


def test_a_workbook_that_starts_further_in_beside_an_empty_sheet_and_a_chart(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("data")
    for row, hour in enumerate(range(4), 5):
        sheet.cell(row, 3, datetime(2025, 6, 1, hour))
        sheet.cell(row, 4, "#N/A" if hour == 2 else hour + 0.5)
    sheet["C4"], sheet["D4"] = "time", "PV (kW)"
    book.create_chartsheet("chart").add_chart(openpyxl.chart.LineChart())
    book.save(path := tmp_path / "book.xlsx")
    series = read_series(path, timezone="UTC")
    assert series.fillna(-1).tolist() == [0.5, 1.5, -1, 3.5]
    assert series.index[0] == pd.Timestamp("2025-06-01", tz="UTC")
    sheet["D6"] = "broken"
    book.save(path)
    with pytest.raises(InputError, match=r"\b6\b"):
        read_series(path, timezone="UTC")
