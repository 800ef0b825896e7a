import json

import numpy as np
import pytest
from scipy import stats

import baselines
from rh_gym import InputError, evaluate
from rh_gym.evaluation.estimates import ratio


def eager(obs, info):
    return int(info["contribution"] > 1.4)


class Model:
    def predict(self, observation, deterministic=False):
        assert deterministic
        return int(observation[2] > 0.3), None


def test_each_policy_plays_the_episodes_seed_plus_i(make, play, site):
    env = make(scenario=site())
    policies = {"eager": eager, "model": Model(), "hr": baselines.make("hr", env)}
    results = evaluate(policies, env, episodes=7, seed=40)
    by_hand = {**policies, "model": lambda obs, info: int(obs[2] > 0.3)}
    for name, policy in by_hand.items():
        played = [play(env, policy, 40 + i) for i in range(7)]
        assert results[name].returns == pytest.approx([p.rewards.sum() for p in played])
        assert results[name].iterations.tolist() == [len(p.starts) for p in played]
    assert results.to_frame().seed.tolist() == list(range(40, 47)) * 3


def test_the_json_holds_the_statistics_of_the_returns(make):
    env = make()
    results = evaluate([baselines.make(name, env) for name in ("ar", "optpath")], episodes=30)
    saved = json.loads(results.to_json())
    ar, optpath = (np.array(saved["policies"][name]["returns"]) for name in ("ar", "optpath"))
    assert saved["format"] == 1
    assert saved["settings"]["errors"] == "uniform"
    assert saved["policies"]["ar"]["ci95"] == pytest.approx(
        stats.ttest_1samp(ar, 0).confidence_interval()
    )
    assert saved["policies"]["ar"]["ratio_to_optpath"] == pytest.approx(ar.mean() / optpath.mean())
    assert saved["differences"][0]["ci95"] == pytest.approx(
        stats.ttest_rel(optpath, ar).confidence_interval()
    )


def test_the_ratios_interval_covers_the_truth_95_times_in_100():
    random = np.random.default_rng(0)
    below = random.normal(10, 2, (2000, 50))
    shares = map(ratio, 0.9 * below + random.normal(0, 1, below.shape), below)
    assert np.mean([share.low < 0.9 < share.high for share in shares]) == pytest.approx(
        0.95, abs=0.015
    )


def test_a_ratio_is_undefined_if_its_divisor_may_be_zero():
    share = ratio(np.array([1.0, 1.0, 1.0]), np.array([-2.0, 1.0, 4.0]))
    assert share.as_json() == {"mean": None, "ci95": [None, None]}


def test_no_sun_and_one_episode_give_no_nan(make, site):
    env = make(scenario=site(pv_kwh=0.0))
    policies = [baselines.make(name, env) for name in (*baselines.DEFAULT_POLICIES, "regression")]
    results = evaluate(policies, episodes=1)
    assert "nan" not in str(results)
    assert json.loads(results.to_json())["policies"]["zhou"]["mean"] == 0


@pytest.mark.parametrize("reward", ["ems_cost", "ems_saving"])
def test_ems_returns_are_the_environments_with_any_jobs(make, play, reward):
    env = make(reward=reward, days=1, microgrid="evs=2")
    policies = {"ar": baselines.make("ar", env), "own": lambda obs, info: int(obs[2] > 0.3)}
    one, two = (evaluate(policies, env, episodes=2, jobs=jobs) for jobs in (1, 2))
    assert one.to_json() == two.to_json()
    for name, policy in policies.items():
        played = play(env, policy, seed=1)
        assert one[name].returns[1] == pytest.approx(played.rewards.sum())
        assert one[name].pv_usage[1] == pytest.approx(played.infos[-1]["pv_usage"])


def test_bad_use(make):
    with pytest.raises(InputError, match="other iterations_per_day"):
        evaluate([baselines.make("ar", make())], make(iterations_per_day=4))
    with pytest.raises(InputError, match=r"baselines\.make"):
        evaluate(["ar"])
    with pytest.raises(InputError, match="episodes must"):
        evaluate([eager], episodes=0)
    with pytest.raises(InputError, match="seed must"):
        evaluate([eager], seed=2**63)
