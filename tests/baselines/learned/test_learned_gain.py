import json
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

import baselines
import rh_gym
from baselines.forks import work
from baselines.learned import Trigger, is_trigger, load_policy
from rh_gym import InputError

SOLVES = 1200


def fit(env, solves=SOLVES, **more):
    return baselines.make("learned-gain", env, solves=solves, **more)


def mean_costs(env, policies, episodes=60):
    outcomes = rh_gym.evaluate(dict(enumerate(policies)), env, episodes=episodes).policies
    return [-each.returns.mean() for each in outcomes.values()]


def numbers(policy):
    return policy.trigger.about, policy.trigger.score.layers


@pytest.fixture(scope="module")
def jumps(own):
    env = own("Jumps", budget=3)
    return env, fit(env)


def test_it_beats_even_spacing_and_says_why(jumps):
    env, policy = jumps
    learned, even = mean_costs(env, [policy, baselines.make("classical", env)])
    assert learned < 0.4 * even
    assert next(iter(policy.report.importance)) == "error"
    assert policy.report.explained[0] > 0.7
    assert "error 1." in str(policy.report)


def test_with_nothing_to_see_it_is_classical(own, play):
    env = own("Blind", budget=4, mandatory=(11,), min_gap=2)
    policy = fit(env)
    assert play(env, policy).starts == play(env, baselines.make("classical", env)).starts
    assert "evenly spaced" in str(policy.report)


def test_under_a_start_cost_it_beats_every_period(own, plain_cost):
    env = own("Drift", start_cost=10)
    periodic = [
        np.mean([plain_cost("Drift", seed, range(period, 30, period), 10) for seed in range(60)])
        for period in range(1, 16)
    ]
    assert mean_costs(env, [fit(env, 2000)])[0] < 0.9 * min(periodic)


@pytest.mark.filterwarnings("ignore:learned-gain could make only")
@pytest.mark.parametrize(
    ("solves", "rules"),
    [(20, {"budget": 3}), (90, {}), (400, {"budget": 5, "start_cost": 3, "mandatory": (9, 20)})],
)
def test_solves_is_a_hard_cap(own, calls, solves, rules):
    env = own("Drift", **rules)
    calls()
    assert fit(env, solves).report.solves == calls() <= solves


def test_too_few_solves_are_told(own):
    with pytest.warns(UserWarning, match="only . forks .* raise solves="):
        fit(own("Drift", budget=3), 40)
    with pytest.raises(InputError, match="solves=3 is too few"):
        fit(own("Drift", budget=3), 3)


def test_a_controller_that_cannot_be_copied_is_replayed_within_the_cap(own, calls):
    env = own("Locked", budget=2)
    calls()
    with pytest.warns(UserWarning, match="cannot be copied .* replayed"):
        policy = fit(env, 2000)
    assert policy.report.solves == calls() <= 2000
    assert next(iter(policy.report.importance)) == "error"


def test_jobs_change_nothing(jumps):
    np.testing.assert_equal(numbers(fit(jumps[0], jobs=2)), numbers(jumps[1]))


def test_it_goes_on_after_a_kill_with_the_same_result(jumps, tmp_path, monkeypatch, calls):
    env, undisturbed = jumps
    do, pieces = work._do, iter(range(8))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):

        def dying(piece):
            if next(pieces, None) is None:
                raise KeyboardInterrupt
            return do(piece)

        patch.setattr(work, "_do", dying)
        fit(env, folder=tmp_path)
    min(tmp_path.iterdir()).write_bytes(b"damaged")
    calls()
    np.testing.assert_equal(numbers(fit(env, folder=tmp_path)), numbers(undisturbed))
    assert calls() < 0.8 * SOLVES


def test_kept_work_is_not_used_for_other_settings(own, tmp_path, calls):
    for seed, budget in (0, 2), (1, 2), (0, 3):
        env = own("Drift", budget=budget)
        calls()
        policy = baselines.make(
            "threshold", env, on="error", solves=200, seed=seed, folder=tmp_path
        )
        assert policy.report.solves == calls()


def test_it_reads_the_observation_and_the_mask_alone(jumps, play, plain_cost):
    env, policy = jumps
    evaluated = rh_gym.evaluate([policy], env, episodes=4).policies["learned-gain"].returns
    for seed in range(4):
        blind = play(env, lambda obs, info: policy(obs, {"action_mask": info["action_mask"]}), seed)
        assert evaluated[seed] == pytest.approx(-plain_cost("Jumps", seed, blind.starts))


def test_a_stored_policy_decides_alike_without_the_controller(jumps, play, tmp_path):
    env, policy = jumps
    policy.save(path := tmp_path / "policy.npz")
    played = play(env, load_policy(path, env.unwrapped.problem), seed=1)
    assert played.starts == play(env, policy, seed=1).starts != []
    assert is_trigger(path.read_bytes())
    code = (
        "import sys, json; from baselines.learned import Trigger;"
        "print(Trigger.read(sys.argv[1]).wants(json.loads(input())).tolist());"
        "assert not {'sklearn', 'torch'} & set(sys.modules)"
    )
    seen = played.observations[: played.starts[0]]
    given = json.dumps(seen.tolist())
    output = subprocess.check_output([sys.executable, "-c", code, path], input=given, text=True)
    assert output.strip() == str([False] * (len(seen) - 1) + [True])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.pop("biases_1"), "damaged"),
        (lambda saved: saved.update(columns=saved["columns"] + 9), "damaged"),
        (lambda saved: saved.update(centre=saved["centre"] * np.nan), "not finite"),
        (lambda saved: saved.update(trigger='{"format": 2}'), "format 2"),
        (lambda saved: saved.update(centre=np.array([print])), "not a stored"),
    ],
)
def test_a_damaged_file_is_refused(jumps, tmp_path, change, message):
    jumps[1].save(path := tmp_path / "policy.npz")
    with np.load(path) as file:
        saved = dict(file)
    change(saved)
    np.savez(path, **saved)
    with pytest.raises(InputError, match=message):
        Trigger.read(path)


def test_it_plays_wherever_the_same_values_are_observed(jumps, own):
    policy = jumps[1]
    more = rh_gym.evaluate([policy], own("Jumps", budget=8), episodes=20).policies["learned-gain"]
    assert more.iterations.max() > 3
    with pytest.raises(InputError, match="lacks error and has constant"):
        rh_gym.evaluate([policy], own("Blind", budget=3))
    with pytest.warns(UserWarning, match="not fitted for this start_cost"):
        rh_gym.evaluate([policy], own("Jumps", budget=3, start_cost=1), episodes=2)


def test_it_is_refused_on_a_gain(make):
    with pytest.raises(InputError, match="ems_saving"):
        fit(make())


def test_a_cluster_gives_the_same(own):
    distributed, env = pytest.importorskip("distributed"), own("Drift", budget=2)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        there = baselines.make(
            "threshold", env, on="error", solves=300, scheduler=cluster.scheduler_address
        )
    assert (
        there.trigger.about
        == baselines.make("threshold", env, on="error", solves=300).trigger.about
    )


def test_no_action_changes_when_only_the_future_does(jumps, kind, play):
    env, policy = jumps

    class Turns(kind("Jumps")):
        def reset(self, rng):
            super().reset(rng)
            self.path[15:] += 40 * (-1) ** np.arange(15)

    other = gymnasium.make("RollingHorizon-v0", controller=Turns, budget=3)
    pairs = [[play(each, policy, seed).starts for each in (env, other)] for seed in range(8)]
    assert all([s for s in one if s < 15] == [s for s in two if s < 15] for one, two in pairs)
    assert any(one != two for one, two in pairs)
