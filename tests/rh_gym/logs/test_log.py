import gzip
import pickle
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError
from rh_gym.logs.log import NewsLog

ZONE = "Europe/Amsterdam"
NOON = int(datetime(2024, 6, 13, 10, tzinfo=UTC).timestamp())
ROW = "2024-06-13T12:00+02:00,2024-06-13T13:00+02:00,1.5\n"
HEAD = "known,expires,value\n"


def random_frame(rows=40, zone=ZONE):
    """A year's news in no order, to the microsecond."""
    rng = np.random.default_rng(0)
    ticks = rng.integers(0, 366 * 86_400 * 10**6, rows)
    known = (pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(ticks, "us")).tz_convert(zone)
    lengths = pd.to_timedelta(rng.integers(0, 600, rows), "min")
    values = rng.normal(size=rows) * 10.0 ** rng.integers(-20, 20, rows)
    return pd.DataFrame({"known": known, "expires": known + lengths, "value": values})


def rows_of(log):
    return [*zip(log.known_s.tolist(), log.expires_s.tolist(), log.value.tolist(), strict=True)]


def midnights(zone):
    return [(datetime(2024, 1, 1, tzinfo=zone) + timedelta(d)).timestamp() for d in range(366)]


def test_a_frame_is_rounded_up_to_seconds():
    frame = random_frame()
    expected = [(np.ceil(k.timestamp()), np.ceil(e.timestamp()), v) for k, e, v in frame.values]
    assert rows_of(NewsLog.of(frame)) == expected


@pytest.mark.parametrize(
    "form",
    ["csv", "written", "dialect", "gz", "json", "text", "objects", "dict", "index", "ns", "frame"],
)
def test_every_form_gives_the_same_log_and_midnights(form, tmp_path):
    frame, path = random_frame(), tmp_path / "log"
    log = NewsLog.of(frame)
    texts = frame.astype({"known": str, "expires": str})
    source = {
        "csv": lambda: frame.assign(note="#a1")[["note", *frame]].to_csv(path, index=False),
        "written": lambda: log.write(path),
        "dialect": lambda: frame.rename(columns=str.title).to_csv(path, sep=";", decimal=","),
        "gz": lambda: path.write_bytes(gzip.compress(frame.to_csv().encode())) and None,
        "json": lambda: texts.astype(str).to_json(path, orient="records"),
        "text": lambda: texts,
        "objects": lambda: frame.astype(object),
        "dict": lambda: {name: list(frame[name]) for name in frame},
        "index": lambda: frame.set_index("known"),
        "ns": lambda: frame.assign(known=frame.known.dt.as_unit("ns")),
        "frame": log.to_frame,
    }[form]()
    found = pickle.loads(pickle.dumps(NewsLog.of(path if source is None else source)))
    assert rows_of(found) == rows_of(log)
    assert midnights(found.zone) == midnights(ZoneInfo(ZONE))


@pytest.mark.parametrize(
    "text",
    [
        "Orders\n\nKnown;Expires;Value (€)\n13.06.2024 12:00;13.06.2024 13:00;1,50 €\n;;\n",
        "known date,known time,expires date,expires time,value\n13.6.24,12:00,13.6.24,13:00,1.5",
        "known (UTC),expires (UTC),value\n2024-06-13 10:00,2024-06-13 11:00,$1.50",
        "id,known,expires,value,took\n7,6/13/2024 12:00 PM,6/13/2024 1:00 PM,1.5,00:20",
        '{"known": "2024-06-13 12:00", "expires": "2024-06-13 13:00", "value": 1.5}',
        HEAD + ROW + ",,1.5",
        f"known,expires,value\n{NOON},{NOON + 3600},1.5",
    ],
)
def test_logs_as_spreadsheets_save_them(text, save):
    assert rows_of(NewsLog.of(save(text), ZONE)) == [(NOON, NOON + 3600, 1.5)]


def test_one_column_tells_the_other_the_order_of_day_and_month(save):
    log = NewsLog.of(save(HEAD + "06/12/2024 12:00,06/13/2024 12:00,1"), ZONE)
    assert rows_of(log) == [(NOON - 86_400, NOON, 1)]


def test_dates_repeats_and_news_that_never_expires(save):
    days = {"known": [date(2024, 6, 13)] * 3, "value": [1, 1, 2]}
    log = NewsLog.of(days | {"expires": [date(2024, 6, 13)] * 2 + [date.max]}, ZONE)
    midnight, never = NOON - 12 * 3600, datetime(2200, 1, 1, tzinfo=UTC).timestamp()
    assert rows_of(log) == [(midnight, midnight, 1)] * 2 + [(midnight, never, 2)]
    log.write(path := save(""))
    assert rows_of(NewsLog.of(path)) == rows_of(log) == rows_of(NewsLog.of(log.to_frame()))
    assert NewsLog.of(save(HEAD + "2024-06-13T12:00+02:00,9999-12-31,1")).expires_s == [never]


def test_an_empty_table_is_a_log(save):
    sources = [pd.DataFrame(), [], {"known": [], "expires": [], "value": []}, random_frame()[:0]]
    assert [len(NewsLog.of(source)) for source in sources] == [0] * 4
    for text in (HEAD, "known;expires;value\n;;\n", "[]"):
        assert len(NewsLog.of(save(text))) == 0


def test_the_zone_is_the_one_asked_for_or_that_of_the_stamps(save):
    assert NewsLog.of(save(HEAD + ROW)).zone.utcoffset(None) == timedelta(hours=2)
    assert NewsLog.of(save(HEAD + ROW), "Asia/Tokyo").zone == ZoneInfo("Asia/Tokyo")
    assert NewsLog.of(NewsLog.of(random_frame()), "UTC").zone == ZoneInfo("UTC")
    york = NewsLog.of(save(random_frame(zone="America/New_York").to_csv())).zone
    assert midnights(york) == midnights(ZoneInfo("America/New_York"))
    # Athens, Cairo and Jerusalem all have these offsets, and change on different days.
    sparse = "2024-01-09T12:00+02:00,2024-01-09T13:00+02:00,1\n" + ROW.replace("+02", "+03")
    with pytest.raises(InputError, match="timezone="):
        NewsLog.of(save(HEAD + sparse))


@pytest.mark.parametrize(
    ("known", "expires", "doubt", "utc"),
    [
        ("2024-10-27 02:30", "2024-10-27 02:10", "come twice", ["00:30", "01:10"]),
        ("2024-03-31 02:30", "2024-03-31 03:10", "do not exist", ["01:00", "01:10"]),
    ],
)
def test_a_clock_change_is_never_guessed_in_silence(known, expires, doubt, utc):
    columns = {"known": pd.to_datetime([known]), "expires": pd.to_datetime([expires]), "value": [1]}
    with pytest.warns(UserWarning, match=f"{doubt}.*row 0"):
        log = NewsLog.of(columns, ZONE)
    assert [f"{datetime.fromtimestamp(s, UTC):%H:%M}" for s in rows_of(log)[0][:2]] == utc


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (ROW.replace("1.5", "inf"), "'inf' in column 'value' is not a finite"),
        (ROW.replace("1.5", ""), "'' in column 'value'"),
        (ROW.replace("1.5", "much"), "'much' in column 'value'"),
        (ROW.replace("T13", "T11"), "'expires' is before .* 'known'"),
        (ROW.replace("+02:00", ""), "column 'known' is unknown; pass timezone="),
        ("soon" + ROW[22:], "'soon' as a time, in column 'known'"),
        (ROW[22:], "'' as a time, in column 'known'"),
        (ROW[:23] + ",1\n", "'' as a time, in column 'expires'"),
    ],
)
def test_a_fault_is_named_with_its_column_and_line(row, message, place, save):
    with pytest.raises(InputError, match=f"line {place + 2}: .*{message}"):
        NewsLog.of(save(HEAD + ROW * place + row + ROW * (3 - place)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="expires"), "no column 'expires'"),
        (lambda f: f.assign(value=f.value.mask(f.index == 3)), "row 3: .*'value'"),
        (lambda f: f.assign(known=f.known.mask(f.index == 3)), "row 3: .*'known'"),
        (lambda f: f.assign(expires=f.known - pd.Timedelta(hours=1)), "row 0: .*is before"),
        (lambda f: f.assign(known=f.known.dt.tz_localize(None)), "row 0: .*timezone="),
        (lambda f: f.assign(known=1, expires=2), "row 0: cannot read '1' as a time"),
        (lambda f: {"known": [1], "value": [1, 2]}, "do not make a table"),
        (lambda f: None, "not a NoneType"),
    ],
)
def test_a_faulty_frame_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        NewsLog.of(change(random_frame()))


def test_an_unknown_zone_is_refused():
    with pytest.raises(InputError, match="unknown timezone 'Mars'"):
        NewsLog.of(random_frame(), "Mars")
