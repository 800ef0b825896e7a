import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
import rh_gym
from baselines.factors import Factor
from baselines.registry import STUDYING
from rh_gym import InputError, longest_path
from rh_gym.evaluation.policy import Lineup

pytestmark = pytest.mark.filterwarnings("ignore:.*not trained")
NAMES = [n for n in baselines.names() if n not in (*STUDYING, "ppo-market", "ppo-site")]
TEXTS = [*NAMES, "pr:renormalise=true", "ar:factor=quadratic,percentile=0.1"]


def policy(text, env):
    name, params = baselines.parse(text)
    return baselines.make(name, env, **params)


def lineup(problem, seed=0):
    seeds = np.array([seed], np.uint64)
    return Lineup(problem, seeds, problem.windows(seeds))


@pytest.mark.parametrize("text", TEXTS)
def test_steps_equal_batches_and_never_beat_optpath(make, play, site, text):
    settings = {"scenario": site("2025-10-24", 5), "days": 2, "observation": "rich"}
    made = policy(text, make(**settings))
    results = rh_gym.evaluate({text: made}, episodes=5, seed=10)
    made = pickle.loads(pickle.dumps(made))
    for i in (3, 0, 0, 4):
        played = play(make(**settings), made, 10 + i)
        assert played.rewards.sum() == pytest.approx(results[text].returns[i], rel=1e-12)
    assert (results[text].returns <= results.optpath.returns + 1e-9).all()


@pytest.mark.parametrize("text", TEXTS)
def test_only_optpath_reacts_to_the_future(make, play, dull_the_future, text):
    env = make(observation="rich", days=2)
    before = play(env, policy(text, env), seed=6)
    dull_the_future(seed=6, after=60, factor=0.1)
    env = make(observation="rich", days=2)
    after = play(env, policy(text, env), seed=6)
    same_past = np.array_equal(before.observations[:60], after.observations[:60])
    assert same_past == (text != "optpath")
    assert after.rewards.sum() < before.rewards.sum()


@pytest.mark.parametrize("renormalise", [False, True])
@pytest.mark.parametrize(("per_day", "errors"), [(4, "uniform"), (12, "shifted"), (30, "uniform")])
def test_pr_solves_equations_21_to_24_at_every_slot(make, renormalise, per_day, errors):
    env = make(days=1, iterations_per_day=per_day, errors=errors)
    pr = baselines.make("pr", env, renormalise=renormalise)
    observation, info = env.reset(seed=2)
    episode, slots = env.peek_future(), np.arange(96)
    p = env.problem.scenario.pv_kwh[episode.first :][:96]
    curve = np.append(0.69 * (0.01 / 0.69) ** (np.arange(9) / 8), np.zeros(96))
    beta = curve[np.clip(slots - slots[:, None], 0, None)]  # [made at, about]
    for t in range(1, 96):
        half_width = 0.25 * p * (1 if renormalise else 1 - beta[t])
        expected = episode.lower_kwh(t) + half_width * (beta[t:] - beta[t])
        lower = np.vstack([episode.lower_kwh(info["last_start"]), expected])[:, t - 1 :]
        ahead = np.cumsum(lower[:, ::-1], axis=1)[:, ::-1]
        gains = np.diag(ahead) - ahead
        path = longest_path(gains, per_day - info["iterations_used"], [49 - t] if t <= 48 else [])
        action = pr(observation, info)
        assert action == (1 in path.starts), t
        observation, *_, info = env.step(action)


def test_zhou_and_hr_learn_from_the_hindsight_paths_of_other_episodes(make, play, monkeypatch):
    env, studied = make(), []
    history = env.problem.history
    monkeypatch.setattr(
        env.problem, "history", lambda *a: studied.extend(history(*a)) or history(*a)
    )
    played = play(env, baselines.make("zhou", env, history=5), seed=3)
    assert len({episode.seed for episode in studied} - {3}) == 5
    gains = np.concatenate([episode.hindsight_path().gains for episode in studied])
    low, high = gains.min(), gains.max()
    for info in (info for info in played.infos if info["action_mask"].all()):
        threshold = (high * np.e / low) ** (info["iterations_used"] / 36) * low / np.e
        assert (info["slot"] in played.starts) == (info["contribution"] >= threshold)
    hr = baselines.make("hr", env, history=5, percentile=0.4)
    assert hr.thresholds(lineup(env.problem, 3)) == pytest.approx(np.percentile(gains, 40))


@pytest.mark.parametrize(
    ("per_day", "value_kwh", "threshold_kwh"),
    [(4, 26.0323, 2.1149), (12, 57.0283, 1.5154), (24, 78.5127, 0.9764), (48, 96.4295, 0.425)],
)
def test_the_average_gain_path(make, per_day, value_kwh, threshold_kwh):
    problem = make(iterations_per_day=per_day).problem
    assert problem.average_path(0).value == pytest.approx(value_kwh, abs=5e-5)
    tau = baselines.make("ar", problem).thresholds(lineup(problem))
    assert tau == pytest.approx(threshold_kwh, abs=5e-5)


def test_factors():
    since, x = np.array([8, 9, 1]), np.array([0, 0.5, 1])
    middle = 0.8 + 0.4 * (np.exp(1.25) - 1) / (np.exp(2.5) - 1)
    assert Factor("constant")(since, x) == 1
    assert Factor("stepwise")(since, x) == pytest.approx([1, 0.8, 1])
    assert replace(Factor(), R=4, L=0.5)(since, x) == pytest.approx([0.5, 0.5, 1])
    assert Factor("linear")(since, x) == pytest.approx([0.8, 1, 1.2])
    assert Factor("exponential")(since, x) == pytest.approx([0.8, middle, 1.2])
    assert Factor("quadratic")(since, x) == pytest.approx([0.8, 1.2, 0.8])
    assert Factor(lambda since, x: max(since, 2) + x)(since, x) == pytest.approx([8, 9.5, 3])


def test_fixed_schedules(make, play):
    env = make(iterations_per_day=4)
    assert play(env, policy("static", env)).starts == [48, 144, 240]
    assert play(env, policy("classical", env)).starts == list(range(24, 288, 24))
    assert (
        play(env, policy("hybrid:weight=0", env)).starts == play(env, policy("dynamic", env)).starts
    )
    draws = [
        play(env, policy(f"random:seed={own}", env), s).starts for own in (0, 1) for s in (0, 1)
    ]
    assert len({tuple(starts) for starts in draws}) == 4
    assert {len(starts) for starts in draws} == {12}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("best", "unknown policy 'best'; choose from static"),
        ("ar:pct=1", "'pct'; it takes percentile, factor"),
        ("static:seed=1", "it takes gain"),
        ("ar:percentile=25", "from 0 to 1"),
        ("ar:percentile", "name:key=value"),
        ("ar:factor=cubic", "constant, stepwise"),
        ("hr:history=0", "history must"),
        ("pr:renormalise=maybe", "true or false"),
    ],
)
def test_bad_policies(make, text, cause):
    with pytest.raises(InputError, match=cause):
        policy(text, make())


@given(
    st.sets(st.sampled_from([1, 2, 47, 48, 94, 95]), max_size=4),
    st.sampled_from([0, 1, 10, 92]),
    st.sampled_from(["linear", [0.5], [0.9, 0.0, 0.0], np.linspace(1, 0.1, 20)]),
    st.sampled_from([None, 2.0]),
)
def test_no_policy_beats_optpath_under_odd_settings(make, site, mandatory, free, beta, pv_kwh):
    budget = max(1, len(mandatory) + free)
    scenario = site(days=1, pv_kwh=pv_kwh)
    env = make(scenario=scenario, days=1, iterations_per_day=budget, mandatory=mandatory, beta=beta)
    texts = [*baselines.DEFAULT_POLICIES, "regression:samples=50"]
    results = rh_gym.evaluate({text: policy(text, env) for text in texts}, episodes=2)
    assert results["optpath"].returns == pytest.approx(results.optpath.returns)
    for outcomes in results.policies.values():
        assert (outcomes.returns <= results.optpath.returns + 1e-9).all()
        assert len(mandatory) <= outcomes.iterations.min() <= outcomes.iterations.max() <= budget


def test_a_problem_too_large_to_solve_is_refused(make):
    with pytest.raises(InputError, match="lower days"):
        rh_gym.evaluate([policy("pr", make(days=366, iterations_per_day=96))], episodes=1)


@pytest.mark.parametrize("other", [{"days": 4}, {"beta": [0.5]}, {"mandatory": range(1, 37)}])
def test_a_policy_notices_a_state_that_its_settings_cannot_reach(make, play, other):
    with pytest.raises(InputError, match="other settings"):
        play(make(**other), policy("pr", make()))


def test_a_parameter_that_the_factor_lacks_warns(make, recwarn):
    baselines.make("ar", make(), factor="exponential", c=1, L=0.5)
    assert not recwarn
    with pytest.warns(UserWarning, match="factor=constant has no use for R"):
        baselines.make("ar", make(), factor="constant", R=3)
