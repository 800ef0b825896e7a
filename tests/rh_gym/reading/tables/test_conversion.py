import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import parser, tz

import rh_gym
from rh_gym.logs.log import NewsLog

TIMES = pd.date_range("2025-03-29", periods=288, freq="15min", tz="Europe/Berlin")
VALUES = np.arange(288) % 7 + 1.0


def _in_zone(zone):
    def convert(frame):
        def each(time):
            return time.to_pydatetime().astimezone(zone) if zone else parser.parse(str(time))

        stamps = frame.select_dtypes("datetimetz")
        return frame.assign(**{name: pd.Series([*map(each, frame[name])]) for name in stamps})

    return convert


FORMS = {
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "backed": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "index": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow").set_index(
        frame.columns[0]
    ),
    "dateutil offsets": _in_zone(None),
    "dateutil zone": _in_zone(tz.gettz("Europe/Berlin")),
    "dateutil rule": _in_zone(tz.tzstr("CET-1CEST,M3.5.0,M10.5.0/3")),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_reader_takes_every_kind_of_frame_across_a_clock_change(form):
    later, utc_s = TIMES + pd.Timedelta(hours=2), TIMES.as_unit("s").asi8
    log = NewsLog.of(form(pd.DataFrame({"known": TIMES, "expires": later, "value": VALUES})))
    assert [*map(str, log.to_frame().known)] == [*map(str, TIMES)]
    assert (log.expires_s == utc_s + 7200).all() and (log.value == VALUES).all()

    stays = pd.DataFrame({"start": TIMES, "duration": later - TIMES, "kwh": VALUES, "user": "a"})
    sessions = rh_gym.read_sessions(form(stays))
    assert [*map(str, sessions.plugged_out)] == [*map(str, later)]

    prices = pd.Series(100 - VALUES, TIMES, name="price")
    news = rh_gym.charging_news(form(stays[:200]), form(prices.reset_index()), kw=4)
    assert news.value.tolist() == rh_gym.charging_news(stays[:200], prices, kw=4).value.tolist()

    series = form(pd.DataFrame({"time": TIMES, "pv_kwh": VALUES}))
    assert rh_gym.read_series(series).to_dict() == dict(zip(TIMES, VALUES, strict=True))
    for scenario in (
        rh_gym.Scenario.from_frame(series),
        rh_gym.import_scenario(series, timezone="Europe/Berlin", no_counter="pv").scenario,
    ):
        assert (scenario.utc_s == utc_s).all() and (scenario.pv_kwh == VALUES).all()
        assert scenario.offset_s[[0, -1]].tolist() == [3600, 7200]


def test_long_card_numbers_beside_a_null_stay_apart():
    cards = [2**60, 2**60 + 1, None]
    frame = pl.DataFrame({"start": [*TIMES[:3]], "hours": 2, "kwh": 5.0, "card": cards})
    assert rh_gym.read_sessions(frame).driver[:2].tolist() == [*map(str, cards[:2])]


def test_reading_a_log_loads_no_other_library_and_nothing_about_energy(save):
    path = save("known,expires,value\n2025-06-13T09:12:31Z,2025-06-13T09:13:07Z,1")
    code = (
        "import sys, rh_gym; before = {*sys.modules};"
        "from rh_gym.logs.log import NewsLog; log = NewsLog.of(sys.argv[1]);"
        "print(*log.known_s % 3600, *log.expires_s % 3600, *{*sys.modules} - before)"
    )
    known_s, expires_s, *loaded = subprocess.check_output(
        [sys.executable, "-c", code, path], text=True
    ).split()
    assert (known_s, expires_s) == ("751", "787")
    unwanted = ("polars", "rh_gym.energy", "rh_gym.reading.sessions")
    assert not [name for name in loaded if name.startswith(unwanted)]
