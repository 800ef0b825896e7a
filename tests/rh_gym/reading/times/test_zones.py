"""A zone counts wherever a file states it, and only if it is about the data."""

import pandas as pd
import pytest

from rh_gym import InputError

UTC, LOCAL = "{utc:%F %R};{kwh}", "{start:%F %R};{kwh}"


@pytest.mark.parametrize(
    "header",
    ["TimeUTC", "utc_timestamp", "Tijd (GMT)", "DATETIMEUTC", "Heure TU", "Время (UTC)", "t (Z)"],
)
def test_in_the_header(meter, header):
    load = meter()
    series = load.read(f"{header};kWh", UTC)
    load.check(series)
    assert f"times are in UTC, going by the header {header!r}" in series.attrs["notes"]


@pytest.mark.parametrize(
    "remark",
    [
        "# tz=UTC",
        "Zeitzone;UTC",
        "Toutes les heures sont en UTC",
        "Verbrauch 13.06.2024 - 14.06.2024 (UTC)",
        "Data exported in UTC",
        "Energy of 2024;hourly;UTC",
        "Imported and exported energy 2024 (UTC)",
        "From;2024-06-12 22:00 UTC\nTo;2024-06-14 22:00 UTC",
        "Exported 2024-06-20 10:00 CEST; all times in UTC",
        "Downloaded 2024-06-20 (data in UTC)",
        "Timestamps are UTC, not local time",
        "Times are in UTC (local time is UTC+2)",
        "Site: Europe/Berlin\nTimestamps: UTC",
        "lat;lon;timezone\n52.5;13.4;GMT",
    ],
)
def test_above_or_below_the_table(meter, remark):
    load = meter()
    load.check(load.read(f"{remark}\nTime;kWh", UTC))
    if "\n" not in remark:
        load.check(load.read("Time;kWh", UTC, f"\n{remark}"))


@pytest.mark.parametrize(
    "remark",
    [
        "Exported 2024-06-20 10:00 UTC",
        "Export time (UTC);2024-06-20 10:00",
        "Last update: Thu, 20 Jun 2024 10:00:00 GMT",
        "Export: 2024-06-20 10:00:00 +0000 UTC",
        "Noudettu 20.6.2024 klo 10.00 UTC",
        "Times are local (converted from UTC)",
        "Bijgewerkt op 20 juni 2024 om 10:00 uur (UTC)",
        "Eksportuota UTC laiku 2024-06-20 10:00",
        "Site: West wing",
        "Customer: GMT Logistics",
        "Firma;UTC Anlagenbau",
        "Meter: UTC-4711",
        "Timezone: Romance Standard Time",
        "Zeitzone: (UTC+01:00) Amsterdam, Berlin, Bern",
        "Zeitzone: UTC+1 (Sommerzeit: UTC+2)",
    ],
)
def test_remarks_that_leave_the_clock_local(meter, remark):
    load = meter()
    load.check(load.read(f"{remark}\nTime;kWh", LOCAL))


@pytest.mark.parametrize(
    "remark",
    [
        "UTC offset: +01:00",
        "CET without daylight saving",
        "Zeit: MEZ ganzjährig",
        "Times in BST",
        "tz: Lisbon",
    ],
)
def test_an_hour_ahead_of_utc_in_summer(meter, remark):
    load, hour = meter(), pd.Timedelta("1h")
    load.check(load.read(f"{remark}\nTime;kWh", lambda utc, kwh, **_: f"{utc + hour:%F %R};{kwh}"))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Time;Aikavyöhyke;kWh", "{utc:%F %R};UTC;{kwh}"),
        ("Time;x;kWh", "{start:%F %R;%Z};{kwh}"),
        ("Time;utc_offset;kWh", "{start:%F %R;%z};{kwh}"),
        ("Day;Hour;Offset;kWh", "{start:%F};{number};{start:%z};{kwh}"),
        ("Time;Energy\nUTC;kWh", UTC),
        ("Time;kWh (times in UTC)", UTC),
        ("Time;kWh", "{utc:%F %T} Etc/UTC;{kwh}"),
        ("Time;kWh", "{start:%F %T %z %Z};{kwh}"),
    ],
)
def test_in_a_column_or_a_cell(meter, first_day, head, row):
    load = meter(first=first_day, days=3)
    load.check(load.read(head, row))


@pytest.mark.parametrize("header", ["last_modified_utc", "Gauta UTC"])
def test_the_time_at_which_a_row_was_stored_is_not_its_time(meter, header):
    load, delay = meter(), pd.Timedelta("67min")
    series = load.read(
        f"Time;kWh;{header}",
        lambda start, utc, kwh, **_: f"{start:%F %R};{kwh};{utc + delay:%F %R}",
    )
    load.check(series)


def test_a_zone_that_is_not_known_is_a_warning_unless_it_is_the_sites(meter):
    for site, warnings in (("Europe/Berlin", 1), ("Asia/Kolkata", 0)):
        notes = meter().read("Time zone: IST\nt;kWh", LOCAL, timezone=site).attrs["notes"]
        assert sum(note.startswith("warning: 'Time zone: IST'") for note in notes) == warnings


def test_a_contradiction_is_asked_about(meter):
    load, head = meter(), "Times in UTC\nTimes in Asia/Tokyo\nTime;kWh"
    with pytest.raises(InputError, match=r"several time zones.*file_timezone"):
        load.read(head, UTC)
    load.check(load.read(head, UTC, file_timezone="UTC"))


def test_compact_stamps_without_a_zone_are_asked_about(meter):
    load, row = meter(), "{utc:%Y%m%d:%H%M};{kwh}"
    with pytest.raises(InputError, match="file_timezone='UTC'"):
        load.read("time;kWh", row)
    load.check(load.read("time(UTC);kWh", row))
