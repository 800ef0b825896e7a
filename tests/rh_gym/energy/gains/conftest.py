import numpy as np
import pandas as pd
import pytest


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
