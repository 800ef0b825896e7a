"""Whatever faster forms a gain has, they agree with its rows."""

import copy

import gymnasium
import numpy as np
import pytest

import baselines
import rh_gym
from rh_gym.core.news import News
from rh_gym.energy.gains import GAINS
from rh_gym.energy.gains.energy import EnergyGain
from rh_gym.energy.gains.priced import PricedGain

pytestmark = pytest.mark.filterwarnings("ignore:.*no start can collect")


class Clouds(rh_gym.Gain):
    """A user's gain: each rise of a lower bound counts for two hours."""

    unit = "kWh"

    def rows(self, weather):
        known = np.arange(self.world.slots)
        return known, known + 8, weather.rises.sum(axis=1)


class DoubledRows(EnergyGain):
    def rows(self, weather):
        known, expires, value = super().rows(weather)
        return known, expires, 2 * value


class DoubledNews(PricedGain):
    def news(self, weather):
        rises, carry = super().news(weather)
        return News(2 * rises, carry)


CASES = {
    "energy": {},
    "energy on an archive": {"scenario": "site-2023"},
    "priced": {"gain": "priced"},
    "priced with sessions": {"gain": "priced", "scenario": "site-2023"},
    "priced at retail": {"task": "site", "gain": "priced"},
    "charging": {"task": "site"},
    "news": {"news": None},
    "a user's": {"gain": Clouds},
    "a subclass": {"gain": DoubledRows},
    "a subclass of news": {"gain": DoubledNews},
}


def test_every_gain_has_a_case():
    assert set(GAINS) <= set(CASES)


@pytest.mark.parametrize("case", CASES)
def test_steps_batches_and_optpath_follow_the_rows(case, make, follows, gains_of_rows, random_log):
    settings = {"news": random_log()} if case == "news" else CASES[case]
    env = make(**{"days": 2, "observation": "rich", **settings})
    best = follows(env, lambda e: gains_of_rows(*env.problem.gain.rows(e), np.arange(192)))
    assert best.value > 0


@pytest.mark.parametrize(("kind", "parent"), [(DoubledRows, "energy"), (DoubledNews, "priced")])
def test_a_subclass_need_write_its_news_only_once(make, play, kind, parent):
    own, usual = make(gain=kind, days=1), make(gain=parent, days=1)
    policy = baselines.make("classical", own)
    looped = play(own, policy).rewards.sum()
    assert looped == pytest.approx(
        2 * play(usual, baselines.make("classical", usual)).rewards.sum()
    )
    assert rh_gym.evaluate([policy], episodes=1)["classical"].returns[0] == pytest.approx(looped)


def test_averages_and_histories_follow_from_the_rows(make):
    env = make(gain=Clouds, days=1, iterations_per_day=4)
    expected = make(days=1).problem.average_rises(0)[1:].sum()
    assert env.problem.gain.average(0).rises.sum() == pytest.approx(expected, rel=0.02)
    results = rh_gym.evaluate([baselines.make(n, env) for n in ("pr", "hr")], env, episodes=3)
    assert results.ratio_to_optpath("pr").value > 0.9 and results.mean("hr").value > 0


class NewsByNight(EnergyGain):
    """All three forms, with news where its parent has none."""

    def news(self, weather):
        rises, carry = super().news(weather)
        return News(rises + (np.arange(self.leads) == 0), carry)

    def table(self, weather):
        return super().table(weather) + (np.arange(self.leads + 1) == 0)

    def feed(self, *episodes):
        usual = super().feed(*episodes)

        def with_more(slots):
            rises, *rest = usual(slots)
            return rises + (np.arange(self.leads) == 0)[:, None], *rest

        return with_more


def test_a_subclass_with_a_feed_of_its_own_does_not_skip_its_parents_nights(make, play):
    env = make(gain=NewsByNight, days=1)
    policy = baselines.make("classical", env)
    rewards = play(env, policy).rewards
    assert (rewards > 0).sum() >= 11
    batched = rh_gym.evaluate([policy], episodes=1)["classical"].returns[0]
    assert batched == pytest.approx(rewards.sum())


def test_a_faster_form_alone_cannot_be_changed():
    with pytest.raises(rh_gym.InputError, match="write rows"):

        class Half(EnergyGain):
            def table(self, weather):
                return super().table(weather) / 2


def rich_batch(kind):
    envs = gymnasium.make_vec(rh_gym.ENV_ID, 3, gain=kind, days=1, observation="rich")
    envs.reset(seed=0)
    steps = [envs.step(np.full(3, slot % 11 == 0)) for slot in range(60)]
    return np.array([step[0] for step in steps]), steps[-1][-1]


def test_few_leads_change_no_observed_value(make, play):
    short = type("Clouds", (Clouds,), {"leads": 4})
    (observed, info), (usual, whole) = rich_batch(short), rich_batch(Clouds)
    assert observed == pytest.approx(usual, abs=1e-6)
    assert info["contribution_parts"][:, 3] == pytest.approx(
        whole["contribution_parts"][:, 3:].sum(1)
    )
    single = play(make(gain=short, days=1, observation="rich"), lambda _, i: i["slot"] % 11 == 1)
    assert np.array_equal(single.observations[1:61], observed[:, 0])
    assert single.infos[60]["contribution_parts"] == pytest.approx(info["contribution_parts"][0])


def test_signs_without_an_outlook_are_zero():
    observed, _ = rich_batch(type("Clouds", (Clouds,), {"signs": ("a", "b")}))
    assert (
        np.array_equal(observed[..., :-2], rich_batch(Clouds)[0]) and not observed[..., -2:].any()
    )


def test_a_subclass_is_left_as_it_was_written(make):
    gain = make(gain=DoubledRows, days=1).problem.gain
    assert isinstance(gain, DoubledRows) and not gain.banded and gain.name == "DoubledRows"
    assert [name for name in vars(DoubledRows) if name[0] != "_"] == ["rows"]
    assert type(copy.copy(gain)) is type(gain)
