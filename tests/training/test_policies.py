import json
import sys
from pathlib import Path

import pytest

import baselines
from rh_gym.evaluation import evaluating
from training.studies import cells

PLUGIN = """
import random
from random import gauss
import baselines
import beside

beside.LEVEL = 1.2
random.seed(5)
baselines.register("steady", lambda env: lambda obs, info: beside.wants(info))
baselines.register("dice", lambda env: lambda obs, info: beside.roll() < gauss() * random.random())
"""
BESIDE = """
import random

LEVEL, roll = 0, random.Random(3).random

def wants(info):
    return info["contribution"] > LEVEL
"""


@pytest.fixture
def plugin(cli, monkeypatch):
    monkeypatch.setattr("baselines.registry._factories", dict(baselines.registry._factories))
    monkeypatch.setattr(sys, "path", list(sys.path))
    chunks = evaluating.chunk_episodes
    for module in (evaluating, cells):
        monkeypatch.setattr(module, "chunk_episodes", lambda *given: chunks(*given[:2], 2))
    Path("mine").mkdir()
    Path("mine/plugin.py").write_text(PLUGIN)
    Path("mine/beside.py").write_text(BESIDE)

    def run(*arguments):
        try:
            return cli(*arguments)
        finally:
            sys.modules.pop("beside", None)

    return run


def test_jobs_change_no_result_of_a_plugin(plugin):
    flags = "--plugin mine/plugin.py --policies steady dice --days 1 --episodes 5 --json -"
    one, two = (plugin("compare", *flags.split(), "--jobs", jobs) for jobs in (1, 2))
    assert json.loads(one.out) == json.loads(two.out)
    assert "dice plays in one process" in two.err
    assert "steady plays" not in two.err

    study = 'plugins = ["mine/plugin.py"]\npolicies = ["steady", "dice"]\nepisodes = 5\n'
    Path("study.toml").write_text(study + "settings.days = 1")
    for jobs in (1, 2):
        plugin("sweep", "study.toml", "--out", jobs, "--jobs", jobs)
    assert Path("1/results.csv").read_text() == Path("2/results.csv").read_text()
