import zipfile

import openpyxl
import pytest

from rh_gym import Archive, InputError, Scenario, read_series
from rh_gym.reading import limits


@pytest.mark.parametrize("read", [read_series, Scenario.read, Archive.read])
def test_rows_a_thousand_years_apart(save, read):
    rows = [f"{year}-01-01T00:00Z,{year}-01-01T00:00Z,1,1,1" for year in (2021, 3021)]
    path = save("\n".join(["time,issued,pv_kwh,lower_kwh,upper_kwh", *rows]))
    with pytest.raises(InputError, match=r"limit of 50 years.*line 2.*line 3"):
        read(path, "pv_kwh") if read is read_series else read(path)


def test_a_gap_of_decades_in_minutes(save):
    text = "t,W\n2000-01-01T00:00Z,1\n2000-01-01T00:01Z,1\n2000-01-01T00:02Z,1\n2040-01-01T00:00Z,1"
    with pytest.raises(InputError, match=r"over the limit.*line 4"):
        read_series(save(text))


def test_a_large_file(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_series(path)


@pytest.mark.parametrize("tail", ["\n" * limits.MAX_ROWS, "," * limits.MAX_COLUMNS], ids=len)
def test_too_many_rows_or_columns(save, tail):
    with pytest.raises(InputError, match="over the limit"):
        read_series(save("t,W\n2021-01-01T00:00Z,1\n2021-01-01T00:15Z,1" + tail))


def test_a_small_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    openpyxl.Workbook().save(path := tmp_path / "book.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("xl/sharedStrings2.xml", " " * 2**21)
    assert path.stat().st_size < 2**14
    with pytest.raises(InputError, match="unpacks to more than"):
        read_series(path)


def test_a_workbook_with_one_far_cell(tmp_path):
    book = openpyxl.Workbook()
    for minute in (0, 15):
        book.active.append([f"2021-01-01T00:{minute:02}Z", 1])
    book.active.cell(100_000, 900, "x")
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="over the limit"):
        read_series(path)
