"""Stamps that mark the ends of their intervals."""

import pytest

from rh_gym import InputError

STARTS, ENDS = "{start:%F %R};{kwh}", "{end:%F %R};{kwh}"


@pytest.mark.parametrize(
    "head",
    [
        *(f"{h};kWh" for h in ("IntervalEnding", "Bis", "Eindtijd", "Fecha fin", "valid_to")),
        *(f"{h};kWh" for h in ("Intervallsende", "Koniec okresu", "Bitiş", "Конец интервала")),
        "Der Zeitstempel bezeichnet das Ende der Viertelstunde\nZeit;kWh",
        "Values are for the preceding 15 minutes\nTime;kWh",
        "Time;kWh in interval ending",
        "Timestamp convention: end\nTime;kWh",
    ],
)
def test_the_file_says_so(meter, head):
    load = meter(15, "2024-06-13 07:00", 0.5)
    load.check(load.read(head, ENDS))


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("row", [ENDS, "{end:%FT%R%z};{kwh}"])
def test_whole_days_up_to_midnight_are_asked_about(meter, first_day, minutes, row):
    load = meter(minutes, first_day, 3)
    with pytest.raises(InputError, match="stamps='end' or stamps='start'"):
        load.read("t;kWh", row)
    load.check(load.read("t;kWh", row, stamps="end"))


def test_the_sites_days_show_through_utc(meter):
    with pytest.raises(InputError, match="stamps="):
        meter(60, "2024-03-30", 3).read("t;kWh", lambda end, **_: f"{end.tz_convert('UTC')};1")


def test_a_minute_to_midnight_among_round_times_closes_the_day(meter):
    def row(start, end, kwh, **_):
        return f"{start:%F} {end:%R};{kwh}".replace("00:00", "23:59")

    load = meter(15)
    load.check(load.read("t;kWh", row))


def test_a_midnight_under_the_old_date_closes_that_day(meter, first_day):
    load = meter(30, first_day, 3)
    load.check(load.read("d;t;kWh", "{start:%d/%m/%Y};{end:%R};{kwh}"))


@pytest.mark.parametrize(
    ("header", "first", "days"),
    [
        ("t", "2024-06-13 00:15", 1.5),
        ("t", "2024-06-13 00:15", 2 - 1 / 96),
        ("Sendezeit", "2024-06-13", 1),
        ("Data do consumo", "2024-06-13", 1),
    ],
)
def test_clean_files_are_not_asked_about(meter, header, first, days):
    load = meter(15, first, days)
    load.check(load.read(f"{header};kWh", STARTS))


def test_whole_days_in_utc_are_starts_although_the_sites_clock_has_them_end_at_midnight(meter):
    load = meter(60, "2024-01-13 01:00")
    load.check(load.read("t;kWh", "{utc};{kwh}"))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Ende;Beginn", "{end:%F %R};{start:%F %R}"),
        ("Tot tijd;Tot datum;Van tijd;Van datum", "{end:%R;%F};{start:%R;%F}"),
        ("Startdatum;Einddatum;Starttijd;Eindtijd", "{start:%F};{end:%F};{start:%R};{end:%R}"),
    ],
)
def test_of_both_sides_the_start_is_read(meter, head, row):
    load = meter()
    load.check(load.read(f"{head};kWh", row + ";{kwh}"))
