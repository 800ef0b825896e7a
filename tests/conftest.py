import gc
import os
import sys
import warnings
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from hypothesis import settings

import rh_gym

os.environ.setdefault("OMP_NUM_THREADS", "1")  # for torch, as tests run side by side
gc.set_threshold(100_000)  # as the command line does

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RH_GYM_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setattr("rh_gym.files.PICTURE_DPI", 40)  # nobody looks at them
        yield


@pytest.fixture(scope="session")
def real_data():
    """A folder of published files, which are not ours to ship."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("RH_GYM_REAL_DATA", beside))
    if not folder.is_dir():
        pytest.skip("needs the published data files; set RH_GYM_REAL_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def make():
    """``gym.make`` for our environment."""
    return partial(gymnasium.make, rh_gym.ENV_ID)


@pytest.fixture(scope="session")
def market():
    """``gym.make`` for the market task."""
    return partial(gymnasium.make, rh_gym.MARKET_ENV_ID)


@pytest.fixture(scope="session")
def play():
    """Play one episode step by step; gives its observations, rewards and infos."""

    def run(env, policy, seed=0):
        observation, info = env.reset(seed=seed)
        observations, rewards, infos, terminated = [observation], [], [info], False
        while not terminated:
            observation, reward, terminated, truncated, info = env.step(policy(observation, info))
            assert not truncated
            observations.append(observation)
            rewards.append(reward)
            infos.append(info)
        starts = [info["slot"] - 1 for info in infos[1:] if info["started"]]
        return SimpleNamespace(
            observations=np.array(observations),
            rewards=np.array(rewards),
            infos=infos,
            starts=starts,
        )

    return run


@pytest.fixture(scope="session")
def site():
    """A scenario in Amsterdam's time, whose sun is stronger on some days than on others."""

    def build(first_day="2025-10-22", days=8, pv_kwh=None):
        import pandas as pd

        begin = pd.Timestamp(first_day, tz="Europe/Amsterdam")
        end = begin + pd.DateOffset(days=days)
        time = pd.date_range(begin, end, freq="15min", inclusive="left")
        if pv_kwh is None:
            sun = np.clip(np.sin((time.hour + time.minute / 60 - 7) / 12 * np.pi), 0, None)
            pv_kwh = np.round(sun * (1 + time.day % 4), 4)
        return rh_gym.Scenario.from_frame(pd.DataFrame({"pv_kwh": pv_kwh}, index=time))

    return build


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run ``rh-gym`` in this process, in an empty folder."""
    from training.cli import main

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["rh-gym", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            warnings.simplefilter("always", UserWarning)
            main()
        output = capsys.readouterr()
        assert (stop.value.code or 0) == code, output.err
        return output

    monkeypatch.chdir(tmp_path)
    return run
