"""JSON in the shapes that services and pandas give it."""

import json

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, read_series

TIMES = pd.date_range("2024-06-13", periods=48, freq="h", tz="Europe/Berlin", name="time")
KW = pd.Series(np.random.default_rng(0).integers(1, 90, 48) / 8, TIMES, name="kW")
KEYED = {time.isoformat(): value for time, value in KW.items()}
RECORDS = [{"time": time, "kW": value} for time, value in KEYED.items()]
DOUBLE = [record | {"kW": 2 * record["kW"]} for record in RECORDS]
DAYS = {"2024-06-13": RECORDS[:24], "2024-06-14": RECORDS[24:]}
HOURS = {day: {r["time"][11:16]: r["kW"] for r in records} for day, records in DAYS.items()}


def read(save, content, **options):
    text = content if isinstance(content, str) else json.dumps(content)
    series = read_series(save(text), timezone="Europe/Berlin", **options)
    assert list(series.index) == list(TIMES)
    return series.tolist()


SHAPES = {
    "keyed": KEYED,
    "keyed by Unix time": {"data": {str(int(t.timestamp())): v for t, v in KW.items()}},
    "keyed records": {time: {"kW": value, "state": "ok"} for time, value in KEYED.items()},
    "keyed beside days": {"kW": KEYED, "kWh_day": {"2024-06-13": 1, "2024-06-14": 2}},
    "keyed by day": DAYS,
    "keyed by day and time": {"kW": HOURS},
    "keyed by day, with periods": {day: [*hours.values()] for day, hours in HOURS.items()},
    "days of periods": [{"day": day, "unit": "kW", "v": [*h.values()]} for day, h in HOURS.items()],
    "keyed inside a record": [{"name": "roof", "data": KEYED}],
    "deep records": [{"at": {"start": t}, "pv": {"ac": {"kW": v}}} for t, v in KEYED.items()],
    "days of hours": [{"date": day, "sum": 9, "hours": hours} for day, hours in DAYS.items()],
    "days of clocks": [
        {"date": day, "hours": [{"time": time, "kW": value} for time, value in hours.items()]}
        for day, hours in HOURS.items()
    ],
    "records with details": [r | {"sky": [{"id": 1}, {"id": 2}]} for r in RECORDS],
    "chart": {"x": [*KEYED], "series": [{"name": "kW", "data": [*KW]}]},
    "pages": [RECORDS[:20], RECORDS[20:]],
    "wrapped": {"a": [{"b": [{"c": RECORDS}]}], "errors": [], "links": [{"x": 1}, {"x": 2}]},
    "rows": {"series": [{"columns": ["time", "kW"], "values": [*KEYED.items()]}]},
    "rows with a header": [["time", "kW"], *KEYED.items()],
    "pandas series": KW.to_json(date_format="iso"),
    "pandas numbered": KW.reset_index().to_json(date_format="iso"),
    **{
        f"pandas {orient}": KW.to_frame().to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split")
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(save, shape):
    assert read(save, SHAPES[shape]) == KW.tolist()


@pytest.mark.parametrize(
    "content",
    [
        {"east": RECORDS, "west": DOUBLE},
        {"east": {"data": RECORDS}, "west": {"data": DOUBLE}},
        {"values": [RECORDS, DOUBLE]},
        [{"name": "east", "data": RECORDS}, {"name": "west", "data": DOUBLE}],
        [{"id": 1, "data": KEYED}, {"id": 2, "data": {t: 2 * v for t, v in KEYED.items()}}],
        {"101": RECORDS, "102": DOUBLE},
        {"east": KEYED, "west": {t: 2 * v for t, v in KEYED.items()}},
        [
            {"time": t, "parts": [{"of": "a", "kW": v}, {"of": "b", "kW": 0}]}
            for t, v in KEYED.items()
        ],
    ],
    ids=range(8),
)
def test_of_several_series_the_advice_reads_the_first(save, content, advised):
    with pytest.raises(InputError) as refusal:
        read(save, content)
    assert read(save, content, **advised(refusal)) == KW.tolist()


def test_a_column_chooses_its_list_and_lists_add_up(save):
    west = [{"time": record["time"], "west_kW": record["kW"]} for record in DOUBLE]
    content = {"a": RECORDS, "b": west}
    assert read(save, content, column="west") == (2 * KW).tolist()
    assert read(save, content, column=["kW", "west"]) == (3 * KW).tolist()
    both = ["subtable=values 1", "subtable=values 2"]
    assert read(save, {"values": [RECORDS, DOUBLE]}, where=both) == (3 * KW).tolist()
    assert read(save, {"today": RECORDS[:24], "tomorrow": RECORDS[24:]}, sheet="*") == KW.tolist()


def test_a_list_takes_the_unit_of_the_record_around_it(save):
    days = [
        {"meta": {"unit": "DKK/kWh"}, "price": hours, "day": day} for day, hours in HOURS.items()
    ]
    assert read_series(save(json.dumps(days)), timezone="UTC").attrs["unit"] == "DKK/kWh"


def test_a_list_that_is_not_there_is_named(save):
    with pytest.raises(InputError, match=r"no list 'north'.*'east', 'west'"):
        read(save, {"east": RECORDS, "west": DOUBLE}, sheet="north")
