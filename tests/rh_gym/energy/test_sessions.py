# ruff: noqa: E501
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, Scenario
from rh_gym.energy.sessions import Sessions, site_drivers

ZONE = "Europe/Oslo"
STAYS = pd.DataFrame(
    {
        "a": pd.to_datetime(["2024-06-13 18:00", "2024-06-14 07:30", "2024-06-15 21:15"]),
        "b": pd.to_datetime(["2024-06-14 06:30", "2024-06-14 09:00", "2024-06-16 09:00"]),
        "kwh": [22.125, 7.375, 31.625],
        "who": [10, 2, 10],
    }
)
LOCAL_S = STAYS[["a", "b"]].to_numpy("datetime64[s]").astype(np.int64).T
HEAD, ROW = "plugged_in,plugged_out,kwh\n", "2024-06-13 18:00,2024-06-14 06:30,22\n"


def text(head, template):
    lines = [head]
    for a, b, kwh, who in STAYS.itertuples(index=False):
        minutes = int((b - a).total_seconds() // 60)
        fields = {"a": a, "b": b, "kwh": kwh, "who": who, "wh": int(1000 * kwh), "min": minutes}
        fields |= {"comma": str(kwh).replace(".", ","), "h": minutes // 60, "m": minutes % 60}
        fields |= {"hours": minutes / 60, "s": 60 * minutes, "full": a + pd.Timedelta(hours=1)}
        lines.append(template.format(**fields))
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("head", "template"),
    [
        ("plugged_in,plugged_out,kwh,driver", "{a},{b},{kwh},{who}"),
        ("User ID,Start,End,Energy (Wh),Cost (EUR)", "{who},{a},{b},{wh},3.5"),
        ("user;plugin_time;plugout_time;energy", "{who};{a};{b};{comma}"),
        ("RFID,connect,disconnect,energy", "00{who},{a},{b},{wh}"),
        ("userID,connectionTime,doneChargingTime,disconnectTime,kWhDelivered", "{who},{a},{full},{b},{kwh}"),
        ("idTag,Started,Ended,Stop reason,meterStart (Wh),Energy", "{who},{a},{b},Local,9,{kwh} kWh"),
        ("Ladekarte;Ladebeginn;Ladeende;Energie [kWh]", "{who};{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};{comma}"),
        ("Laadpas;Starttijd;Eindtijd;Verbruik (Wh)", "{who};{a};{b};{kwh}"),
        ("Badge;Début;Durée;Énergie (kWh)", "{who};{a};{h}h{m:02};{comma}"),
        ("driver,start,duration,kwh", "{who},{a},{h}:{m:02}:00,{kwh}"),
        ("driver,start,duration,kwh", "{who},{a},PT{h}H{m}M,{kwh}"),
        ("Vehicle,Created,Finished,Meter start (kWh),Energy (kWh),Duration,Solar (%)", "{who},{a},{b},90,{kwh},1h0m0s,4"),
        ("userId,StartDateTime,EndDateTime,CommitEndDateTime,Energy", "{who},{a},{b},{full},{kwh}"),
        ("userId,carConnected,carDisconnected,lastEnergyTransferEnd,kiloWattHours", "{who},{a},{b},{full},{kwh}"),
        ("idTag,startTimestamp,meterStart,stopTimestamp,meterStop", "{who},{a},100000,{b},1{wh:05}"),
        ("User_type;User_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours;month_plugin;Plugin_category;Duration_category", "Private;{who};{a};{a:%H};{b};{b:%H};{comma};1;Jun;late evening (21-midnight);Less than 3 hours"),
        ("ID Chip;Start;Ende;Dauer gesamt;max. Leistung [kW];Energie [kWh];Zählerstand Anfang", "{who};{a};{b};{h}:{m:02}:00;11;{comma};5"),
        ("Driver Postal Code,User ID,Start Date,Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),Ended By,Plug In Event Id", "94301,{who},{a},{h}:{m:02}:00,1:00:00,{kwh},Plug Out at Vehicle,3"),
        ("driver,start,duration_min,kwh", "{who},{a},{min},{kwh}"),
        ("driver,start,Duration (s),kwh", "{who},{a},{s},{kwh}"),
        ("driver,start,hours,kwh", "{who},{a},{hours},{kwh}"),
        ("driver,start,Charge time (h),Connected time (h),kwh", "{who},{a},1,{hours},{kwh}"),
        ("driver,start,Charging end,Plugged in duration,kwh", "{who},{a},{full},{h}h {m}m,{kwh}"),
        ("driver,Start,End,Charging time,kwh", "{who},{a},{b},01:00:00,{kwh}"),
        ("driver,Start date,Start time,End date,End time,kwh", "{who},{a:%m/%d/%Y,%H:%M},{b:%m/%d/%Y,%H:%M},{kwh}"),
        ("driver,Start date,Time,End date,Time,kwh", "{who},{a:%F,%H:%M},{b:%F,%H:%M},{kwh}"),
        ("driver,Date,From,To,kwh", "{who},{a:%F,%H:%M},{b:%H:%M},{kwh}"),
        ("driver,Date,Connection time,Disconnection time,kwh", "{who},{a:%F,%H:%M},{b:%H:%M},{kwh}"),
        ("driver,Date,Time,Connection time,kwh", "{who},{a:%F,%H:%M},{h}:{m:02},{kwh}"),
        ("Nutzer;Datum;Uhrzeit;Ladedauer;Standzeit;kWh", "{who};{a:%d.%m.%Y;%H:%M};1:00;{h}:{m:02};{comma}"),
    ],
)  # fmt: skip
def test_sessions_as_back_ends_write_them(head, template, save):
    sessions = Sessions.of(save(text(head, template)))
    assert sessions.local_s.tolist() == LOCAL_S.tolist()
    assert sessions.kwh.tolist() == STAYS.kwh.tolist()
    assert (sessions.driver.tolist(), sessions.offset_s) == ([1, 0, 1], None)


def test_a_frame_with_durations_and_unnamed_drivers_in_any_order():
    frame = pd.DataFrame({"start": STAYS.a, "duration": STAYS.b - STAYS.a, "kwh": STAYS.kwh})
    frame["driver"] = [np.nan, 5, np.nan]
    assert Sessions.of(frame).local_s.tolist() == LOCAL_S.tolist()
    assert Sessions.of(frame).driver.tolist() == [1, 0, 2]
    assert Sessions.of(frame[::-1]).driver.tolist() == [2, 0, 1]


def test_a_zone_puts_any_stamps_on_its_wall_clock(save):
    naive = STAYS.rename(columns={"a": "plugged_in", "b": "plugged_out"})
    utc = naive.copy()
    for name in ("plugged_in", "plugged_out"):
        utc[name] = naive[name].dt.tz_localize(ZONE).dt.tz_convert("UTC")
    assert Sessions.of(utc).local_s.tolist() == (LOCAL_S - 7200).tolist()
    named = (
        utc.to_csv()
        .replace("+00:00", "")
        .replace("_in,", "_in (UTC),")
        .replace("_out,", "_out (UTC),")
    )
    for source in (naive, utc, save(named), Sessions.of(naive), Sessions.of(utc)):
        sessions = Sessions.of(source, ZONE)
        assert sessions.local_s.tolist() == LOCAL_S.tolist()
        assert (sessions.offset_s == 7200).all()


def test_a_list_inside_each_session_is_passed_over(save):
    frame = STAYS.astype(str).rename(columns={"a": "start", "b": "end"})
    frame["inputs"] = [[{"modified": "2024-06-13 18:00", "miles": 9}] * 4] * 3
    assert Sessions.of(save(frame.to_json(orient="records"))).local_s.tolist() == LOCAL_S.tolist()


def test_a_duration_is_time_that_passed(save):
    sessions = Sessions.of(save("start,duration (h),kwh\n2024-03-30 22:00,8,5"), ZONE)
    assert np.diff(sessions.local_s[:, 0]) == 9 * 3600


@pytest.mark.parametrize("end", ["", "-", "in progress", "0001-01-01 00:00:00"])
def test_a_session_that_has_not_ended_is_left_out(end, save):
    with pytest.warns(UserWarning, match="left out 1 of 3 sessions.*line 4"):
        sessions = Sessions.of(
            save(HEAD + ROW + ROW.replace("18:", "19:") + f"2024-06-15 18:00,{end},")
        )
    assert sessions.kwh.tolist() == [22, 22]


def test_an_empty_table_has_no_sessions(save):
    for source in (save(HEAD), pd.DataFrame(), {"start": [], "end": [], "energy": []}):
        assert Sessions.of(source, ZONE).local_s.shape == (2, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + ROW + ROW.replace(",22", ",-22"), "line 3: .*'-22' in column 'kwh' is negative"),
        (HEAD + ROW + ROW.replace("06-14", "06-12"), "line 3: .*ends before it begins"),
        (HEAD + ROW + ROW.replace(",22", ","), "line 3: '' in column 'kwh'"),
        (HEAD + ROW + ROW.replace("06:30", "36:30"), "line 3: cannot read .*'plugged_out'"),
        (HEAD + ROW + ROW.replace("18:00", "18:00Z"), "line 2: .*timezone="),
        ("start,kwh\n2024-06-13 18:00,2", "no column 'plugged_out'"),
        ("start,end\n2024-06-13 18:00,2024-06-13 19:00", "no column 'kwh'"),
        ("start,duration,kwh\n2024-06-13 18:00,90,2", r"name it 'duration \(h\)'"),
        ("start,duration_h,kwh\n2024-06-13 18:00,-1,2", "line 2: .*ends before it begins"),
        ("start,end,energy\n" + ROW.replace(",22", ",300"), "only unit in its header"),
        ("start,end,energy (kW)\n" + ROW, "only unit in its header"),
        ("start,end,AC (kWh),DC (kWh)\n" + ROW.replace(",22", ",2,3"), "may be kwh.*--columns"),
    ],
)
def test_bad_sessions_are_refused(content, message, save):
    with pytest.raises(InputError, match=message):
        Sessions.of(save(content))


def test_the_published_sessions(real_data):
    sessions = Sessions.of(real_data / "site" / "ev-sessions.csv.gz")
    assert (len(sessions), len({*sessions.driver})) == (35_339, 267)
    assert sessions.kwh.sum() == pytest.approx(447_156.65)


def test_energy_that_the_power_cannot_deliver_is_reported(make):
    stays = {"start": ["2021-04-12 18:00"], "end": ["2021-04-12 18:30"], "kwh": [40]}
    with pytest.warns(UserWarning, match="ev_kw=11 .* gets 5.5 of its 40 kWh"):
        make(sessions=stays, reward="ems_cost")
    with warnings.catch_warnings(action="error"):
        make(sessions=stays, reward="ems_cost", microgrid="ev_kw=100")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("zone", [None, ZONE])
def test_the_built_in_drivers_have_a_name(zone, make):
    site = Scenario.of("site-2024")
    own = make(scenario=replace(site, site=None), drivers="site-2024", timezone=zone)
    assert Sessions.of("site-2024", zone) is site_drivers("site-2024")
    assert own.reset(seed=0)


def test_built_in_data_gives_no_warning(cli):
    output = cli("compare", "--task", "site", "--policies", "static", "--episodes", 2)
    assert "archive" not in output.err and "warning" not in output.err
