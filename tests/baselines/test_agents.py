import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest

import baselines
import rh_gym
from baselines.agents import Network, shipped_path
from rh_gym import InputError, Scenario


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "share"), [("ppo", 0.955), ("ppo-rich", 0.97)])
def test_shipped_agents_are_strong(make, name, share):
    results = rh_gym.evaluate([baselines.make(name, make())], episodes=1000)
    assert results.ratio_to_optpath(name).value >= share


def test_they_say_what_they_were_not_trained_for(make):
    with pytest.warns(UserWarning, match="not trained.*iterations_per_day, errors"):
        baselines.make("ppo", make(iterations_per_day=4, errors="shifted"))


def test_a_rich_agent_refuses_a_minimal_observation(make):
    env = make()
    with pytest.raises(InputError, match="reads 10 observed values and got 3"):
        baselines.make("ppo-rich", env)(*env.reset(seed=0))


def test_bad_files_are_refused_and_nothing_is_unpickled(tmp_path):
    path, good = tmp_path / "agent.npz", Network.read(shipped_path("ppo"))
    writers = [
        lambda: path.write_bytes(b""),
        lambda: path.write_bytes(pickle.dumps(good)),
        lambda: path.write_bytes(shipped_path("ppo").read_bytes()[:2000]),
        lambda: np.savez(path, about=np.array([{}], object)),
        lambda: replace(good, layers=good.layers[1:]).write(path),
        lambda: replace(good, about={}).write(path),
    ]
    for write in writers:
        write()
        with pytest.raises(InputError, match="not an agent"):
            Network.read(path)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"scenario": "site-2024"}, None),
        ({"scenario": Scenario.of("site-2024").between(end="2024-02-01")}, None),
        ({"scenario": "site-2024", "microgrid": "evs=30"}, "microgrid (evs)"),
        ({"scenario": "site-2023", "drivers": "site-2024"}, "drivers"),
        ({"scenario": "market-2024", "drivers": "site-2024"}, "scenario, drivers"),
        ({"days": 2}, "days"),
        ({"budget": 5}, "budget"),
        ({"mandatory": ["12:00"]}, "mandatory"),
    ],
)
def test_the_warning_names_what_the_user_changed(settings, named, make):
    env = make(task="site", **settings)
    with warnings.catch_warnings(record=True, action="always") as caught:
        baselines.make("ppo-site", env)
    said = [str(each.message).partition("it knows other ")[2] for each in caught]
    assert said == ([named] if named else [])
