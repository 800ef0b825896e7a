"""The file, among kills, rivals, full disks and other programs' files."""

import itertools
import multiprocessing
import os
import shutil
import sqlite3
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

import baselines
from baselines.live import schema
from baselines.live.store import Store
from rh_gym.checks import InputError
from rh_gym.logs.log import NewsLog

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="a new process takes too long")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

FORMAT_1 = Path(__file__).parents[2] / "released" / "live-format-1" / "hybrid.db"
BEGIN = datetime(2024, 3, 1, tzinfo=UTC)


def moment(step):
    return BEGIN + timedelta(hours=step)


def news(step):
    """Three rows that are worth a start, and say by their value in which step they were told."""
    known_s = np.full(3, int(moment(step).timestamp()))
    return NewsLog(known_s, known_s + 1800, np.full(3, step + 1.0), UTC)


def in_process(work, *arguments):
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    process.start()
    return process


def killed(work, delay_s):
    """Kill ``work(begun)`` so long after it has called ``begun()``."""
    reading, writing = os.pipe()
    process = in_process(work, lambda: os.write(writing, b"!"))
    os.close(writing)
    os.read(reading, 1)
    time.sleep(delay_s)
    process.kill()
    process.join()
    os.close(reading)


def content(path):
    """All that a file holds, once SQLite has undone what a kill left."""
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        return connection.execute("PRAGMA user_version").fetchone(), *connection.iterdump()


@forks
def test_a_killed_upgrade_leaves_one_format_or_the_other(path):
    old = content(shutil.copy(FORMAT_1, path))
    began = time.perf_counter()
    baselines.Scheduler(path)
    takes_s, upgraded, unfinished = time.perf_counter() - began, content(path), 0
    assert old != upgraded

    def work(begun):
        run = schema._run
        schema._run = lambda *arguments: (begun(), run(*arguments), time.sleep(takes_s))
        baselines.Scheduler(path)

    for share in np.random.default_rng(0).uniform(0, 3, 30):
        shutil.copy(FORMAT_1, path)
        killed(work, share * takes_s)
        unfinished += Path(f"{path}-journal").exists()
        assert content(path) in (old, upgraded)
        baselines.Scheduler(path)
        assert content(path) == upgraded
    assert unfinished


@forks
def test_a_killed_correction_rewind_or_backup_is_whole_or_nothing(new, path):
    scheduler, copy = new("static", timezone="UTC"), path.with_name("copy.db")
    scheduler.tell(replace(news(0), ids=("car",) * 3))
    scheduler.decide(moment(0))
    scheduler.backup(copy)

    def work(begun):
        begun()
        for step in itertools.count(1):
            scheduler.tell(replace(news(step), ids=("car",) * 3))
            scheduler.backup(copy)
            scheduler.decide(moment(1))
            scheduler.rewind(moment(0))
            scheduler.withdraw("car")

    for delay_s in np.random.default_rng(0).uniform(0, 0.03, 40):
        killed(work, delay_s)
        for each in (copy, path):
            values = baselines.Scheduler(each).news().value
            assert len(values) in (0, 3) and values.nunique() <= 1 and content(each)
        scheduler.rewind(moment(0))
        assert scheduler.status()["initial_plan"] == moment(0).isoformat()


@forks
def test_rivals_upgrade_once_and_never_see_half_a_correction(path):
    shutil.copy(FORMAT_1, path)
    together = multiprocessing.get_context("fork").Barrier(3, timeout=60)

    def work(rival):
        together.wait()
        scheduler, copy = baselines.Scheduler(path), path.with_name(f"{rival}.db")
        for step in range(5):
            scheduler.tell(replace(news(10 * rival + step), ids=("car",) * 3))
            scheduler.backup(copy)
            assert baselines.Scheduler(copy).status()["news_rows"] in (60, 63)
            assert scheduler.withdraw("car") in (0, 3)

    for process in [in_process(work, rival) for rival in range(3)]:
        process.join()
        assert process.exitcode == 0


def test_a_backup_and_a_restore_get_past_a_journal(new, path, log):
    scheduler, copy = new("pr"), path.with_name("copy.db")
    scheduler.tell(log)

    def leave_half_written(target):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE news SET id = number")
            for suffix in ("", "-journal"):
                shutil.copy(f"{path}{suffix}", f"{target}{suffix}")

    leave_half_written(other := path.with_name("killed.db"))
    assert other.read_bytes() != path.read_bytes()
    baselines.Scheduler(other).backup(copy)
    assert content(copy) == content(path)
    scheduler.tell(news(0))
    leave_half_written(other)
    baselines.Scheduler(copy).backup(other)
    assert content(other) == content(copy) != content(path)

    for target in (path, f"{path}-journal"):
        with pytest.raises(InputError, match="also an input"):
            scheduler.backup(target)
    good = copy.read_bytes()
    with path.open("r+b") as file:
        file.seek(-4096, os.SEEK_END)
        file.write(b"\xff" * 4096)
    with pytest.raises(InputError, match="damaged"):
        scheduler.backup(copy)
    assert copy.read_bytes() == good


def test_an_old_file_that_cannot_be_written_can_be_read(path, monkeypatch):
    shutil.copy(FORMAT_1, path)
    connect = Store._connect
    monkeypatch.setattr(Store, "_connect", lambda s, how: connect(s, how.replace("=rw", "=ro")))
    assert len(baselines.Scheduler(path).news()) == 60
    with pytest.raises(InputError, match="must be writable"):
        baselines.Scheduler(path).tell(news(0))
    assert path.read_bytes() == FORMAT_1.read_bytes()


def test_other_causes_are_not_called_damage(new, path, monkeypatch):
    scheduler = new("pr")
    with scheduler._store.open(write=True) as tables:
        assert tables.connection.execute("PRAGMA fullfsync").fetchone() == (1,)
    with pytest.raises(InputError, match=r"syntax error \(SQLite 3"), scheduler._store.open() as t:
        t.connection.execute("what a later SQLite understands")
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"3\.24 .* has 3\.22\.0"):
        patch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
        baselines.Scheduler(path)
    monkeypatch.setattr(Path, "as_uri", lambda _: PureWindowsPath(r"\\nas\ems\site.db").as_uri())
    with pytest.raises(InputError, match="on a network share"):
        baselines.Scheduler(path)


@forks
def test_a_killed_process_loses_nothing_and_never_overspends(new, path):
    scheduler, heard = new("eager", timezone="UTC"), {"told": [], "yes": []}

    def work(first, report):
        for step in itertools.count(first):
            scheduler.tell(news(step))
            os.write(report, b"told %d\n" % step)
            if scheduler.decide(moment(step)):
                os.write(report, b"yes %d\n" % step)

    step, unfinished = 0, 0
    for delay_s in np.random.default_rng(0).uniform(0, 0.006, 100):
        # This also makes the policy, so that the next process spends its short life on writing.
        heard["yes"] += [step] * bool(scheduler.decide(moment(step)))
        reading, writing = os.pipe()
        process = in_process(work, step, writing)
        os.close(writing)
        with os.fdopen(reading) as reports:
            first = reports.readline()
            time.sleep(delay_s)
            process.kill()
            for kind, number in map(str.split, [first, *reports]):
                heard[kind].append(int(number))
        process.join()
        assert process.exitcode < 0
        unfinished += path.with_name("site.db-journal").exists()
        step = heard["told"][-1]
        assert baselines.Scheduler(path).status()["news_rows"] >= 3 * (step + 1)
    stored = Counter(scheduler.news().value - 1)
    assert set(stored.values()) == {3} and stored.keys() >= set(heard["told"])
    decisions = scheduler.status(recent=10**6)["decisions"]
    starts = [datetime.fromisoformat(each["time"]) for each in decisions if each["start"]]
    assert len(heard["yes"]) == len(set(heard["yes"]))
    assert set(map(moment, heard["yes"])) <= set(starts)
    assert max(Counter(start.date() for start in starts).values()) == 1 + 4
    assert unfinished  # some were killed in mid-write
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)


@forks
def test_of_several_processes_one_makes_the_file_and_one_hears_yes(new, path):
    baselines.Scheduler(path.with_name("warm.db"), "eager")
    context = multiprocessing.get_context("fork")
    together, heard = context.Barrier(4, timeout=60), context.SimpleQueue()

    def work():
        together.wait()
        scheduler = new("eager", timezone="UTC")
        for step in range(8):
            scheduler.tell(news(step))
            together.wait()
            heard.put((step, bool(scheduler.decide(moment(step)))))

    for process in [in_process(work) for _ in range(4)]:
        process.join()
        assert process.exitcode == 0
    answers = [heard.get() for _ in range(32)]
    assert sorted(step for step, yes in answers if yes) == [0, 1, 2, 3, 4]
    assert len(baselines.Scheduler(path).news()) == 24


def test_threads_may_share_a_scheduler(new):
    scheduler = new("eager")
    with ThreadPoolExecutor(4) as pool:
        assert sum(map(bool, pool.map(scheduler.decide, [BEGIN] * 8))) == 1


def test_a_full_disk_changes_nothing(new, path, log, monkeypatch):
    scheduler, connect = new("eager", timezone="UTC", iterations_per_day=24), Store._connect
    scheduler.tell(news(0))

    def cramped(store, options):
        connection = connect(store, options)
        connection.execute("PRAGMA max_page_count = 1")  # as many as it has
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_connect", cramped)
        with pytest.raises(InputError, match="disk is full; free some space"):
            scheduler.tell(log)
        with pytest.raises(InputError, match="disk is full"):
            for slot in range(1000):
                before = path.read_bytes()
                scheduler.decide(moment(slot / 4))
    assert path.read_bytes() == before and len(scheduler.news()) == 3
    assert scheduler.decide(moment(slot / 4)).reason in ("the policy waits", "initial plan")


def test_other_files_are_refused_and_left_alone(new, path, tmp_path):
    def refused(message):
        before = {each: each.read_bytes() for each in tmp_path.iterdir()}
        for opening in (lambda: baselines.Scheduler(path), lambda: new("pr")):
            with pytest.raises(InputError, match=message):
                opening().decide(BEGIN)
        assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
        for each in before:
            each.unlink()

    for content in (b"", b"known,expires,value\n" * 100):
        path.write_bytes(content)
        refused("not a scheduler's file")
    with closing(sqlite3.connect(tmp_path / "home.db")) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE states (x)")
        for suffix in ("", "-wal"):  # as another program leaves it when it is killed
            shutil.copy(tmp_path / f"home.db{suffix}", f"{path}{suffix}")
    refused("not a scheduler's file")
    for damage, message in {
        "PRAGMA user_version = 3": "has format 3 and this release reads formats up to 2",
        "UPDATE terms SET json = '[]'": "damaged",
        "DROP TABLE decisions": "damaged",
    }.items():
        new("pr")
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(damage)
        refused(message)
    new("pr")
    os.truncate(path, 5000)
    refused("damaged")


def test_only_settings_make_a_file(new, path):
    scheduler = new("pr")
    path.unlink()
    for use in (lambda: baselines.Scheduler(path), scheduler.decide, scheduler.status):
        with pytest.raises(InputError, match="does not exist"):
            use()
    assert not list(path.parent.iterdir())
    with pytest.raises(InputError, match=r"the folder .* does not exist"):
        baselines.Scheduler(path / "deeper.db", "pr")
    odd = path.with_name("a b?mode=ro#%41.db")
    assert baselines.Scheduler(odd, "pr").decide(BEGIN) and list(path.parent.iterdir()) == [odd]
