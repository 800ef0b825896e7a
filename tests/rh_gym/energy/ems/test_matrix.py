from dataclasses import replace

import pytest

from rh_gym import Microgrid
from rh_gym.energy.ems import compiler, matrix

GRID = Microgrid.site(evs=0)


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    """The arguments of each compilation, with every matrix counted as slow."""
    calls, compile_tables = [], compiler.compile_tables
    monkeypatch.setenv("RH_GYM_CACHE", str(tmp_path))
    monkeypatch.setattr(matrix, "SLOW_SECONDS", -1)
    monkeypatch.setattr(
        compiler, "compile_tables", lambda *a: calls.append(a) or compile_tables(*a)
    )
    return calls


def content(*arguments):
    tables = matrix._tables(*arguments)
    return {name: (each.dtype, each.shape, each.tobytes()) for name, each in tables.items()}


@pytest.mark.parametrize("chargers", [0, 3])
def test_a_slow_matrix_is_compiled_once_and_read_back_to_the_bit(compiled, chargers):
    assert content(GRID, 2, False, chargers) == content(GRID, 2, False, chargers)
    assert len(compiled) == 1


def test_a_quick_matrix_leaves_no_file(compiled, monkeypatch, tmp_path):
    monkeypatch.setattr(matrix, "SLOW_SECONDS", 1e9)
    content(GRID, 2, False, 1)
    assert not list(tmp_path.iterdir())


def test_other_figures_or_other_code_are_compiled_anew(compiled, monkeypatch):
    cases = [(GRID, 2, False, 1), (GRID, 3, False, 1), (GRID, 2, True, 1), (GRID, 2, False, 2)]
    cases.append((replace(GRID, ev_kw=11.000001), 2, False, 1))
    for case in cases:
        content(*case)
    monkeypatch.setattr(matrix, "_CODE", "edited")
    content(*cases[0])
    assert compiled == [*cases, cases[0]]


@pytest.mark.parametrize("damage", ["cut", "flipped", "swapped"])
def test_a_damaged_file_is_compiled_again(compiled, tmp_path, damage):
    whole = content(GRID, 2, False, 1)
    (path,) = tmp_path.glob("matrices/*")
    content(GRID, 2, False, 2)
    (other,) = set(tmp_path.glob("matrices/*")) - {path}
    saved = path.read_bytes()
    flipped = saved[:500] + bytes([saved[500] ^ 1]) + saved[501:]
    path.write_bytes({"cut": saved[:-9], "flipped": flipped, "swapped": other.read_bytes()}[damage])
    assert content(GRID, 2, False, 1) == whole
    assert len(compiled) == 3


def test_a_folder_that_cannot_be_written_costs_only_time(compiled, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RH_GYM_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.warns(UserWarning, match="RH_GYM_CACHE"):
        assert content(GRID, 2, False, 1)
