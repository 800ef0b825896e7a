"""Ordinary mistakes: a wrong value, a wrong date, a wrong clock, and a policy that fails."""

import shutil
import sqlite3
import warnings
from contextlib import closing
from datetime import timedelta

import numpy as np
import pytest

import baselines
from rh_gym.checks import InputError
from rh_gym.logs.log import NewsLog


@pytest.fixture
def morning(new, at, row):
    """Functions that tell a row and that decide, on a day with starts at 09:00 and 10:00."""
    scheduler = new("static", mandatory=["10:00"])
    scheduler.decide(at("2024-03-01 09:00"))

    def tell(name, value, known="09:10"):
        return scheduler.tell(row(f"2024-03-01 {known}", "2024-03-01 18:00", value) | {"id": name})

    return scheduler, tell, lambda time: scheduler.decide(at(f"2024-03-01 {time}")).contribution


def test_an_id_replaces_its_rows_and_no_decision_changes(morning):
    scheduler, tell, decide = morning
    assert [tell("a", 165), tell("b", 165), tell("a", 165), tell(None, 165)] == [1, 1, 0, 1]
    assert decide("09:15") == 495
    made = scheduler.status()["decisions"]
    assert tell("a", 1.65) == 1 and scheduler.withdraw("b") == 1 and scheduler.withdraw("b") == 0
    assert scheduler.status()["decisions"] == made and decide("09:30") == 166.65
    assert scheduler.withdraw(since="2024-03-01T08:10Z", until="2024-03-01T08:10Z") == 1
    assert decide("09:45") == 1.65 and scheduler.news().id.tolist() == ["a"]
    for bad in ({}, {"id": "a", "until": "2024-03-02T00:00Z"}, {"id": " "}):
        with pytest.raises(InputError, match="either an id, or a span"):
            scheduler.withdraw(**bad)
    with pytest.raises(InputError, match="swap them"):
        scheduler.withdraw(since="2024-03-02T00:00Z", until="2024-03-01T00:00Z")


def test_what_a_start_has_collected_is_not_collected_again_when_it_is_corrected(morning):
    scheduler, tell, decide = morning
    for name in ("value", "time", "twice", "reused"):
        tell(name, 1)
    assert decide("10:00") == 4
    tell("value", 2), tell("time", 4, "09:05"), scheduler.withdraw("twice"), tell("twice", 8)
    assert decide("10:15") == 0
    tell("reused", 16, "09:55"), tell("late", 32)  # the plan of 10:00 knew neither
    assert decide("10:30") == 48
    tell("late", 64)
    assert decide("10:45") == 80


def test_a_correction_reaches_the_policy_in_every_process(new, path, log, slots, row):
    mended, times = new("ar"), slots("2024-03-05")
    mended.tell(log)
    right = baselines.Scheduler(shutil.copy(path, path.with_name("right.db")))
    for scheduler, value in ((mended, 16_500), (right, 1.65)):
        scheduler.tell(row("2024-03-04 09:00", "2024-03-04 23:00", value) | {"id": 7})
        scheduler.decide(times[0])
    wrong = baselines.Scheduler(shutil.copy(path, path.with_name("wrong.db")))
    baselines.Scheduler(path).tell(row("2024-03-04 09:00", "2024-03-04 23:00", 1.65) | {"id": "7"})
    one, other, third = ([*map(each.decide, times[1:])] for each in (mended, right, wrong))
    assert one == other != third


def test_an_export_keeps_the_ids(morning, tmp_path):
    scheduler, tell, _ = morning
    tell("=A1", 1), tell("007", 1), tell(None, 1)
    scheduler.write_news(tmp_path / "log.csv")
    assert scheduler.tell(tmp_path / "log.csv") == scheduler.tell(scheduler.news()) == 0
    other = baselines.Scheduler(tmp_path / "other.db", "pr")
    assert other.tell(tmp_path / "log.csv") == 3 and other.withdraw("=A1") == 1
    assert other.withdraw(7) == 0 and other.withdraw("007") == 1


def test_rows_of_a_wrong_year_are_refused_or_named(new, path, row, tmp_path):
    scheduler = new("pr")
    with pytest.raises(InputError, match="known on 1970-01-01"):
        scheduler.tell(row("1970-01-01 01:00", "2024-03-02"))
    scheduler.tell(row("2024-03-01", "2024-03-02"))
    with pytest.raises(InputError, match="over 50 years"):
        scheduler.tell(row("2084-03-01", "2084-03-02"))
    with pytest.warns(UserWarning, match="over a year from all others"):
        scheduler.tell(row("2004-03-01", "2004-03-02"))
    with closing(sqlite3.connect(path)) as connection:  # as earlier releases let it in
        connection.executescript("UPDATE news SET known_s = 0 WHERE number = 2")
    with pytest.warns(UserWarning, match="1970-01-01.*withdraw"):
        assert scheduler.tell(row("2024-03-02", "2024-03-03")) == 1
    with pytest.warns(UserWarning, match="its export cannot be read"):
        scheduler.write_news(tmp_path / "log.csv")
    assert scheduler.withdraw(until="1971-01-01T00:00Z") == 1
    scheduler.write_news(tmp_path / "log.csv")
    assert len(NewsLog.of(tmp_path / "log.csv")) == 2


def test_a_wrong_clock_is_warned_of_each_time_and_rewound(morning, at):
    scheduler, tell, decide = morning
    before = scheduler.status()
    with pytest.warns(UserWarning, match="far ahead"):
        assert scheduler.decide("2162-03-01T09:15Z")
    tell("a", 1), tell(None, 2)
    with warnings.catch_warnings(record=True, action="default") as heard:
        assert [decide("09:15"), decide("09:15")] == [0, 0]
    assert ["2162" in str(w.message) and "rewind" in str(w.message) for w in heard] == [True] * 2
    assert scheduler.rewind(at("2024-03-01 09:00")) == 1 and not scheduler.rewind(at("2024-03-02"))
    assert scheduler.status() == before | {"news_rows": 2} and decide("09:15") == 3


@pytest.mark.parametrize("way", ["rewind", "restore"])
def test_a_running_policy_forgets_what_the_file_has_lost(way, new, path, log, slots):
    scheduler, times = new("hybrid"), slots("2024-03-05")
    scheduler.tell(log)
    first = [*map(scheduler.decide, times[:30])]
    scheduler.backup(path.with_name("copy.db"))
    rest = [*map(scheduler.decide, times[30:])]
    if way == "rewind":
        assert baselines.Scheduler(path).rewind(first[-1].time) == 66
    else:
        baselines.Scheduler(path.with_name("copy.db")).backup(path)
    assert [*map(scheduler.decide, times[30:])] == rest and any(rest)


def test_a_timer_may_be_five_seconds_off(new, path, log, slots):
    punctual, times = new("pr", mandatory=["13:00"]), slots("2024-03-05")
    punctual.tell(log)
    sloppy = baselines.Scheduler(shutil.copy(path, path.with_name("sloppy.db")))
    errors_s = np.random.default_rng(0).choice([-5, -0.001, 0, 5], len(times))
    for now, error_s in zip(times, [-5, *errors_s[1:]], strict=True):
        assert sloppy.decide(now + timedelta(seconds=float(error_s))) == punctual.decide(now)
    assert "already" in sloppy.decide(times[-1] + timedelta(minutes=14, seconds=54)).reason


def test_rare_calls_are_told_of_the_slot_and_an_outage_is_not(new, slots):
    scheduler, times = new("static"), slots("2024-03-05")
    named = ["slot=" in scheduler.decide(times[slot]).reason for slot in (0, 1, 9, 10, 14, 18)]
    assert not any(named) and "1h apart" in scheduler.decide(times[22]).reason
    assert "slot=" in scheduler.decide(times[26]).reason


@pytest.mark.parametrize("is_opened_anew", [False, True])
def test_a_policy_that_fails_costs_one_slot(is_opened_anew, new, path, slots, register):
    def policy(_, info):
        return 1 / (info["slot"] not in (3, 8)) and info["slot"] == 10

    register("fragile", lambda env: policy)
    kept, times = new("fragile", mandatory=[8]), slots("2024-03-05")[:12]

    def decide(slot):
        return (baselines.Scheduler(path) if is_opened_anew else kept).decide(times[slot])

    assert [bool(decide(slot)) for slot in range(3)] == [True, False, False]
    with pytest.raises(ZeroDivisionError):
        decide(3)
    assert not any(map(decide, range(3, 8)))
    with pytest.warns(UserWarning, match="mandatory; the policy failed: ZeroDivisionError"):
        assert decide(8)
    assert [bool(decide(slot)) for slot in (9, 10, 11)] == [False, True, False]
    error = "ZeroDivisionError: division by zero"
    assert kept.status()["errors"] == [
        {"time": times[slot].isoformat(), "error": error} for slot in (3, 8)
    ]


def test_a_policy_that_cannot_be_made_loses_no_mandatory_start(new, slots, register, monkeypatch):
    register("fragile", lambda env: lambda *_: 0)
    scheduler, times = new("fragile", mandatory=[2]), slots("2024-03-05")
    monkeypatch.setitem(baselines.registry._factories, "fragile", lambda env: {}["model"])
    with pytest.warns(UserWarning, match="KeyError"):
        assert scheduler.decide(times[0]) and scheduler.decide(times[2])
    with pytest.raises(KeyError):
        scheduler.decide(times[3])
