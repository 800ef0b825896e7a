import numpy as np
import pandas as pd
import pytest

import rh_gym
from rh_gym import InputError, import_scenario

ZONE = "Europe/Berlin"
TIMES = pd.date_range("2025-09-28", "2025-11-03", freq="h", tz=ZONE, inclusive="left")
KWH = pd.Series(1.0 + np.random.default_rng(0).integers(5, size=len(TIMES)), TIMES)


def months(folder, values, header="Load (kWh)", overlap=0):
    """A file for each month, the last first. November's dates alone leave their order open."""
    paths = []
    for month in (11, 9, 10):
        rows = np.flatnonzero(TIMES.month == month)
        part = values.iloc[rows[0] : rows[-1] + 1 + overlap].rename(header)
        paths.append(folder / f"{month}.csv")
        part.to_csv(paths[-1], index_label="Time", date_format="%d/%m/%Y %H:%M")
    return paths


def hourly(scenario):
    return scenario.load_kwh.reshape(-1, 4).sum(axis=1).tolist()


@pytest.mark.parametrize("overlap", [0, 2])
def test_monthly_files_are_joined_and_no_pv_is_needed(overlap, tmp_path, cli, make):
    paths = months(tmp_path, KWH, overlap=overlap)
    output = cli("import", "--load", *paths, "--timezone", ZONE, "--out", "site.csv")
    scenario = rh_gym.Scenario.read("site.csv")
    assert "joined 3 files" in output.out and "warning" not in output.out
    assert hourly(scenario) == KWH.tolist() and not scenario.pv_kwh.any()
    assert np.isfinite(make(scenario=scenario, observation="rich").reset(seed=0)[0]).all()


def test_a_running_total_carries_on_from_file_to_file(tmp_path):
    paths = months(tmp_path, KWH.cumsum() - KWH + 500)
    scenario = import_scenario(load=paths, timezone=ZONE, counter="load").scenario
    assert hourly(scenario) == KWH.tolist()[:-1]


def test_files_that_do_not_continue_each_other_are_refused(tmp_path):
    november, september, october = months(tmp_path, KWH)
    text, other = september.read_text(), tmp_path / "other.csv"
    for content, message in {
        text.replace(".0", ".5"): "stacks several series",
        text.replace("kWh", "Wh"): "need the same headers",
        "# times in UTC\n" + text: "one unit and one zone",
        text.replace("02:00,", "02:00,x", 1): "line 4 of .*other.csv",
    }.items():
        other.write_text(content)
        with pytest.raises(InputError, match=message):
            import_scenario(load=[september, other], timezone=ZONE)
    with pytest.raises(InputError, match="1 gap"):
        import_scenario(load=[september, november], timezone=ZONE)
    with pytest.raises(InputError, match="also an input"):
        import_scenario(load=[september, october], timezone=ZONE, out=october)
    with pytest.raises(InputError, match="nothing to import"):
        import_scenario(timezone=ZONE)
