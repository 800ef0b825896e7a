import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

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
