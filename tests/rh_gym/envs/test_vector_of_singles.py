import pickle
import signal
import subprocess
import sys
from contextlib import closing, suppress

import gymnasium as gym
import numpy as np
import psutil
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from rh_gym import ENV_ID, InputError, RollingHorizonEnv
from rh_gym.envs.remote import Remote

TASK = {"reward": "ems_saving", "days": 1, "microgrid": "evs=1", "observation": "rich"}


def vector(jobs, **more):
    return closing(gym.make_vec("rh_gym:RollingHorizonSched-v0", 3, jobs=jobs, **TASK | more))


def record(envs):
    """All that a user sees, through masks, options, autoresets and the widest seeds."""
    random = np.random.default_rng(0)
    envs.np_random = np.random.default_rng(5)
    seen = [envs.reset(), envs.reset(seed=[2**64 - 1, 0, None]), envs.reset(seed=[0, 1, 2**64 - 1])]
    seen.append(envs.step([0, 1, 0]))
    seen.append(envs.reset(seed=7, options={"date": "2021-04-12"}))
    for step in range(125):
        seen += [envs.action_masks(), envs.step(random.random(3) < 0.1)]
        mask = seen[-1][2] & (envs.autoreset_mode.value == "Disabled") | [step == 9, False, False]
        if mask.any():
            if step != 9:
                with pytest.raises(ResetNeeded):
                    envs.step([1, 1, 1])
            seen.append(envs.reset(options={"reset_mask": mask}))
    return [*seen, envs.get_attr("starts")]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_two_processes_play_what_one_does(mode):
    with vector(1, autoreset_mode=mode) as one, vector(2, autoreset_mode=mode) as two:
        expected, seen = record(one), record(two)
    assert data_equivalence(seen, expected, exact=True)
    assert seen[2][1]["seed"].tolist() == seen[3][-1]["seed"].tolist() == [0, 1, 2**64 - 1]
    assert seen[3][0].flags.writeable and seen[6][0].flags.writeable
    assert seen[4][1]["seed"].tolist() == [7, 8, 9]
    assert len(set(seen[0][1]["seed"])) == 3


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_info_has_the_form_that_gymnasium_gives_it(mode):
    def seen(envs):
        shown = [envs.reset(seed=3), envs.step([0, 1, 0])]
        shown.append(envs.reset(options={"reset_mask": np.array([False, True, False])}))
        return shown + [envs.step([step % 9 == 0, 0, 1]) for step in range(98)]

    singles = [lambda: RollingHorizonEnv(**TASK)] * 3
    with vector(1, autoreset_mode=mode) as ours:
        expected = seen(gym.vector.SyncVectorEnv(singles, autoreset_mode=mode))
        assert data_equivalence(seen(ours), expected, exact=True)
    assert any("final_obs" in each[-1] for each in expected) == (mode == "SameStep")


def test_attributes_errors_and_copies_cross_the_processes():
    def check(value):
        if value == 2:
            raise InputError("not two")

    before = set(psutil.Process().children())
    with vector(2) as envs:
        with pytest.raises(ResetNeeded):
            envs.step([0, 0, 0])
        envs.reset(seed=0)
        with pytest.raises(InputError, match="each 0"):
            envs.step([0, 0, 2])
        envs.set_attr("check", [lambda value=value: check(value) for value in range(3)])
        with pytest.raises(InputError, match=r"^not two$"):
            envs.call("check")
        envs.set_attr("check", 4)
        assert envs.get_attr("check") == (4, 4, 4) and envs.get_attr("slot") == (1, 1, 1)
        assert envs.problem.slots == 96
        with closing(pickle.loads(pickle.dumps(envs))) as copy:
            assert data_equivalence(copy.step([1, 1, 1]), envs.step([1, 1, 1]), exact=True)
        assert len(set(psutil.Process().children()) - before) == 1
    assert set(psutil.Process().children()) <= before
    with pytest.raises(RuntimeError, match="closed"):
        envs.reset()


def test_a_script_needs_no_guard_and_killing_it_ends_its_worker(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import gymnasium as gym\n"
        "envs = gym.make_vec('rh_gym:RollingHorizonSched-v0', 2, jobs=2, render_mode='ansi')\n"
        "print(envs.reset(seed=3)[1]['seed'], len(envs.render()), flush=True)\n"
        "input()"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, script], stdin=pipe, stdout=pipe, text=True) as parent:
        assert parent.stdout.readline() == "[3 4] 2\n"
        (worker,) = psutil.Process(parent.pid).children()
        parent.kill()
    with suppress(psutil.NoSuchProcess):
        for _ in range(200):
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
            psutil.wait_procs([worker], 0.1)
        pytest.fail("the worker outlived its parent")


@pytest.mark.parametrize("jobs", [1, 2])
def test_after_ctrl_c_the_lanes_need_a_reset(jobs, monkeypatch):
    def interrupted(self, action):
        raise KeyboardInterrupt

    with closing(gym.make_vec(ENV_ID, 3, jobs=jobs, days=1, render_mode="ansi")) as envs:
        first = envs.reset(seed=0), envs.step([1, 1, 1])
        with pytest.raises(InputError, match="no episode of days=1 begins"):
            envs.reset(options={"date": "1999-01-01"})
        assert envs.step([0, 0, 0])[4]["slot"].tolist() == [3, 3, 3]
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(RollingHorizonEnv, "step", interrupted)
            envs.step([0, 0, 0])
        with pytest.raises(ResetNeeded, match="interrupted"):
            envs.step([0, 0, 0])
        with pytest.raises(ResetNeeded, match="interrupted"):
            envs.reset(options={"reset_mask": np.array([True, False, False])})
        assert data_equivalence((envs.reset(seed=0), envs.step([1, 1, 1])), first, exact=True)


def test_ctrl_c_in_the_middle_of_a_message_spoils_no_later_one(monkeypatch):
    def load(pipe, load=pickle.load):
        message = load(pipe)
        signal.raise_signal(signal.SIGINT)
        return message

    with closing(Remote([3, 4])) as remote:
        remote.ask(len)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(pickle, "load", load)
            remote.answer()
        remote.ask(sum)
        assert remote.answer() == 7
