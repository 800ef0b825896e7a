import errno
import importlib.util
import os
import sys

import numba
import pytest

from rh_gym import compiled

SOURCE = """
from rh_gym.compiled import kernel

@kernel
def double(value):
    return 2 * value
"""

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def hits(tmp_path, monkeypatch):
    """Call a kernel as a new process would, and count how often the cache served."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "doubling.py").write_text(SOURCE)

    def run():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return module.double.stats.cache_hits.total()

    return run


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-40], flipped])
def test_a_damaged_cache_is_compiled_again_and_mended(hits, tmp_path, suffix, damage):
    assert [hits(), hits()] == [0, 1]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [hits(), hits()] == [0, 1]


def test_a_full_disk_costs_time_only(hits, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [hits(), hits()] == [0, 0]


def test_so_does_having_no_folder_to_write_in(hits, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr("numba.core.caching.AppDirs.user_cache_dir", str(tmp_path / "__pycache__"))
    assert [hits(), hits()] == [0, 0]


@pytest.mark.parametrize(
    "private",
    [
        "_cache",
        "_cache._cache_file",
        "_cache._guard_against_spurious_io_errors",
        *(f"_cache._cache_file.{name}" for name in compiled._CACHE_FILE_NAMES),
    ],
)
def test_a_numba_without_a_private_name_costs_the_cache_only(hits, monkeypatch, private):
    njit = numba.njit

    def without_it(function, cache=False, **options):
        holder = made = njit(function, cache=cache, **options)
        if cache:
            *path, name = private.split(".")
            for step in path:
                holder = getattr(holder, step)
            owners = [holder] if name in vars(holder) else type(holder).__mro__
            for owner in owners:
                if name in vars(owner):
                    monkeypatch.delattr(owner, name)
        return made

    monkeypatch.setattr(numba, "njit", without_it)
    compiled._warn_of_no_cache.cache_clear()
    with pytest.warns(UserWarning, match="each process compiles its kernels anew"):
        assert hits() == 0
