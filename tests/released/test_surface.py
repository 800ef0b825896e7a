"""Every released name, argument and flag is still there."""

import json
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import baselines
import rh_gym
from rh_gym.released import MOVED

HERE = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))
}
record = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))


def released(part):
    """``(name, what a release recorded of it)``, for each release."""
    return [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, surface in RELEASES.items()
        for name, then in surface[part].items()
    ]


def check_arguments(then, now):
    """Any call that was right then means the same now."""
    if then is None:
        return
    positional = [[a for a in side if a[1].startswith("POSITIONAL")] for side in (then, now)]
    assert [a[:2] for a in positional[1][: len(positional[0])]] == [a[:2] for a in positional[0]]
    today = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in then:
        assert today.pop(name)[1] == default or default == "required", name
        assert kind != "VAR_KEYWORD" or now[-1][1] == kind
    assert all(default != "required" or "VAR" in kind for kind, default in today.values())


@pytest.mark.parametrize(("path", "then"), released("names"))
def test_a_name_keeps_its_home_arguments_and_members(path, then):
    value = record.find(path)
    if then["home"]:
        assert getattr(import_module(then["home"]), path.partition(":")[2]) is value
    check_arguments(then["arguments"], record.arguments(value))
    now = record.members(value)
    for name, arguments in then["members"].items():
        check_arguments(arguments, now[name])


@pytest.mark.parametrize(("name", "then"), released("policies"))
def test_a_policy_keeps_its_parameters(name, then):
    check_arguments(then, record.arguments(baselines.registry._factories[name]))


def test_commands_keep_their_flags():
    now = record.flags()
    for surface in RELEASES.values():
        for command, flags in surface["flags"].items():
            assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize(
    "changed",
    [
        lambda a: 0,
        lambda b=1, a=0: 0,
        lambda a, b=2: 0,
        lambda a, b=1, *, c: 0,
        lambda a, *, b=1: 0,
    ],
)
def test_the_guard_sees_a_break(changed):
    with pytest.raises((AssertionError, KeyError)):
        check_arguments(record.arguments(lambda a, b=1: 0), record.arguments(changed))


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_module_itself(old):
    assert import_module(old) is import_module(MOVED[old])
    assert import_module(old).__spec__.name == MOVED[old]


def test_old_paths_work_as_the_first_import():
    code = (
        "from rh_gym.env import RollingHorizonEnv; import rh_gym.reading.series, rh_gym;"
        "assert rh_gym.reading.series.read_series is rh_gym.read_series;"
        "assert rh_gym.scenario.Scenario is rh_gym.Scenario"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_stub_lists_what_the_package_offers():
    listed = (Path(rh_gym.__file__).with_suffix(".pyi").read_text()).partition("__all__ =")[2]
    assert sorted(eval(listed)) == sorted(rh_gym.__all__)
