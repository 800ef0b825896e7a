"""Real time: outages, clocks that change or go back, and news that comes late or twice."""

import pickle
import shutil
from datetime import UTC, datetime, timedelta

import dateutil.tz
import pandas as pd
import pytest

import baselines
from rh_gym.checks import InputError


def clock_times(scheduler, times):
    return [f"{now:%H:%M}" for now in times if scheduler.decide(now)]


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_a_day_of_23_or_25_hours_is_one_day(day, new, slots):
    scheduler = new("classical", mandatory=["02:45", "23:30"], iterations_per_day=5)
    night = "03:00" if day == "2024-03-31" else "02:45"
    # Five a day from 02:45 are at 07:30, 12:15, 17:15 and 22:00, but the last is kept for 23:30.
    assert clock_times(scheduler, slots(day)) == [
        *("00:00", night, "07:30", "12:15", "17:15", "23:30")
    ]
    assert scheduler.decide(slots(day)[-1] + timedelta(minutes=15)).reason == "initial plan"


@pytest.mark.parametrize(
    ("zone", "day", "count"),
    [
        ("Europe/Amsterdam", "2024-03-31", 92),
        ("Europe/Amsterdam", "2024-10-27", 100),
        ("America/Santiago", "2024-09-08", 92),  # these two skip and repeat the first hour
        ("America/Havana", "2024-11-03", 100),
        ("America/Santiago", "2024-04-06", 100),  # and this the last
    ],
)
@pytest.mark.parametrize(("policy", "budget"), [("eager", 96), ("hybrid", 4), ("regression", 4)])
def test_the_budget_holds_as_the_clock_changes(zone, day, count, policy, budget, new, slots):
    scheduler = new(policy, timezone=zone, iterations_per_day=budget, mandatory=["23:45"])
    times = slots(day, 1, zone)
    known = pd.date_range(end=times[-1], periods=400, freq="15min")
    scheduler.tell({"known": known, "expires": known + timedelta(minutes=15), "value": 1.0})
    decisions = [scheduler.decide(now) for now in times]
    assert [d.contribution for d in decisions] == [0] + [1] * (count - 1)
    assert sum(map(bool, decisions)) == min(1 + budget, count)
    assert [f"{d.time:%H:%M}" for d in decisions if d.reason == "mandatory"] == ["23:45"]


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("as_given", [pd.Timestamp, pd.Timestamp.to_pydatetime])
def test_stamps_from_dateutil_across_a_clock_change(day, as_given, new, slots):
    scheduler, times = new("eager", iterations_per_day=96), slots(day)[4:18]
    stamps = [*map(as_given, times.tz_convert(dateutil.tz.gettz("Europe/Amsterdam")))]
    scheduler.tell({"known": stamps[:-1], "expires": stamps[1:], "value": range(13)})
    decisions = [scheduler.decide(now) for now in stamps[:-1]]
    assert [d.time.timestamp() for d in decisions] == [now.timestamp() for now in times[:-1]]
    assert [d.contribution for d in decisions] == [*range(13)]


@pytest.mark.parametrize("slot", ["1h", "2h", "40min"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        *(("Europe/Amsterdam", day) for day in ("2024-03-31", "2024-10-27")),
        ("America/Santiago", "2024-09-08"),
        ("Australia/Lord_Howe", "2024-10-06"),  # by half an hour
    ],
)
def test_and_so_it_does_with_other_slots(zone, day, slot, new, slots):
    scheduler = new("random", timezone=zone, slot=slot, mandatory=["22:00"])
    decisions = [scheduler.decide(now) for now in slots(day, 1, zone)]
    assert sum(map(bool, decisions)) <= 5 and decisions[0].reason == "initial plan"
    assert [f"{d.time:%H:%M}" for d in decisions if d.reason == "mandatory"] == ["22:00"]
    assert scheduler.decide(slots(day, 2, zone)[len(decisions)]).reason == "initial plan"


def test_an_outage_of_three_days(new, at):
    scheduler = new("static", days=7, mandatory=["13:00"])
    assert scheduler.decide(at("2024-03-01 09:00")).left == 28
    late = scheduler.decide(at("2024-03-04 09:20"))
    assert (late.start, late.reason, late.left) == (True, "a mandatory start was missed", 27)
    assert not scheduler.decide(at("2024-03-04 09:30"))
    assert scheduler.decide(at("2024-03-04 13:00")).reason == "mandatory"
    anew = scheduler.decide(at("2024-03-16 15:00"))
    assert (anew.start, anew.reason, anew.left) == (True, "initial plan", 28)
    assert scheduler.status()["period"]["begins"] == "2024-03-15T00:00:00+01:00"


@pytest.mark.parametrize("policy", ["eager", "pr", "hybrid", "regression"])
def test_a_first_call_after_the_mandatory_time_leaves_the_whole_budget(policy, new, log, slots):
    scheduler, times = new(policy, mandatory=["06:00"]), slots("2024-03-05")[30:]
    scheduler.tell(log)
    decisions = [scheduler.decide(now) for now in times]
    assert [d.left for d in decisions if d] == [4, 3, 2, 1, 0]
    assert "missed" not in "".join(d.reason for d in decisions)


def test_missed_slots_give_the_same_with_and_without_a_restart(new, path, log, slots):
    running = new("hybrid", days=2, mandatory=["13:00"])
    running.tell(log)
    twin = shutil.copy(path, path.with_name("twin.db"))
    for now in slots("2024-03-05", 2)[10::7]:
        assert running.decide(now) == baselines.Scheduler(twin).decide(now)
    assert running.status()["made"] > 4


def test_a_slot_is_decided_once_and_a_clock_that_went_back_gets_a_no(new, at, row):
    scheduler = new("eager")
    scheduler.tell(row("2024-03-01 09:10", "2024-03-01 12:00", 2.5))
    assert scheduler.decide(at("2024-03-01 09:00"))
    assert not scheduler.decide(at("2024-03-01 09:14"))
    assert scheduler.decide("2024-03-01T08:15Z").contribution == 2.5
    before = scheduler.status()
    assert not scheduler.decide(at("2024-03-01 09:15"))
    for earlier in ("2024-03-01 09:05", "2024-02-20"):
        with pytest.warns(UserWarning, match="rewind"):
            no = scheduler.decide(at(earlier))
        assert (no.start, no.left) == (False, 3)
        assert no.reason == "the clock went back from 2024-03-01T09:15:00+01:00"
    assert scheduler.status() == before


def test_late_rows_go_to_the_next_start_and_early_ones_wait(new, at, row):
    scheduler = new("static", mandatory=["10:00"])
    scheduler.decide(at("2024-03-01 09:00"))
    scheduler.tell(
        [
            row("2024-03-01 09:50", "2024-03-01 12:00", 1),
            row("2024-03-01 08:00", "2024-03-01 12:00", 2),
            row("2024-02-20 08:00", "2024-03-01 12:00", 4),
            row("2024-03-01 08:00", "2024-03-01 09:15", 8),
        ]
    )
    times = ["09:15", "09:45", "10:00", "10:15"]
    seen = [scheduler.decide(at(f"2024-03-01 {time}")).contribution for time in times]
    assert seen == [6, 6, 7, 0]


def test_without_history_it_spaces_evenly_until_it_is_told_some(new, log, slots):
    scheduler, times = new("pr"), slots("2024-03-05")
    assert clock_times(scheduler, times[:60]) == ["00:00", "04:45", "09:30", "14:30"]
    assert scheduler.decide(times[60]).reason == (
        "the policy waits; too little history, so starts are spaced evenly"
    )
    scheduler.tell(log)
    assert "history" not in scheduler.decide(times[61]).reason


def test_rows_count_once_but_twins_in_one_table_twice(new, log, tmp_path):
    scheduler = new("pr")
    early, late = log[log.known < "2024-03-10"], log[log.known > "2024-03-01"]
    assert scheduler.tell(early) == len(early)
    assert scheduler.tell(late) == len(log) - len(early)
    scheduler.write_news(tmp_path / "log.csv")
    assert scheduler.tell(tmp_path / "log.csv") == scheduler.tell(log[::-1]) == 0
    assert scheduler.tell(log[:0]) == 0
    stored, told = (each.sort_values(["known", "value"]) for each in (scheduler.news(), log))
    assert stored.to_numpy().tolist() == told.to_numpy().tolist()


def test_bad_times_and_rows_change_nothing(new, path, row):
    scheduler, good = new("pr"), row("2024-03-01", "2024-03-02")
    before = path.read_bytes()
    for now in (datetime(2024, 3, 1), "2024-03-01T09:00", pd.Timestamp("2024-03-01")):
        with pytest.raises(InputError, match="has no time zone"):
            scheduler.decide(now)
    for now in ("soon", 1.7e9, pd.NaT, datetime.max.replace(tzinfo=UTC)):
        with pytest.raises(InputError, match="must be a time"):
            scheduler.decide(now)
    naive = {"known": "2024-03-01 09:00", "expires": "2024-03-01 10:00", "value": 1}
    for rows, message in (
        ([good, good | {"value": float("nan")}], "row 1"),
        ([good, row("2024-03-02", "2024-03-01")], "ends before it begins"),
        (naive, "no UTC offset"),
        ({"known": good["known"], "value": 1}, "expires"),
    ):
        with pytest.raises(InputError, match=message):
            scheduler.tell(rows)
    assert path.read_bytes() == before
    assert scheduler.tell(naive, timezone="Europe/Amsterdam") == 1
    mixed = [naive | {"known": f"2024-03-01T09:00{z}"} for z in ("+01:00", "+05:00", "+03:00")]
    assert scheduler.tell([each | {"expires": "2024-03-01T09:00Z"} for each in mixed]) == 2


def test_settings_must_be_the_stored_ones(new, path):
    new("ar:percentile=0.5", mandatory=["13:00"], R=4)
    before = path.read_bytes()
    new("ar:R=4", percentile=0.5, mandatory="13:00", timezone="europe/amsterdam")
    baselines.Scheduler(path, days=1, budget=4, slot=timedelta(minutes=15))
    for other, message in (
        ({"policy": "ar"}, "policy='ar:R=4,percentile=0.5', not 'ar'"),
        ({"R": 5}, "not 'ar:R=5"),
        ({"slot": "1h"}, "slot='15min', not '1h'"),
        ({"budget": 5, "iterations_per_day": None}, "budget=4, not 5"),
        ({"budget": 4}, "give one of the two"),
        ({"days": 2}, "days=1, not 2"),
        ({"mandatory": []}, r"mandatory=\['13:00'\], not \[\]"),
        ({"timezone": "UTC"}, "timezone="),
    ):
        with pytest.raises(InputError, match=message):
            new(**other)
    assert path.read_bytes() == before


def test_it_reads_the_clock_and_can_be_pickled(new):
    scheduler = new("static")
    decision = scheduler.decide()
    assert decision and timedelta(0) <= datetime.now(UTC) - decision.time < timedelta(minutes=16)
    assert not pickle.loads(pickle.dumps(scheduler)).decide(decision.time)
