import ast
import re

import numpy as np
import pandas as pd
import pytest

from rh_gym import read_series


@pytest.fixture
def save(tmp_path):
    """Write text, or bytes as they are, and return the path."""

    def write(content, encoding="utf-8"):
        path = tmp_path / "saved.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


class Meter:
    """Some days of a known load in Berlin, to be written in any layout and read back."""

    zone = "Europe/Berlin"

    def __init__(self, save, minutes, first, days):
        first, self.save = pd.Timestamp(first), save
        self.step = pd.Timedelta(minutes=minutes)
        self.starts = pd.date_range(
            first, first + pd.Timedelta(days=days), freq=self.step, tz=self.zone, inclusive="left"
        )
        self.kwh = np.random.default_rng(0).integers(20, 90, len(self.starts)) / 100

    def rows(self, template):
        """A text for each interval, from a template or a function of the fields below."""
        write = template.format if isinstance(template, str) else template
        numbers = (self.starts - self.starts.normalize()) // self.step + 1
        total = self.kwh.cumsum()
        today = pd.Series(self.kwh).groupby(self.starts.date).cumsum()
        return [
            write(
                start=start,
                end=start + self.step,
                utc=start.tz_convert("UTC"),
                number=int(numbers[i]),
                kwh=self.kwh[i],
                total_before=round(500 + total[i] - self.kwh[i], 2),
                total_after=round(500 + total[i], 2),
                today_after=round(today[i], 2),
            )
            for i, start in enumerate(self.starts)
        ]

    def text(self, head, template, tail=""):
        return "\n".join([head, *self.rows(template), tail])

    def read(self, *parts, **options):
        return read_series(self.save(self.text(*parts)), **{"timezone": self.zone, **options})

    def check(self, series, part=slice(None)):
        """Assert that a series is this load, each value at its time."""
        assert list(series.index) == list(self.starts[part])
        np.testing.assert_allclose(series, self.kwh[part])


@pytest.fixture
def meter(save):
    def make(minutes=60, first="2024-06-13", days=2):
        return Meter(save, minutes, first, days)

    return make


@pytest.fixture(params=["2024-06-13", "2024-03-30", "2024-10-26"], ids=["june", "spring", "autumn"])
def first_day(request):
    """The first of three days, around either clock change or none."""
    return request.param


@pytest.fixture
def advised():
    """The keyword that a refusal tells its reader to pass."""

    def keyword(refusal):
        name, value = re.search(r"pass (\w+)=('.*?'|\[.*?\])", str(refusal.value)).groups()
        return {name: ast.literal_eval(value)}

    return keyword


@pytest.fixture(scope="session")
def random_log():
    """News of either sign, on and off the slots' grid, that lasts for seconds or for days."""

    def build(first_day="2025-03-25", days=8, rows=150, seed=0, zone="Europe/Amsterdam"):
        rng = np.random.default_rng(seed)
        seconds = np.sort(rng.integers(0, days * 86_400 - 7200, rows))
        lives = np.exp(rng.uniform(3, 12.5, rows)).astype(int)
        on_grid = rng.random(rows) < 0.3
        seconds[on_grid], lives[on_grid] = (
            seconds[on_grid] // 900 * 900,
            lives[on_grid] // 900 * 900,
        )
        known = pd.Timestamp(first_day, tz=zone) + pd.to_timedelta(seconds, "s")
        expires = known + pd.to_timedelta(lives, "s")
        log = pd.DataFrame({"known": known, "expires": expires, "value": rng.normal(1, 1.2, rows)})
        return log.sample(frac=1, random_state=seed)

    return build


@pytest.fixture(scope="session")
def follows():
    """Check an environment's steps, its batch and its OptPath against a matrix of gains."""

    def check(env, gains, seed=0, **options):
        import gymnasium

        import rh_gym

        problem, rng = env.problem, np.random.default_rng(seed)
        vector = gymnasium.make_vec(rh_gym.ENV_ID, 2, problem=problem)
        observation, info = env.reset(seed=seed + 1, options=options)
        observations, _ = vector.reset(seed=seed, options=options)
        episode = env.peek_future()
        gains = gains(episode)
        for slot, action in enumerate(rng.random(problem.slots - 1) < 0.04, 1):
            expected = gains[info["last_start"], slot]
            assert info["contribution"] == pytest.approx(expected, abs=1e-9)
            assert info["contribution_parts"].sum() == pytest.approx(expected, abs=1e-9)
            assert observation in env.observation_space
            assert np.array_equal(observation, observations[1])
            observation, reward, _, _, info = env.step(int(action))
            observations, rewards, *_ = vector.step(np.full(2, action))
            assert reward == rewards[1] == pytest.approx(expected * info["started"], abs=1e-9)
        assert observation in env.observation_space
        best = rh_gym.longest_path(gains, problem.budget, episode.mandatory)
        assert episode.hindsight_path().value == pytest.approx(best.value)
        return best

    return check


@pytest.fixture(scope="session")
def gains_of_rows():
    """``c[s, t]`` of rows and the slots' times, straight from the definition."""

    def gains(known, expires, value, times):
        known, expires, times = (np.asarray(each) for each in (known, expires, times))
        unseen = known > times[:, None]
        return (unseen * np.asarray(value)) @ (~unseen & (times[:, None] < expires)).T

    return gains
