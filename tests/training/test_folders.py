import errno
import os
import time

import pytest

from rh_gym import InputError
from training import folders
from training.folders import claim

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_killed_runs_lock_is_named_and_then_expires(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)
    lock = tmp_path / ".lock"
    lock.write_text("4242\nanother-node\n")
    with pytest.raises(InputError) as refusal, claim(tmp_path, "work.json", {}):
        pass
    assert f"delete {lock}" in str(refusal.value)

    os.utime(lock, (time.time() - 61,) * 2)
    with claim(tmp_path, "work.json", {}), pytest.raises(InputError, match="another run"):
        claim(tmp_path, "work.json", {}).__enter__()
    assert [path.name for path in tmp_path.iterdir()] == ["work.json"]


def test_without_flock_a_living_run_keeps_its_lock_fresh(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_has_locks", lambda _: False)
    monkeypatch.setattr(folders, "_STALE_S", 0.12)
    with claim(tmp_path, "work.json", {}):
        os.utime(tmp_path / ".lock", (0, 0))
        for _ in range(3000):
            if (tmp_path / ".lock").stat().st_mtime:
                break
            time.sleep(0.01)
        assert (tmp_path / ".lock").stat().st_mtime
