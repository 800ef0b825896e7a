import json

import pytest
import typer

from training.cli import app
from training.cli.parsing import Command


def test_every_command_watches_for_repeated_flags():
    commands = [typer.main.get_command(app)]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
    assert all(isinstance(each, Command) for each in commands if not hasattr(each, "commands"))


def test_the_last_value_counts_and_the_dropped_one_is_named(cli):
    flags = ["--policies", "static", "--policies", "classical", "--days", 1, "--days", 1]
    output = cli("compare", *flags, "--episodes=200", "--episodes", 2, "--json", "-")
    assert output.out == cli("compare", *flags, "--episodes", 2, "--json", "-").out
    assert {"static", "classical"} <= {*json.loads(output.out)["policies"]}
    assert "--episodes is given more than once: '2' is used, and '200' dropped" in output.err
    assert "--days" not in output.err


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("reproduce --ems --no-ems", "'--no-ems' is used, and '--ems' dropped"),
        ("import --lead 1 --recent-lead 2", "'2' is used, and '1' dropped"),
    ],
)
def test_other_spellings_are_the_same_flag(cli, words, warning):
    assert warning in cli(*words.split(), "--help").err


def test_a_second_data_file_is_refused(cli):
    output = cli("import", "--sessions", "east.csv", "--sessions", "west.csv", code=2)
    assert "'east.csv' and 'west.csv'" in output.err
