import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import baselines
from rh_gym.workers import spread

PARENT = """
import os, time
from rh_gym.workers import spread

def work(task):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

list(spread(work, [1, 2], 2))
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_no_worker_outlives_its_parent(name):
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        working = {int(parent.stdout.readline()) for _ in range(2)}
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(getattr(signal, name))
    for _ in range(300):
        if left := list(filter(is_alive, children)):
            time.sleep(0.1)
    for child in left:
        child.kill()
    assert working <= {child.pid for child in children}
    assert not left


def test_a_killed_worker_ends_a_command_with_one_message_and_the_next_has_new_ones(cli, tmp_path):
    (tmp_path / "fatal.py").write_text(
        "import os, baselines\n"
        f"def act(obs, info): return 0 if os.getpid() == {os.getpid()} else os._exit(9)\n"
        "baselines.register('fatal', lambda env: act)"
    )
    flags = "--days", 1, "--episodes", 100, "--jobs", 2
    said = cli("compare", "--plugin", "fatal.py", "--policies", "fatal", *flags, code=2).err
    del baselines.registry._factories["fatal"]
    assert said.splitlines()[-1].startswith("rh-gym: error: a worker process was killed")
    assert list(spread(abs, [-1, -2], 2)) == [1, 2]
