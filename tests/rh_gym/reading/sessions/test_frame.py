# ruff: noqa: E501
import json
import warnings

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, read_sessions
from rh_gym.energy.sessions import Sessions

pytestmark = pytest.mark.filterwarnings("error")

ZONE = "Europe/Amsterdam"
_rng = np.random.default_rng(3)
_ins = pd.date_range("2024-05-24 17:00", periods=24, freq="D", tz=ZONE).as_unit("s")
_ins += pd.to_timedelta(_rng.integers(0, 200, 24), "min")
TRUTH = pd.DataFrame(
    {
        "plugged_in": _ins,
        "plugged_out": _ins + pd.to_timedelta(_rng.integers(120, 800, 24), "min"),
        "kwh": _rng.integers(2000, 21000, 24) / 1000,
        "driver": [f"A{row % 3}" for row in range(24)],
    }
)
PLAIN = "start,end,kwh,user", "{a:%F %R},{b:%F %R},{kwh},{who}"


def fields():
    meter = 1500 + TRUTH.kwh.cumsum()
    for row, (a, b, kwh, who) in enumerate(TRUTH.itertuples(index=False)):
        minutes = int((b - a).total_seconds() // 60)
        yield {
            "row": row, "a": a, "b": b, "kwh": kwh, "who": who, "wh": round(1000 * kwh),
            "ua": a.tz_convert("UTC"), "ub": b.tz_convert("UTC"), "full": a + pd.Timedelta(hours=1),
            "sa": int(a.timestamp()), "sb": int(b.timestamp()), "min": minutes, "h": minutes / 60,
            "span": f"{minutes // 60}:{minutes % 60:02}:00", "comma": str(kwh).replace(".", ","),
            "m0": round(meter[row] - kwh, 3), "m1": round(meter[row], 3), "rare": "X" * (row == 5),
        }  # fmt: skip


def lines(head, template):
    return [head, *(template.format(**each) for each in fields())]


def check(frame, rows=slice(None)):
    assert frame.to_numpy().tolist() == TRUTH.iloc[rows][[*frame]].to_numpy().tolist()
    assert [*frame][:3] == ["plugged_in", "plugged_out", "kwh"]
    assert str(frame.plugged_in.dt.tz) == str(frame.plugged_out.dt.tz) == ZONE


@pytest.mark.parametrize(
    ("head", "template", "options"),
    [
        ("TransactionId,ChargePoint,UTCTransactionStart,UTCTransactionStop,StartCard,ConnectedTime,ChargeTime,TotalEnergy,MaxPower", "{row},p,{ua:%F %T},{ub:%F %T},{who},{h:.2f},1.5,{kwh},3.7", {}),
        (",_id,connectionTime,disconnectTime,doneChargingTime,kWhDelivered,timezone,userID,kWhRequested,requestedDeparture,modifiedAt,WhPerMile", "{row},x{row},{ua},{ub},{full},{kwh},Europe/Amsterdam,{who},40,{full},{ua},400", {"timezone": None}),
        ("Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Fee,Ended By,Driver Postal Code,User ID", "{a:%m/%d/%Y %R},CEST,{b:%m/%d/%Y %R},CEST,{b:%m/%d/%Y %R},{span},1:00:00,{kwh},2.5,0,Plug Out,943,{who}", {}),
        ("Transaction ID,ChargeBox ID,OCPP ID Tag,Start Date/Time,Start Value,Stop Date/Time,Stop Value,Stop Reason", "{row},box,{who},{ua:%FT%T}.000Z,100000,{ub:%FT%T}.000Z,1{wh:05},Local", {}),
        ("Session Number;ID Chip;ID Chip Name;Start;Ende;Dauer gesamt;Dauer aktiver Stromfluss;max. Leistung [kW];Energie [kWh];Zählerstand Anfang;Zählerstand Ende", "{row};{who};{rare};{a:%d.%m.%Y %T};{b:%d.%m.%Y %T};{span};01:00:00;11;{comma};{m0};{m1}", {}),
        ("Created,Finished,Identifier,Vehicle,Meter Start (kWh),Meter Stop (kWh),Energy (kWh),Duration,Price/kWh", "{a:%F %T},{b:%F %T},,{who},{m0},{m1},{kwh},1h0m0s,0.3", {}),
        ("Beginn;Ende;Zeitstempel Beginn;Zeitstempel Ende;Energieanteil PV;Fahrzeug;ID-Tag;Energie", "{a:%d.%m.%Y, %T};{b:%d.%m.%Y, %T};{sa};{sb};35,0;{who};;{comma}", {}),
        ("start,stop,starttime,stoptime,watthour,kilowatthour,user", "{ua},{ub},{a},{b},{wh},{kwh:.2f},{who}", {}),
        ("start,end,kwh,Energy (Wh),driver,Customer,Badge", "{a},{b},,{wh},,{rare},{who}", {}),
        ("start,end,AC (kWh),DC (kWh),user", "{a},{b},{kwh},0,{who}", {}),
        ("start,end,Quantity,Rate,user", "{a},{b},{kwh} kWh,0.3/kWh,{who}", {}),
        ("start,end,Total energy (kWh),Energy,user", "{a},{b},{m1},{kwh},{who}", {}),
        ("start,end,Start (kWh),End (kWh),user", "{a},{b},{m0},{m1},{who}", {}),
        ("start,end,duration (min),kwh,user", "{a},,{min},{kwh},{who}", {}),
        ("start,end date,duration (min),kwh,user", "{a:%F %R},{b:%F},{min},{kwh},{who}", {}),
        ("plugged_in,Plug out,Start,End,kwh,user", ",,{a},{b},{kwh},{who}", {}),
        ("start,end,kwh,user", "{ua:%F %R},{ub:%F %R},{kwh},{who}", {"file_timezone": "UTC"}),
        ("start,end,kwh,user", "{a:%F %R},{b:%F %R},{kwh},{who}", {"timezone": None, "file_timezone": ZONE}),
        ("A,B,C,D", "{a},{b},{wh},{who}", {"columns": {"plugged_in": "A", "plugged_out": "B", "kwh": "C", "driver": "D"}}),
        ("A,B,C (min),D,E,user", "{a:%F,%R},{min},{m0},{m1},{who}", {"columns": {"plugged_in": ["A", "B"], "plugged_out": "C (min)", "kwh": ["D", "E"]}}),
        ("Start Date,Start Time,End Date,End Time,kwh,user", "{a:%F,%R},{b:%F,%R},{kwh},{who}", {"columns": {"plugged_in": "Start Date", "plugged_out": "End Time"}}),
    ],
)  # fmt: skip
def test_the_layouts_of_public_logs(head, template, options, save):
    frame = read_sessions(save("\n".join(lines(head, template))), **{"timezone": ZONE, **options})
    check(frame)
    assert "driver" in frame


def records(**more):
    return [
        {"start": str(f["a"]), "end": str(f["b"]), "energy": f["kwh"], "user": f["who"], **more}
        for f in fields()
    ]


@pytest.mark.parametrize(
    "content",
    [
        {"items": records(inputs=[{"made": "2024-05-24 10:00", "until": "2024-05-24 12:00"}] * 3)},
        records(periods=[{"start": "2024-05-24 10:00", "end": "2024-05-24 11:00", "kwh": 1}] * 2),
        records(minutes=[0, 1, 2], amperes=[16, 16, 8]),
        [{"from": "2024-05-01", "to": "2024-07-01", "kwh": 9, "items": records()}],
        [{"to": "2024-07-01", "kwh": 9, "sessions": each} for each in (records(), [])],
        {"sessions": records(), "faults": [{"time": "2024-05-24 10:00", "code": 3}] * 30},
    ],
)
def test_a_json_record_keeps_its_own_numbers(content, save):
    check(read_sessions(save(json.dumps(content)), ZONE))


def test_sessions_inside_their_driver_have_its_number(save):
    rows = [{key: each[key] for key in ("start", "end", "energy")} for each in records()]
    content = [{"userId": 70 + who, "charges": rows[who::3]} for who in range(3)]
    frame = read_sessions(save(json.dumps(content)), ZONE)
    assert frame.driver.tolist() == ["70"] * 8 + ["71"] * 8 + ["72"] * 8


@pytest.mark.parametrize(
    ("head", "template", "role", "header"),
    [
        ("start,end,Grid (kWh),Car (kWh)", "{a},{b},{h},{kwh}", "kwh", "Car (kWh)"),
        ("start time,start,end,kwh", "{full},{a},{b},{kwh}", "plugged_in", "start"),
        ("start,X,kwh", "{a},{b},{kwh}", "plugged_out", "X"),
    ],
)
def test_an_open_choice_names_the_keyword_and_the_flag(head, template, role, header, save):
    path = save("\n".join(lines(head, template)))
    with pytest.raises(InputError, match=f"columns={{'{role}': .*--columns \"?{role}="):
        read_sessions(path, ZONE)
    check(read_sessions(path, ZONE, columns={role: header}))


def test_rival_drivers_are_named(save):
    path = save("\n".join(lines("start,end,kwh,User,Card", "{a},{b},{kwh},Fleet,{who}")))
    with pytest.warns(UserWarning, match="'Card' has 3.*columns={'driver': 'Card'}"):
        read_sessions(path, ZONE)
    check(read_sessions(path, ZONE, columns={"driver": "Card"}))
    assert "driver" not in read_sessions(path, ZONE, columns={"driver": None})


REFUSED = {
    "2024-06-01 10:00,2024-06-01 12:00,-3,A0": "with negative energy",
    "2024-06-01 10:00,2024-06-01 12:00,,A0": "with no number in column 'kwh'",
    "2024-06-01 10:00,2024-06-01 09:00,3,A0": "that end before they begin",
    "2024-06-31 10:00,2024-07-01 12:00,3,A0": "with an unreadable time in column 'start'",
    "2024-06-01 10:00,45444.5,3,A0": "with an unreadable time in column 'end'",
    "1970-01-01 00:00,2024-06-01 12:00,3,A0": "decades from the others",
    "2024-06-01 10:00,2024-06-01 12:00,3,5,A0": "with too many fields",
}
DOUBTED = {
    "2023-06-01 10:00,2023-06-01 12:00,3,A0": "far from all others",
    "2024-06-01 10:00,2024-06-01 10:00,3,A0": "with a stay of no length",
    "2024-06-01 10:00,2025-06-01 12:00,3,A0": "with a stay of over 28 days",
    "2024-06-01 10:00,2024-06-01 10:02,40,A0": "that would take over 400 kW",
    "2024-06-01 10:00,2024-06-01 22:00,1374,A0": "with more energy than a car takes",
    lines(*PLAIN)[2]: "that repeat an earlier row",
}


@pytest.mark.parametrize(("row", "cause"), (REFUSED | DOUBTED).items())
def test_a_bad_row_is_named_by_line_and_can_be_skipped(row, cause, save):
    rows = lines(*PLAIN)
    path = save("\n".join([*rows[:9], row, *rows[9:]]))
    expected = pytest.raises(InputError) if row in REFUSED else pytest.warns(UserWarning)
    with expected as said:
        read_sessions(path, ZONE)
    message = str(said.value if row in REFUSED else said[0].message)
    assert all(each in message for each in ("line 10", "skip_bad_rows=True", "--skip-bad-rows"))
    with pytest.warns(UserWarning, match=rf"left out 1 of 25 rows: 1 {cause} \(line 10\)$"):
        check(read_sessions(path, ZONE, skip_bad_rows=True))


def test_skipping_counts_every_cause_in_one_warning(save):
    path = save("\n".join([*lines(*PLAIN), *REFUSED, *DOUBTED]))
    with pytest.warns(UserWarning, match="left out 13 of 37 rows") as said:
        check(read_sessions(path, ZONE, skip_bad_rows=True))
    assert all(f"1 {cause}" in str(said[0].message) for cause in (REFUSED | DOUBTED).values())


def test_equal_sessions_at_two_chargers_are_two(save):
    rows = lines("start,end,kwh,Station,Object", "{a},{b},{kwh},one,{row}")
    twin = rows[1].removesuffix("one,0")
    assert len(read_sessions(save("\n".join([*rows, f"{twin}two,24"])), ZONE)) == 25
    with pytest.warns(UserWarning, match="line 26: .* twice, as it repeats line 2"):
        read_sessions(save("\n".join([*rows, f"{twin}one,24"])), ZONE)


def swapped(time):
    return f"{time:%Y-%d-%m %R}" if time.day <= 12 else f"{time:%F %R}"


def test_swapped_days_are_mended_only_where_the_stays_prove_it(save):
    rows = [f"{swapped(f['a'])},{swapped(f['b'])},{f['kwh']}" for f in fields()]
    with pytest.warns(UserWarning, match="swapped.*2024-01-06 in line .* read as 2024-06-01"):
        check(read_sessions(save("\n".join(["start,end,kwh", *rows])), ZONE))
    rows = [f"{swapped(f['a'])},{f['min']},{f['kwh']}" for f in fields()]
    with pytest.warns(UserWarning, match="seem to be swapped"):
        frame = read_sessions(save("\n".join(["start,minutes,kwh", *rows])), ZONE)
    assert frame.plugged_in.min().month == 1


def test_a_zone_in_only_one_header_is_doubted(save):
    path = save("start (UTC),end,kwh\n2024-06-01 10:00,2024-06-01 20:00,5")
    with pytest.warns(UserWarning, match="'end' in Europe/Amsterdam.*file_timezone='UTC'"):
        read_sessions(path, ZONE)


def test_years_without_a_century(save):
    with pytest.warns(UserWarning, match="0024 is read as 2024"):
        check(read_sessions(save("\n".join(lines(*PLAIN)).replace("2024-", "0024-")), ZONE))
    rows = [f"24-05-{day} 10:00,2,5" for day in range(13, 25)]
    with pytest.warns(UserWarning, match="365 days apart.*century"):
        read_sessions(save("\n".join(["start,hours,kwh", *rows])), ZONE)


def test_whole_columns_that_cannot_be_right(save):
    with pytest.warns(UserWarning, match="climbs from each session to the next"):
        read_sessions(save("\n".join(lines("start,end,energy", "{a},{b},{m1}"))), ZONE)
    with pytest.raises(InputError, match="no time of day, so most stays have no length"):
        read_sessions(save("\n".join(lines("start,end,kwh", "{a:%F},{a:%F},{kwh}"))), ZONE)
    with pytest.warns(UserWarning, match="'start' has dates with no time of day"):
        read_sessions(save("\n".join(lines("start,hours,kwh", "{a:%F},{h},{kwh}"))), ZONE)


@pytest.mark.parametrize("rows", [5, 40, 3000])
def test_ordinary_logs_give_no_warning(rows):
    rng = np.random.default_rng(rows)
    for days in (3, 60, 700)[: 2 + (rows > 5)]:
        begins = pd.Timestamp("2023-02-07", tz="UTC") + pd.to_timedelta(
            rng.integers(0, days * 1440, rows), "min"
        )
        ends = begins + pd.to_timedelta(rng.integers(30, 4000, rows), "min")
        frame = pd.DataFrame({"start": begins, "end": ends, "kwh": rng.uniform(1, 70, rows)})
        assert len(read_sessions(frame.sort_values("start") if days % 7 else frame)) == rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "without a zone.*timezone="),
        ({"columns": {"energy": "kwh"}}, "choose from plugged_in"),
        ({"columns": {"kwh": "none"}}, "no column 'none'"),
        ({"columns": ["kwh"]}, "must be a dict"),
        ({"columns": {"kwh": "user"}, "skip_bad_rows": True}, "No row is free"),
        ({"skip_bad_rows": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message, save):
    with pytest.raises(InputError, match=message):
        read_sessions(save("\n".join(lines(*PLAIN))), **options)


def test_the_frame_and_the_written_file_are_the_same_sessions(cli, save):
    rows = lines("start,end,Menge,X", "{ua:%F %R},{ub:%F %R},{kwh},{who}")
    rows[1:4] = [rows[1].replace("A0", "=1+1"), rows[2].replace("A1", ""), rows[3] + " "]
    path = save("\n".join([*rows, "x1,2024-06-01 12:00,3,A0"]))
    with warnings.catch_warnings(action="ignore"):
        frame = read_sessions(path, ZONE, "UTC", {"kwh": "Menge", "driver": "X"}, True)
    flags = f"--timezone {ZONE} --file-timezone UTC --columns kwh=Menge driver=X --skip-bad-rows"
    output = cli("import", "--sessions", path, "--out", "clean.csv", *flags.split())
    assert "sessions: 24" in output.out and "drivers: 4; sessions without one: 1" in output.out
    assert "left out 1 of 25 rows" in output.err
    assert pd.read_csv("clean.csv").driver[0] == "'=1+1"
    pd.testing.assert_frame_equal(read_sessions("clean.csv", ZONE), frame)
    one, other = Sessions.of(frame), Sessions.of("clean.csv")
    for name in ("local_s", "offset_s", "kwh", "driver"):
        assert np.array_equal(getattr(one, name), getattr(other, name))
    assert "one by one" in cli("import", "--sessions", path, "--pv", path, "--out", "a", code=2).err
