import copy
import io

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from gymnasium.spaces import Box
from sb3_contrib import ARS, MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import baselines
from rh_gym import ENV_ID, InputError, VectorShapedReward
from rh_gym.evaluation import evaluating
from training.learning.vec_env import TrainingVecEnv

pytestmark = pytest.mark.filterwarnings("error:.*(plays|trained).*:UserWarning")


def day(**settings):
    return gym.make(ENV_ID, days=1, **settings)


def rescaled(**settings):
    return wrappers.RescaleObservation(day(**settings), np.float32(-1), np.float32(1))


def threshold(env, position, level, kind=PPO, callback=None):
    """A model that has met its environment, and starts when one observed value passes a level."""
    own = {"learning_starts": 999} if kind is DQN else {"n_steps": 64, "n_epochs": 1}
    model = kind("MlpPolicy", env, policy_kwargs={"net_arch": []}, seed=0, **own)
    model.learn(64, callback)
    layer = model.q_net.q_net[0] if kind is DQN else model.policy.action_net
    with torch.no_grad():
        layer.weight.zero_()[-1, position] = 1
        layer.bias.zero_()[-1] = -level
    return model


def acts(model, seen=lambda obs: obs):
    return lambda obs, info: model.predict(seen(obs), deterministic=True)[0]


def stacked(env):
    return wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 2, padding_type="zero"))


@pytest.mark.parametrize(
    "leaf",
    [
        lambda: DummyVecEnv([day] * 2),
        lambda: SubprocVecEnv([day] * 2, "fork"),
        lambda: TrainingVecEnv(VectorShapedReward(gym.make_vec(ENV_ID, 2, days=1))),
    ],
)
def test_a_model_plays_under_its_vector_wrappers(looped, scored, tmp_path, leaf):
    venv = VecNormalize(VecFrameStack(VecMonitor(leaf(), str(tmp_path)), 2))
    model = threshold(venv, 2, 0.5)
    act, log = acts(model, venv.normalize_obs), (tmp_path / "monitor.csv").read_text()
    truth = looped(stacked(day()), act)
    assert scored(venv, model) == truth
    assert scored(venv, acts(model)) == truth
    assert (tmp_path / "monitor.csv").read_text() == log
    other = {"iterations_per_day": 5, "start": "2021-04-13"}
    assert scored(day(**other), model) == looped(stacked(day(**other)), act)
    venv.close()
    assert scored(day(), model) == truth


def test_a_model_plays_under_the_wrappers_inside_its_vector_environment(looped, scored, tmp_path):
    venv = VecNormalize(SubprocVecEnv([lambda: Monitor(rescaled(), str(tmp_path))], "fork"))
    model = threshold(venv, 2, 0.5)
    truth = looped(rescaled(), acts(model, venv.normalize_obs))
    for env in (venv, rescaled(), day()):
        assert scored(env, model) == truth
    with pytest.raises(InputError, match="under VecNormalize, RescaleObservation, and this"):
        scored(wrappers.StickyAction(day(), 0.1), model)
    other = VecNormalize(DummyVecEnv([rescaled]))
    other.reset()
    with pytest.raises(InputError, match="other running statistics"):
        scored(other, model)
    venv.close()


@pytest.mark.parametrize("kind", [PPO, DQN])
def test_a_loaded_model_needs_its_statistics(looped, scored, tmp_path, kind):
    venv = VecNormalize(DummyVecEnv([day]))
    threshold(venv, 2, 0.5, kind).save(tmp_path / "model")
    venv.save(tmp_path / "statistics")
    model = kind.load(tmp_path / "model")
    loaded = VecNormalize.load(tmp_path / "statistics", DummyVecEnv([day]))
    assert scored(loaded, model) == looped(day(), acts(model, venv.normalize_obs))
    fresh = VecNormalize(DummyVecEnv([day]))
    fresh.reset()
    rewards_only = VecNormalize(DummyVecEnv([day]), norm_obs=False)
    for env in (day(), fresh, rewards_only):
        with pytest.raises(InputError, match=r"VecNormalize\.load"):
            scored(env, model)
    with pytest.raises(InputError, match="no statistics yet"):
        scored(fresh, kind.load(tmp_path / "model", fresh))


def reloaded(model):
    model.save(file := io.BytesIO())
    file.seek(0)
    return type(model).load(file)


def test_a_loaded_model_gives_its_lost_wrappers_away(looped, scored):
    def rooted():
        return wrappers.TransformObservation(day(), lambda obs: obs**0.5 * 2, None)

    model = reloaded(threshold(rooted(), 2, 0.9))
    assert scored(rooted(), model) == looped(rooted(), acts(model))
    with pytest.raises(InputError, match="another wrapper that changes observations"):
        scored(day(), model)
    model = reloaded(threshold(wrappers.NormalizeObservation(day()), 2, 0.5))
    with pytest.raises(InputError, match="this NormalizeObservation has no statistics yet"):
        scored(wrappers.NormalizeObservation(day()), model)
    model = reloaded(threshold(VecNormalize(DummyVecEnv([rescaled])), 2, 0.5))
    with pytest.raises(InputError, match="trained under VecNormalize"):
        scored(rescaled(), model)
    model = reloaded(threshold(wrappers.MaxAndSkipObservation(day(), 2), 2, 0.2))
    with pytest.warns(UserWarning, match="a wrapper that skips slots"):
        scored(day(), model)


def test_so_does_one_whose_workers_have_closed(scored):
    def trained(build):
        venv = VecNormalize(SubprocVecEnv([lambda: Monitor(build())], "fork"))
        model = threshold(venv, 2, 0.5)
        venv.close()
        return model

    with pytest.warns(UserWarning, match="a wrapper that skips slots"):
        scored(day(), trained(lambda: wrappers.MaxAndSkipObservation(day(), 2)))
    with pytest.raises(InputError, match="another wrapper that changes observations"):
        scored(day(), trained(lambda: wrappers.TransformObservation(day(), np.exp, None)))


class Curriculum(gym.Wrapper):
    """Trains on one day's morning, at half scale."""

    def reset(self, *, seed=None, options=None):
        obs, info = self.env.reset(options={"date": "2021-04-13"})
        return obs / 2, info

    def step(self, action):
        obs, reward, ended, cut, info = self.env.step(action)
        return obs / 2, reward, ended or info["slot"] > 44, cut, info


def test_training_wrappers_have_no_say_in_which_episodes_are_scored(looped, scored):
    model = threshold(VecFrameStack(DummyVecEnv([lambda: Curriculum(day())]), 2), 2, 0.1)
    assert scored(day(), model) == looped(stacked(day()), acts(model, lambda obs: obs / 2))


def test_a_plain_model_and_a_baseline_play_beside_a_stacked_model(looped, scored):
    venv, model = VecFrameStack(DummyVecEnv([day]), 2), threshold(day(), 2, 0.2)
    with pytest.warns(UserWarning, match="plays without VecFrameStack"):
        assert scored(venv, model) == looped(day(), acts(model))
    baseline = baselines.make("ar", venv)
    assert scored(venv, baseline) == looped(day(), baseline)


@pytest.mark.parametrize("observation", ["minimal", "rich"])
@pytest.mark.parametrize(
    "answer",
    [
        lambda obs: int(obs[2:].sum() > 0.2),
        lambda obs: obs[:, 2] > 0.2,
        lambda obs: (np.atleast_2d(obs)[:, 2] > 0.2).astype(float),
    ],
)
def test_a_users_model_may_take_one_observation_or_a_batch(looped, scored, answer, observation):
    class Model:
        observation_space = day().observation_space

        def predict(self, obs):
            return answer(obs), None

    truth = looped(day(), lambda obs, info: int(obs[2] > 0.2))
    assert scored(day(observation=observation), Model()) == truth


def test_a_users_model_hears_when_an_episode_starts_and_gets_its_state_back(looped, scored):
    class Counting:
        def predict(self, obs, episode_start):
            self.calls = 1 if episode_start[0] else self.calls + 1
            return int(self.calls % 10 == 0), None

    class Relaying:
        def predict(self, obs, **keywords):
            calls = keywords.get("state", 0) + 1
            return int(calls % 10 == 0), calls

    class Logging(Counting):
        def predict(self, obs, **keywords):
            return super().predict(obs, **keywords)

    class Strict(Logging):
        def predict(self, obs, episode_start):
            return super().predict(obs, episode_start=episode_start)

    truth = looped(day(), lambda obs, info: int(info["slot"] % 10 == 0))
    for kind in (Counting, Relaying, Logging, Strict):
        assert scored(day(), kind()) == truth


@pytest.mark.parametrize("kind", [PPO, DQN])
def test_normalised_rewards_need_no_statistics(looped, scored, tmp_path, kind):
    venv = VecNormalize(DummyVecEnv([day]), norm_obs=False)
    threshold(venv, 2, 0.2, kind).save(tmp_path / "model")
    model = kind.load(tmp_path / "model")
    assert scored(day(observation="rich"), model) == looped(day(), acts(model))


@pytest.mark.parametrize("build", [rescaled, lambda: VecFrameStack(DummyVecEnv([day]), 4)])
def test_a_model_whose_spaces_do_not_fit_is_refused(scored, build):
    model = PPO("MlpPolicy", build())
    model.env = None
    for env in (day(), day(observation="rich"), stacked(day())):
        with pytest.raises(InputError, match="it was built for observations in Box"):
            scored(env, model)


def test_training_wrappers_are_never_fed_other_observations(scored):
    model = threshold(VecNormalize(DummyVecEnv([day])), 2, 0.5)
    with pytest.raises(InputError, match="under VecNormalize on observations in Box"):
        scored(day(gain="priced"), model)
    model = threshold(VecNormalize(DummyVecEnv([rescaled])), 2, 0.5)
    with pytest.raises(InputError, match="and these settings give Box"):
        scored(rescaled(observation="rich"), model)


def test_masks_and_recurrent_state_reach_the_model(looped, scored):
    env = ActionMasker(day(), lambda env: np.array([True, env.unwrapped.slot % 4 == 0]))
    model = threshold(env, 2, 0.1, MaskablePPO)
    truth = looped(
        env, lambda obs, info: model.predict(obs, None, None, True, env.action_masks())[0]
    )
    assert scored(env, model) == truth
    assert scored(day(), model) == truth

    env = rescaled(iterations_per_day=48)
    small = {"lstm_hidden_size": 8, "net_arch": []}
    model, state = RecurrentPPO("MlpLstmPolicy", env, policy_kwargs=small, seed=4), None

    def act(obs, info):
        nonlocal state
        action, state = model.predict(obs, state, np.array([info["slot"] == 1]), True)
        return action

    assert scored(env, model, episodes=2) == looped(env, act, episodes=2)


def test_evaluating_from_a_callback_does_not_change_the_training(scored):
    class Scoring(BaseCallback):
        def _on_step(self):
            if self.n_calls == 50:
                scored(self.training_env, self.model, episodes=1)
                scored(day(), lambda obs, info: int(torch.rand(1) > np.random.rand()), episodes=1)  # noqa: NPY002
            return True

    plain, watched = (
        threshold(VecNormalize(DummyVecEnv([lambda: Monitor(day())])), 2, 0, callback=callback)
        for callback in (None, Scoring())
    )
    assert np.array_equal(plain.rollout_buffer.observations, watched.rollout_buffer.observations)
    assert torch.equal(plain.policy.value_net.weight, watched.policy.value_net.weight)


def test_models_of_every_kind_reach_the_workers(looped, scored, tmp_path, monkeypatch):
    chunks = evaluating.chunk_episodes
    monkeypatch.setattr(evaluating, "chunk_episodes", lambda *given: chunks(*given[:2], 2))
    boxed = wrappers.TransformAction(day(), lambda action: int(action[0] > 0), Box(-1, 1))
    logged = Monitor(day(), str(tmp_path))
    venv = VecNormalize(VecFrameStack(DummyVecEnv([day]), 2))
    ars = ARS("LinearPolicy", day(), n_delta=1, zero_policy=False, seed=0).learn(1)
    models = threshold(boxed, 2, 0.2), threshold(logged, 2, 0.2), threshold(venv, 2, 0.5), ars
    for env, model in zip((boxed, logged, venv, day()), models, strict=True):
        assert scored(env, model, jobs=2).tolist() == scored(env, model).tolist()
    assert scored(boxed, models[0]) == looped(copy.deepcopy(boxed), acts(models[0]))


class Cut(gym.Wrapper):
    def __init__(self, env, space):
        super().__init__(env)
        self.observation_space, self.size = space, space.shape[0]

    def reset(self, **options):
        observation, info = self.env.reset(**options)
        return observation[: self.size], info

    def step(self, action):
        observation, *rest = self.env.step(action)
        return observation[: self.size], *rest


def test_a_model_keeps_its_wrappers_where_the_observation_is_cut_to_fit(looped, scored):
    venv, space = VecNormalize(DummyVecEnv([day])), day().observation_space
    model = threshold(venv, 2, 0.5)

    def changed(change):
        return wrappers.TransformObservation(
            day(observation="rich"), lambda obs: change(obs[: space.shape[0]]), space
        )

    truth = looped(day(), acts(model, venv.normalize_obs))
    assert truth != scored(day(), acts(model))
    for env in (changed(np.copy), Cut(day(observation="rich"), space), changed(venv.normalize_obs)):
        assert scored(env, model) == truth
    with pytest.raises(InputError, match="under VecNormalize, and this"):
        scored(changed(np.sqrt), model)
    with pytest.raises(InputError, match=r"VecNormalize\.load"):
        scored(changed(np.copy), reloaded(model))
    inner = threshold(wrappers.NormalizeObservation(day()), 2, 0.5)
    with pytest.raises(InputError, match="NormalizeObservation"):
        scored(changed(np.copy), inner)
