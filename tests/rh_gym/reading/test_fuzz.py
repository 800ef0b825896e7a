"""Whatever the bytes, a reader returns its result or raises InputError."""

import gzip
import io
import json
import os
import random
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from rh_gym import Archive, InputError, Scenario, import_scenario, read_series

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("RH_GYM_FUZZ_ROUNDS", "80"))
MINUTES = ("00", "15", "30", "45")
SAMPLES = [
    "time,pv_kwh\n" + "".join(f"2021-10-31T02:{m}:00+02:00,1.{m}\n" for m in MINUTES),
    "Site\nDate;Time;PV\n;;kW\n" + "".join(f"31.10.2021;02:{m};1,{m}\n" for m in MINUTES * 2),
    '"MTU (CET)","€/MWh"\n'
    + "".join(f'"28/03/2021 0{h}:00 - 0{h + 1}:00","{h}"\n' for h in (0, 1)),
    "issued\ttime\tlower_kwh\tupper_kwh\n"
    + "".join(f"2021-04-13 11:00Z\t2021-04-14 12:{m}Z\t1\t2\n" for m in MINUTES),
    "# times in UTC, SEK/MWh\nDay;Hour;Price\n"
    + "".join(f"2021-10-31;{hour};{hour % 5},5\n" for hour in range(1, 25)),
    "Year,Month,Day,Hour,Minute,Value,Unit\n"
    + "".join(f"2021,3,28,{hour},{m},1{m},kWh\n" for hour in (3, 4) for m in MINUTES),
    "date," + ",".join(f"{hour}:00" for hour in range(24)) + "\n2021-04-13" + ",1,2" * 12,
    "id,W,time\n" + "".join(f"a,{i % 4},{1618272000 + 41 * i * i}\n" for i in range(12)),
    json.dumps({"unit": "kWh", "rows": [{"t": f"2021-04-13T12:{m}Z", "v": 1} for m in MINUTES]}),
]
SPLINTERS = [
    *',;\t\n\r"#-+:./ 09TZe\0\ufeff²٣−€',
    *("0000", "9999", "24:00", "1e999", "NaN", "PM", " - ", "UTC+14", "end", "Total", "time"),
]


def damage(text, rng):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        patch = rng.choice([rng.choice(SPLINTERS)] * 3 + ["", text[other : other + 40]])
        if rng.random() < 0.2:
            text = text.replace(text[at : at + rng.randint(1, 5)] or "\n", patch)
        else:
            text = text[:at] + patch + text[at + rng.choice([0, 1, 1, 4, 30]) :]
    return text


def read_every_way(path, rng):
    """Whether the file came out as a series."""
    for read in (Scenario.read, Archive.read):
        with suppress(InputError):
            read(path)
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        options = rng.choice([{}, {"day_ahead": path}, {"archive": True}, {"counter": "pv"}])
        import_scenario(path, timezone="Europe/Brussels", pv_unit="kWh", fill="linear", **options)
    with suppress(InputError):
        column = rng.choice([None, None, "lower"])
        options = {"stamps": rng.choice([None, "end"]), "counter": rng.choice([None] * 5 + [True])}
        series = read_series(path, column, "Europe/Brussels", **options)
        assert series.index.is_monotonic_increasing and series.index.is_unique
        assert not np.isinf(series).any()
        return True
    return False


@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_damaged_text(save, sample):
    rng, survivors = random.Random(sample), 0
    for _ in range(ROUNDS):
        data = damage(SAMPLES[sample], rng).encode(rng.choice(["utf-8", "utf-16"]))
        survivors += read_every_way(save(data[: rng.choice([None] * 9 + [-1])]), rng)
    assert 0 < survivors < ROUNDS


def test_random_bytes(save):
    rng = random.Random(0)
    for _ in range(ROUNDS):
        start = rng.choice(
            [b"", b"PK\x03\x04", b"\xff\xfe", b"\xef\xbb\xbf", gzip.compress(b"")[:10]]
        )
        assert not read_every_way(save(start + rng.randbytes(rng.randrange(200))), rng)


def test_damaged_workbook(save):
    book, whole, rng = openpyxl.Workbook(), io.BytesIO(), random.Random(0)
    for line in SAMPLES[0].splitlines():
        book.active.append(line.split(","))
    book.save(whole)
    survivors = 0
    for _ in range(ROUNDS // 3):
        damaged = io.BytesIO()
        with zipfile.ZipFile(whole) as source, zipfile.ZipFile(damaged, "w") as target:
            victim = rng.choice(source.namelist())
            for name in source.namelist():
                part = source.read(name).decode()
                target.writestr(name, damage(part, rng) if name == victim else part)
        survivors += read_every_way(save(damaged.getvalue()), rng)
    assert 0 < survivors < ROUNDS // 3
