import gymnasium as gym
import numpy as np
import pytest

from rh_gym.energy.pictures import SiteView
from rh_gym.envs.rendering import Trace


def test_text_shows_starts_mandatory_slots_and_the_budget(make):
    env = make(render_mode="ansi", days=1)
    env.reset(seed=0)
    for slot in range(1, 45):
        env.step(int(slot == 40))
    headline, bars, marks = env.render().splitlines()
    assert "11 of 12 iterations left" in headline
    assert (marks.strip().index("^"), marks.strip().index("M")) == (40, 48)
    assert len(bars) == 8 + 46


def test_the_trace_holds_the_contributions_that_were_seen(make, play):
    env = make()
    played = play(env, lambda obs, info: int(info["slot"] % 7 == 0))
    trace = Trace.of(env.peek_future(), played.starts, 288)
    assert trace.contributions[1:] == pytest.approx([i["contribution"] for i in played.infos[:-1]])


@pytest.mark.parametrize("reward", ["information_gain", "ems_cost"])
def test_record_video(make, tmp_path, reward):
    env = make(render_mode="rgb_array", days=1, reward=reward)
    recorder = gym.wrappers.RecordVideo(env, str(tmp_path / "video"), video_length=3)
    recorder.reset(seed=0)
    first = env.render()
    for _ in range(4):
        recorder.step(1)
    assert not np.array_equal(first, env.render())
    recorder.close()
    assert [video.stat().st_size > 1000 for video in tmp_path.glob("video/*.mp4")] == [True]


def test_a_sites_picture_has_the_cars_and_prices_that_are_known(make):
    env = make(task="site", render_mode="rgb_array")
    env.reset(seed=3)
    episode = env.peek_future()
    for slot, published in ((51, 96), (52, 192), (288, 288)):
        site = SiteView.of(episode, slot)
        assert len(site.eur_mwh) == published
        assert site.cars.arrives.tolist() == [t for t in episode.cars.arrives if t <= slot]
    assert env.render().shape == (720, 960, 3)
