"""Ids are users' text, in frames and in files."""

import csv

import numpy as np
import pandas as pd
import pytest

from rh_gym.checks import InputError
from rh_gym.logs.log import NewsLog
from rh_gym.reading.news import read_with_ids

ROW = {"known": pd.Timestamp("2024-03-01T09:00Z"), "expires": "2024-03-01T12:00Z", "value": 1.5}
ODD = (
    *("007", "7", "v1.0", "1e3", "NA", "nan", "None", None, "=1+1", "'=1", "'a", "-3", "@a", "+b"),
    *('a,"b"', "a;b\tc|d", "two\nlines", "#1", "2024-01-01T00:00Z", "Zoë 車", "Total"),
)


def test_ids_come_back_from_a_file_and_are_no_formulas(tmp_path):
    columns, ids = read_with_ids([ROW | {"id": each} for each in ODD], None)
    assert ids == ODD
    for kept in (ODD, *((each,) for each in ODD if each)):
        rows = (column[: len(kept)] for column in columns[:3])
        NewsLog(*rows, columns[3], kept).write(tmp_path / "log.csv")
        assert read_with_ids(tmp_path / "log.csv", None)[1] == kept
        with (tmp_path / "log.csv").open(encoding="utf-8", newline="") as file:
            assert not any(row["id"].startswith(tuple("=+-@")) for row in csv.DictReader(file))


def test_numbers_are_ids_too():
    frame = pd.DataFrame([ROW] * 3)
    assert read_with_ids(frame, None)[1] is None
    assert read_with_ids(frame.assign(ID=[7, np.nan, 1.5]), None)[1] == ("7", None, "1.5")
    indexed = frame.assign(id=[2**62 + 1, 0, 7]).set_index("id")
    assert read_with_ids(indexed, None)[1] == (str(2**62 + 1), "0", "7")
    for bad, message in ((2.0**60, "lost digits"), (True, "a text or a number"), ("a\0", "hold")):
        with pytest.raises(InputError, match=message):
            read_with_ids(frame.assign(id=bad), None)
