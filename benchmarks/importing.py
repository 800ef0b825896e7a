"""Time and peak memory of ``rh-gym import`` and of loading a news log, beside plain pandas.

    python benchmarks/importing.py [YEARS]

The peer is told each file's format, checks nothing, and writes the same columns. Every run has a
process of its own, and its time includes loading the libraries. Needs Linux or macOS.
"""

import contextlib
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

ZONE = "Europe/Brussels"
ISSUES = ("Most recent", "Day-ahead 11AM", "Day-ahead 6PM", "Week-ahead")
ARGUMENTS = {
    "three CSVs": "--pv pv.csv --load load.csv --day-ahead prices.csv",
    "with archive": "--pv issues.csv --pv-column Measured --pv-unit MW --archive-out archive.csv",
    "workbook": "--pv pv.xlsx",
}
NEWS_A_YEAR = 100_000


def make_files(case: str, years: float) -> None:
    import numpy as np
    import pandas as pd

    times = pd.date_range("2015-01-01", periods=int(years * 35_064), freq="15min", tz=ZONE)
    local = times.tz_localize(None)
    random = np.random.default_rng(0)
    sun = np.sin((times.hour + times.minute / 60 - 6).to_numpy() * np.pi / 12).clip(0)

    def series(shape: Any) -> Any:
        return (shape * random.uniform(100, 900, len(times))).round(3)

    if case == "three CSVs":
        pd.DataFrame({"PV (kW)": series(sun)}, times).to_csv("pv.csv")
        load = pd.DataFrame({"Load (Wh)": series(1)}, local)
        load.to_csv("load.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
        pd.DataFrame({"EUR/MWh": series(1) - 200}, times.tz_convert("UTC")).to_csv("prices.csv")
    elif case == "with archive":
        columns = {"Measured": series(sun)}
        for issue in ISSUES:
            middle = series(sun)
            for name, factor in (("forecast", 1), ("P10", 0.6), ("P90", 1.4)):
                columns[f"{issue} {name}"] = (factor * middle).round(3)
        pd.DataFrame(columns, times)[::-1].to_csv("issues.csv", sep=";")
    elif case == "news log":
        seconds = random.integers(0, 900 * len(times), int(years * NEWS_A_YEAR))
        known = times[0] + pd.to_timedelta(seconds, "s")
        log = {"known": known, "expires": known + pd.Timedelta(hours=3)}
        pd.DataFrame(log | {"value": random.normal(size=len(known))}).to_csv("log.csv", index=False)
    else:
        pd.DataFrame({"PV (kW)": series(sun)}, local).to_excel("pv.xlsx")


def ours(case: str) -> None:
    if case == "news log":
        from rh_gym.logs.log import NewsLog

        NewsLog.of("log.csv")
        return
    from training.cli import app

    arguments = ["import", *ARGUMENTS[case].split(), "--timezone", ZONE, "--out", "scenario.csv"]
    with contextlib.redirect_stdout(io.StringIO()):
        app(arguments, standalone_mode=False)


def plain_pandas(case: str) -> None:
    import pandas as pd

    def with_offsets(name: str, sep: str = ",") -> Any:
        frame = pd.read_csv(name, sep=sep, index_col=0)
        return frame.set_axis(pd.to_datetime(frame.index, utc=True)).tz_convert(ZONE).sort_index()

    if case == "news log":
        pd.to_datetime(with_offsets("log.csv")["expires"], utc=True)
        return
    if case == "three CSVs":
        load = pd.read_csv("load.csv", sep=";", decimal=",", index_col=0)
        load.index = pd.to_datetime(load.index, format="%d.%m.%Y %H:%M")
        load = load.tz_localize(ZONE, ambiguous="infer") / 1000
        scenario = pd.concat([with_offsets("pv.csv") / 4, load, with_offsets("prices.csv")], axis=1)
    elif case == "with archive":
        wide = with_offsets("issues.csv", ";") * 250
        scenario = wide["Measured"]
        parts = [
            wide[[f"{issue} P10", f"{issue} P90", f"{issue} forecast"]]
            .set_axis(["lower", "upper", "expected"], axis=1)
            .assign(issued=wide.index - pd.Timedelta(days=days))
            for days, issue in enumerate(ISSUES)
        ]
        pd.concat(parts).to_csv("archive.csv")
    else:
        scenario = pd.read_excel("pv.xlsx", index_col=0).tz_localize(ZONE, ambiguous="infer") / 4
    scenario.to_csv("scenario.csv")


def timed(folder: str, work: Callable[..., None], *arguments: Any) -> tuple[float, float]:
    """Seconds, and this process's peak memory in MB."""
    began = time.perf_counter()
    with contextlib.chdir(folder):
        work(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - began, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    longest = float(sys.argv[1]) if len(sys.argv) > 1 else 10
    print(f"{'':14}{'years':>6}{'s':>7}{'s/year':>8}{'MB':>6}{'time/pandas':>13}{'MB/pandas':>11}")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        for case in (*ARGUMENTS, "news log"):
            seconds = []
            for years in (longest / 4, longest / 2, longest):
                pool.submit(timed, folder, make_files, case, years).result()
                took_s, peak_mb = pool.submit(timed, folder, ours, case).result()
                peer_s, peer_mb = pool.submit(timed, folder, plain_pandas, case).result()
                seconds.append(took_s)
                print(
                    f"{case:14}{years:6g}{took_s:7.2f}{took_s / years:8.2f}{peak_mb:6.0f}"
                    f"{took_s / peer_s:13.2f}{peak_mb / peer_mb:11.2f}",
                    flush=True,
                )
            growth = seconds[-1] / seconds[0]
            print(f"  4x the data takes {growth:.1f}x the time (linear: up to 4; quadratic: 16)")


if __name__ == "__main__":
    main()
