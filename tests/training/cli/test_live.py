import json
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import baselines
from baselines.forks.terms import Terms
from baselines.learned import Trigger
from baselines.learned.level import Level
from baselines.learned.report import Report
from baselines.learned.scores import Value
from rh_gym.core.observations import STATE

INIT = ("live", "init", "site.db", "--days", 1, "--iterations-per-day", 4)
ROW = ("--known", "2024-03-01T09:05+01:00", "--expires", "2024-03-01T12:00+01:00")


@pytest.fixture
def decide(cli):
    cli(*INIT, "--policy", "eager", "--mandatory", "13:00", "18:00", "--timezone", "Europe/Paris")

    def run(time, code):
        output = cli("live", "decide", "site.db", "--now", f"2024-03-01T{time}+01:00", code=code)
        return json.loads(output.out)

    return run


def test_a_morning_from_the_shell(cli, decide):
    assert decide("09:00", 0)["reason"] == "initial plan"
    assert cli("live", "tell", "site.db", *ROW, "--value", 2.5).out == "1 new row in site.db\n"
    assert decide("09:16", 0) == {
        "start": True,
        "reason": "the policy starts",
        "contribution": 2.5,
        "left": 3,
        "time": "2024-03-01T09:15:00+01:00",
    }
    assert decide("09:30", 1)["reason"] == "the policy waits"

    state = json.loads(cli("live", "status", "site.db", "--json").out)
    assert (state["made"], state["left"]) == (1, 3)
    assert state["next_mandatory"] == "2024-03-01T13:00:00+01:00"
    assert [each["start"] for each in state["decisions"]] == [True, True, False]
    assert json.loads(cli("live", "status", "site.db", "--json", "-").out) == state
    text = cli("live", "status", "site.db").out
    assert "starts made     1, at 2024-03-01 09:15+01:00\nstarts left     3\n" in text
    assert text.endswith("no                0     3  the policy waits\n")
    later = cli("live", "status", "site.db", "--json", "--now", "2024-03-05T19:00+01:00").out
    assert json.loads(later)["next_mandatory"] == "2024-03-06T13:00:00+01:00"

    cli("live", "export", "site.db", "--out", "log.csv")
    assert cli("live", "tell", "site.db", "log.csv").out == "0 new rows in site.db\n"
    flags = "--days", 1, "--episodes", 1, "--policies", "eager"
    assert "2.5" in cli("compare", "--news", "log.csv", *flags).out


def test_bad_input_exits_with_2_and_changes_nothing(cli, decide):
    before = Path("site.db").read_bytes()
    for arguments, message in {
        ("decide", "site.db", "--now", "2024-03-01T09:00"): "has no time zone",
        ("decide", "other.db"): "does not exist",
        ("status", "other.db"): "does not exist",
        ("tell", "other.db", *ROW, "--value", 1): "does not exist",
        ("tell", "site.db", *ROW): "give either one log, or one row",
        ("tell", "site.db", *ROW, "--value", "nan"): "error: the row: ",
        ("init", "site.db", "--policy", "pr"): "policy='eager', not 'pr'",
        ("init", "other.db", "--policy", "optpath"): "the future is not known",
        ("export", "site.db", "--out", "site.db"): "also an input",
        ("status", "site.db", "--json", "site.db"): "also an input",
    }.items():
        assert message in cli("live", *arguments, code=2).err
    assert "already has policy eager" in cli(*INIT).out
    assert Path("site.db").read_bytes() == before and len(list(Path().iterdir())) == 1


@pytest.mark.parametrize("fault", ["1 / 0", "sys.exit(1)"])
def test_a_failing_policy_is_not_a_skip(fault, cli, monkeypatch):
    monkeypatch.setattr("baselines.registry._factories", dict(baselines.registry._factories))
    Path("mine.py").write_text(
        "import baselines, sys\nprint('loaded')\n"
        f"baselines.register('mine', lambda env: lambda _, info: info['slot'] == 2 and {fault})"
    )
    cli(*INIT, "--policy", "mine", "--plugin", "mine.py")
    del baselines.registry._factories["mine"]
    decide = "live", "decide", "site.db", "--now"
    assert "--plugin" in cli(*decide, "2024-03-01T00:00Z", code=2).err
    assert json.loads(cli(*decide, "2024-03-01T00:00Z", "--plugin", "mine.py").out)["start"]
    failed = cli(*decide, "2024-03-01T00:30Z", code=2)
    assert not failed.out and "this slot is a skip" in failed.err
    assert "waits" in cli(*decide, "2024-03-01T00:45Z", code=1).out
    assert "policy error    2024-03-01 00:30" in cli("live", "status", "site.db").out


def test_a_car_park_needs_no_python(cli, decide):
    hours = [f"2024-03-01 {hour:02}:00,{20 if hour < 11 else 5}" for hour in range(24)]
    Path("prices.csv").write_text("\n".join(["time,price (ct/kWh)", *hours]))
    decide("08:45", 0)
    for kwh, told in ((11, "4 new rows"), (22, "4 new rows"), (22, "0 new rows")):
        Path("cars.csv").write_text(
            f"id,plugged_in,plugged_out,Strom\nT-1,2024-03-01 07:55,2024-03-02 07:00,{kwh}"
        )
        cars = "--sessions", "cars.csv", "--columns", "kwh=Strom", "--file-timezone", "UTC"
        output = cli("live", "tell", "site.db", *cars, "--prices", "prices.csv")
        assert told in output.out and not output.err
    assert decide("09:00", 0)["contribution"] == pytest.approx(3.30)
    assert "8 rows" in cli("live", "withdraw", "site.db", "T-1").out
    assert "--sessions and --prices" in cli("live", "tell", "site.db", *cars, code=2).err


def test_a_controllers_policy_takes_its_values_as_json(cli):
    report = Report(**dict.fromkeys(each.name for each in fields(Report)))
    rule = Value(3), Level(0, 0.5, 0, 1)
    terms = Terms(5, 2, (), 1, 0.0)
    Trigger("threshold", (*STATE, "drift"), terms, report, *rule).write("policy.npz")
    made = cli("live", "init", "site.db", "--policy", "policy.npz", "--slot", "7D").out
    assert "values drift, slots 5, budget 2, mandatory none, min-gap 1, slot 7D" in made
    decide = "live", "decide", "site.db", "--now"
    assert "2024-03-04T00:00" in cli(*decide, "2024-03-04T06:00Z").out
    cli(*decide, "2024-03-11T06:00Z", "--observation", '{"drift": 0.4}', code=1)
    for text, message in (('{"shift": 1}', "lacks drift"), ("drift=1", "takes JSON")):
        assert message in cli(*decide, "2024-03-18T06:00Z", "--observation", text, code=2).err
    cli(*decide, "2024-03-18T06:00Z", "--observation", '{"drift": 0.6}')


def test_mistakes_are_mended_from_the_shell(cli, decide):
    decide("09:00", 0)
    for value in (165, 1.65):
        cli("live", "tell", "site.db", *ROW, "--value", value, "--id", "car")
    cli("live", "tell", "site.db", *ROW, "--value", 8)
    cli("live", "backup", "site.db", "copy.db")
    cli("live", "decide", "site.db", "--now", "2162-03-01T09:15Z")
    stuck = cli("live", "decide", "site.db", "--now", "2024-03-01T09:15+01:00", code=1)
    assert "warning: nothing is decided" in stuck.err
    assert "1 decision dropped" in cli("live", "rewind", "site.db", "2024-03-01T09:15+01:00").out
    assert "1 row withdrawn" in cli("live", "withdraw", "site.db", "--since", ROW[1]).out
    assert decide("09:15", 0)["contribution"] == 1.65
    cli("live", "backup", "copy.db", "site.db")
    assert "1 row withdrawn" in cli("live", "withdraw", "site.db", "car").out
    assert decide("09:15", 0)["contribution"] == 8


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_stored_yes_exits_with_0_though_the_log_is_full(cli):
    cli(*INIT, "--policy", "static")
    main = "from training.cli import main; main()"
    command = [sys.executable, "-c", main, "live", "decide", "site.db", "--now=2024-03-02T09:00Z"]
    with Path("/dev/full").open("w") as full:
        assert subprocess.run(command, stdout=full, stderr=full).returncode == 0
    assert baselines.Scheduler("site.db").status()["initial_plan"]


def test_deciding_loads_nothing_heavy(cli):
    cli(*INIT)
    cli("live", "tell", "site.db", *ROW, "--value", 1)
    code = (
        "import atexit, sys; from training.cli import main;"
        "heavy = {'torch', 'pyomo', 'pandas', 'matplotlib'};"
        "atexit.register(lambda: print(heavy & sys.modules.keys())); main()"
    )
    command = [sys.executable, "-c", code, "live", "decide", "site.db", "--now=2024-03-02T09:00Z"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert '"initial plan"' in output and output.endswith("set()\n")
