import pytest

from training.bench import protocol, scale
from training.bench.meter import Meter
from training.bench.task import Task

EPISODES = 3


@pytest.fixture
def task(tmp_path_factory):
    def make(name="paper", seed=0, steps=10_000):
        return Task(name, seed, Meter(tmp_path_factory.mktemp("counts"), steps))

    return make


@pytest.fixture
def few_episodes(monkeypatch):
    """Test and validate on the first few episodes, in this process."""
    for part in ("test", "validation"):
        whole = getattr(protocol.Terms, part)

        def first(terms, whole=whole):
            problem, seeds = whole(terms)
            return problem, seeds[:EPISODES]

        monkeypatch.setattr(protocol.Terms, part, first)
    arrays = {key: each[:, :EPISODES] for key, each in scale._shipped().items() if each.ndim}
    monkeypatch.setattr(scale, "_shipped", lambda: arrays)
