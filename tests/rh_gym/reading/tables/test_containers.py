"""Packed files, JSON, pandas objects, and the formats that are refused by name."""

import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, read_series
from rh_gym.reading import limits

TIMES = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin", name="time")
SERIES = pd.Series([1.5, 0.25, 3, 0, 1e-7, 2], TIMES, name="kW")
CSV = SERIES.to_csv().encode()
RECORDS = [{"time": str(time), "kW": value} for time, value in SERIES.items()]


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return data.getvalue()


def assert_as_series(found):
    assert (list(found.index), found.tolist()) == (list(TIMES), SERIES.tolist())
    assert found.attrs["unit"] == "kW"


FILES = {
    "gz": gzip.compress(CSV),
    "zip": zipped({"a/b.csv": CSV, "README.txt": b"\x81", "meta.json": '{"a": 1}'}),
    "gz in zip": zipped({"b.csv.gz": gzip.compress(CSV.decode().encode("utf-16"))}),
    "records": json.dumps(RECORDS, indent=1),
    "nested": json.dumps({"result": {"rows": RECORDS, "count": 6}}),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "with a schema": SERIES.to_json(orient="table"),
    "columns": json.dumps({"t": [t.timestamp() for t in TIMES], "v": [*SERIES], "unit": "kW"}),
    "pairs": json.dumps({"kW": [[*record.values()] for record in RECORDS]}),
}


@pytest.mark.parametrize("kind", FILES)
def test_files(save, kind):
    assert_as_series(read_series(save(FILES[kind])))


def test_one_of_a_zips_tables_is_chosen(save):
    path = save(zipped({"a.csv": CSV.replace(b"1.5", b"9"), "b.csv": CSV}))
    with pytest.raises(InputError, match=r"several tables.*'a.csv', 'b.csv'.*sheet="):
        read_series(path)
    assert_as_series(read_series(path, sheet="b.csv"))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_the_limit_holds_once_unpacked(save, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_series(save(pack(CSV + b" " * 2**21)))
    with pytest.raises(InputError, match="several times over"):
        read_series(save(pack(pack(pack(pack(CSV))))))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PAR1\x15\x04", "Parquet.*pandas.read_parquet"),
        (zipped({"a.parquet": b"PAR1"}), "Parquet"),
        (b"\xd0\xcf\x11\xe0", r"\.xls.*save it as"),
        ("<?xml version='1.0'?>", "XML"),
        ('[{"time": 1', "not valid JSON"),
        ('{"a": 1}', "JSON with no lists of records"),
        ('[{"a": 1}, {"a": 2}]', "JSON.*no times"),
    ],
    ids=range(7),
)
def test_refused_by_name(save, content, message):
    with pytest.raises(InputError, match=message):
        read_series(save(content))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (SERIES, {}),
        (SERIES.astype("Float64")[::-1], {}),
        (SERIES.reset_index(), {}),
        (SERIES.rename(None), {"unit": "kW"}),
        (SERIES.tz_localize(None), {"timezone": "Europe/Berlin"}),
        (pd.concat({"a": SERIES + 1, "b": SERIES}, names=["site"]), {"where": "site=b"}),
        (pd.DataFrame({"other": 1, "kW": SERIES}), {"column": "kW"}),
    ],
)
def test_pandas_objects(data, options):
    assert_as_series(read_series(data, **options))


@pytest.mark.parametrize(
    ("data", "message"),
    [(SERIES.reset_index(drop=True), "no times"), (np.ones(3), "not a ndarray")],
)
def test_objects_that_are_no_series(data, message):
    with pytest.raises(InputError, match=message):
        read_series(data)
