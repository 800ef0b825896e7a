"""Times by number, in several columns, as Unix times, and across a row."""

import pandas as pd
import pytest

from rh_gym import InputError, read_series


@pytest.mark.parametrize(
    ("minutes", "head", "row"),
    [
        (60, "Fecha;Hora", "{start:%d/%m/%Y};{number}"),
        (60, "Fecha;Hora", "{start:%Y/%m/%d};{number:02}:00"),
        (60, "Datum;Stunde", "{start:%d.%m.%Y};{start.hour}"),
        (30, "Date;Settlement Period", "{start:%F};{number}"),
        (15, "Data;Nr", "{start:%Y%m%d};{number}"),
        (60, "Date;Hour", "{start:%F;%I %p}"),
        (30, "Date;Heure", "{start:%F;%R} à {end:%R}"),
        (60, "Dato;x", "{start:%d-%m-%Y};{start:%H} - {end:%H}"),
        (60, "Día;Mes;Año;Hora", "{start:%d;%m;%Y};{number}"),
        (60, "Gün;Ay;Yıl;Saat", "{start:%d;%m;%Y;%H}"),
        (60, "Year;Month;Day;Hour;Minute", "{start:%Y;%b;%d;%H;%M}"),
        (30, "Year;Month;Day;Hour;Minute", "{start:%Y.0;%m.0;%d.0;%H.0;%M.0}"),
        (15, "Yıl;Ay;Gün;Saat;Dakika", "{start:%Y;%m;%d;%H;%M}"),
        (60, "time", "{start:%Y%m%d%H}"),
        (60, "time", "{start:%d.%m.%Y %H.%M}"),
        (60, "time", "{start:%H:%M %d/%m/%Y}"),
        (60, "time", "{start.year}年{start.month}月{start.day}日 {start:%R}"),
        (60, "epoch", "{start.value}"),
    ],
)
def test_forms_of_time(meter, first_day, minutes, head, row):
    load = meter(minutes, first_day, 3)
    load.check(load.read(f"{head};kWh", row + ";{kwh}"))


@pytest.mark.parametrize(
    "form", ["{day};{hour:02}{mark}", "{day} {hour:02}{mark}", "{day} {hour:02}:00{mark}"]
)
def test_hours_ending_that_keep_to_the_clock(meter, first_day, form):
    def row(start, kwh, **_):
        return form.format(day=f"{start:%m/%d/%Y}", hour=start.hour + 1, mark="*" * start.fold) + (
            f";{kwh}"
        )

    load = meter(60, first_day, 3)
    load.check(load.read("Date;" * (";" in form) + "Hour Ending;kWh", row))


@pytest.mark.parametrize("factor", [1, 1000])
def test_unix_time(meter, factor):
    load = meter()
    load.check(load.read("a,kWh", lambda utc, kwh, **_: f"{utc.timestamp() * factor:.0f},{kwh}"))


def test_a_date_that_stands_once_for_its_day(meter):
    def row(start, number, kwh, **_):
        return f"{start:%d.%m.%Y}" * (number == 1) + f";{number};{kwh}"

    load = meter()
    load.check(load.read("Datum;Stunde;kWh", row))


def test_a_title_over_columns_without_names(meter):
    load = meter()
    load.check(load.read("PRICES;", "{start:%Y;%m;%d};{number};{kwh};", "*"))


def test_hours_of_part_of_a_day_may_count_from_either_side(meter):
    load, row = meter(60, "2024-06-13 05:00", 0.5), "{start:%F};{number};{kwh}"
    with pytest.raises(InputError, match=r"from 1.*from 0.*stamps="):
        load.read("Date;Hour;kWh", row)
    load.check(load.read("Date;Hour;kWh", row, stamps="end"))


def test_a_25th_hour_on_an_ordinary_day_is_refused(meter):
    with pytest.raises(InputError, match=r"line 50.*does not exist"):
        meter().read("Date;Hour;kWh", "{start:%F};{number};{kwh}", "2024-06-14;25;1")


def by_day(load, labels, names):
    frame = pd.DataFrame({"date": load.starts.date, "label": labels, "kwh": load.kwh})
    wide = frame.pivot(index="date", columns="label", values="kwh").reindex(columns=names)
    return load.save(wide.assign(Total=wide.sum(axis=1)).to_csv())


def test_a_column_for_each_numbered_hour(meter, first_day):
    load = meter(60, first_day, 3)
    path = by_day(load, load.rows("H{number}"), [f"H{hour}" for hour in range(1, 26)])
    load.check(read_series(path, timezone=load.zone))


@pytest.mark.parametrize("first", ["2024-06-13", "2024-03-30"])
@pytest.mark.parametrize("label", ["{0:%R}", "{1:%R}", "{0:%R}-{1:%R}", "kWh_{0:%H%M}"])
def test_a_column_for_each_time_of_day(meter, first, label):
    load = meter(30, first, 3)
    labels, names = (
        [label.format(start, start + load.step) for start in starts]
        for starts in (load.starts.tz_localize(None), pd.date_range(0, periods=48, freq="30min"))
    )
    load.check(read_series(by_day(load, labels, names), timezone=load.zone))
