"""Several tables in one file, totals, and headers that repeat or count."""

import pandas as pd
import pytest

from rh_gym import InputError, read_series

ROW = "{start:%Y-%m-%d %H:%M},{kwh}"
OTHER = "{start:%Y-%m-%d %H:%M},9"


def read(load, text, **options):
    return read_series(load.save(text), timezone=load.zone, **options)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("between", ["", "\n", "\nTotal,77\n\nExport to the grid\n"])
@pytest.mark.parametrize(
    "other",
    [
        ("time,Sent (kWh)", OTHER),
        ("Sent period,Sent (kWh),a,b,c", OTHER + ",x,y,z"),
        ("meter,time,Sent (kWh)", "m1," + OTHER),
    ],
)
def test_a_column_chooses_its_table(meter, other, between, is_first):
    load = meter(60, "2024-10-26", 3)
    tables = [load.text("time,Used (kWh)", ROW), load.text(*other)]
    text = between.join(tables[:: 1 if is_first else -1])
    load.check(read(load, text, column="Used"))
    assert read(load, text, column=["Used", "Sent"]).tolist() == pytest.approx(load.kwh + 9)
    with pytest.raises(InputError, match="2 columns of numbers"):
        read(load, text)


@pytest.mark.parametrize("titles", [("", ""), ("Meter A\n", "Meter B\n")])
def test_tables_with_one_header_are_told_apart(meter, advised, titles):
    load = meter()
    text = load.text(titles[0] + "time,kWh", ROW) + "\n" + load.text(titles[1] + "time,kWh", OTHER)
    with pytest.raises(InputError, match="several") as refusal:
        read(load, text)
    load.check(read(load, text, **advised(refusal)))


def test_a_shorter_table_above_is_no_preamble(meter):
    load, longer = meter(), meter(15)
    text = load.text("date,time,a", "{start:%F,%R},{kwh}")
    load.check(read(load, text + longer.text("date,time,b,c", "{start:%F,%R},9,x"), column="a"))


def test_a_table_for_each_day_and_direction(meter):
    load, lines = meter(), []
    for day in (slice(24), slice(24, 48)):
        lines += ["", f"Day {day.stop // 24}", "time,Used", ",kWh", *load.rows(ROW)[day]]
        lines += ["", "time,Sent", ",kWh", *load.rows(OTHER)[day]]
    load.check(read(load, "\n".join(lines), column="Used"))


def test_tables_that_differ_only_in_the_header_of_their_times(meter, advised):
    load, lines = meter(), []
    for day in (slice(24), slice(24, 48)):
        lines += ["", f"Day {day.stop // 24}", "Delivered period,kWh", *load.rows(ROW)[day]]
        lines += ["", f"Day {day.stop // 24}", "Received period,kWh", *load.rows(OTHER)[day]]
    with pytest.raises(InputError) as refusal:
        read(load, "\n".join(lines))
    load.check(read(load, "\n".join(lines), **advised(refusal)))


def test_tables_on_two_clocks_and_damaged_rows_are_refused(meter):
    load = meter()
    with pytest.raises(InputError, match="another clock"):
        read(load, load.text("time,a", ROW) + load.text("time (UTC),b", OTHER), column="b")
    rows = load.rows(ROW)
    with pytest.raises(InputError, match=r"line 12: .*'oops'"):
        read(load, "\n".join(["time,kWh", *rows[:10], "oops,unavailable", *rows[10:]]))


def test_tables_side_by_side_keep_their_own_times(meter, advised):
    load = meter()
    left = [f"{time:%F %R},9" for time in pd.date_range("2024-06-01", periods=60, freq="15min")]
    rows = [*map(",,".join, zip(left, load.rows(ROW) + [","] * 12, strict=True))]
    text = "\n".join(["time,kWh,,time,kWh", *rows])
    load.check(read(load, text, column="kWh #2"))
    with pytest.raises(InputError, match="rename one, or ask for 'kWh #1' or 'kWh #2'"):
        read(load, text, column="kWh")
    with pytest.raises(InputError) as refusal:
        read(load, text)
    assert read(load, text, **advised(refusal)).tolist() == [9] * 60


def test_a_column_that_is_there_twice_counts_once(meter):
    load = meter()
    load.check(load.read("time,kWh,kWh", ROW + ",{kwh}"))


@pytest.mark.parametrize(
    "layout",
    [
        lambda rows, kwh: [*rows, f",{kwh.sum():.2f}"],
        lambda rows, kwh: [*rows, ",", f",{kwh.sum():.2f}", f",{kwh.mean():.2f}", "", "Thank you"],
        lambda rows, kwh: [*rows, f"-,{kwh.sum():.2f}"],
        lambda rows, kwh: [*rows, "", "Month,kWh", "2024-06,26"],
        lambda rows, kwh: [*rows, "", "Tariff,kWh", *["Low,3"] * 60],
        lambda rows, kwh: [f",{kwh.sum():.2f}", *rows],
        lambda rows, kwh: [*rows[:24], f",{kwh[:24].sum()}", *rows[24:], f",{kwh[24:].sum()}"],
        lambda rows, kwh: [*rows[:24], "Day total,12", *rows[24:], "Day total,13"],
    ],
)
def test_totals_are_skipped(meter, layout):
    load = meter()
    series = read(load, "\n".join(["time,kWh", *layout(load.rows(ROW), load.kwh)]))
    load.check(series)
    assert any("skipped" in note for note in series.attrs["notes"])


def test_a_row_that_lost_its_time_is_no_total(meter):
    load = meter()
    rows = load.rows(ROW)
    with pytest.raises(InputError, match="line 12: cannot read ''"):
        read(load, "\n".join(["time,kWh", *rows[:10], ",0.5", *rows[11:]]))


@pytest.mark.parametrize("name", ["pv_{:02}", "h{}", "{}", "t+{}", "+{:02}:00"])
@pytest.mark.parametrize("times", [("time", "{start}"), ("date,time", "{start:%F,%R}")])
def test_a_column_for_each_lead_is_no_day(meter, advised, name, times):
    load = meter()
    head = ",".join([times[0], *map(name.format, range(24))])
    text = load.text(head, times[1] + ",{kwh}" + ",9" * 23)
    load.check(read(load, text, column=name.format(0)))
    with pytest.raises(InputError, match="24 columns of numbers") as refusal:
        read(load, text)
    load.check(read(load, text, **advised(refusal)))
