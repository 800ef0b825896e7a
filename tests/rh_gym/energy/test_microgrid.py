import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from rh_gym import InputError, Microgrid, Settings


def test_text_a_dict_and_json_name_the_same_microgrid():
    grid = Microgrid(evs=np.int64(0), battery_kwh=7.5, ev_feeds_back=False)
    assert Microgrid.of(" evs=0, battery_kwh=7.5,ev_feeds_back=False,intraday_gamma=none,") == grid
    assert Microgrid.of(json.loads(json.dumps(asdict(grid)))) == grid
    assert Microgrid.of(grid) is grid
    assert Microgrid.of(None) == Microgrid.of("") == Microgrid()


def test_the_connection_grows_with_the_households_unless_it_is_given():
    assert [Microgrid(households=count).limit_kw for count in (1, 20, 200)] == [100, 100, 1000]
    assert Microgrid(households=200, connection_kw=80).limit_kw == 80


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("cars=3", "'cars'.*households, pv_systems.*evs"),
        ("evs", "name=value"),
        ("evs=1,evs=2", "evs twice"),
        ("evs=1.5", "evs must be a whole number"),
        ("evs=none", "evs must be a whole number"),
        ("battery_kwh=-1", "battery_kwh must be a finite number"),
        ("battery_kwh=nan", "battery_kwh must be a finite number"),
        ("ev_kw=fast", "ev_kw must be a finite number"),
        ("ev_efficiency=95", "ev_efficiency .* to 1"),
        ("load_alpha=1.2", "load_alpha .* to 1"),
        ("ev_feeds_back=maybe", "true or false"),
        ("ev_initial_kwh=60", "ev_initial_kwh=60 must not exceed ev_kwh=58"),
        ("trip_min_km=80", "trip_min_km=80 must not exceed trip_max_km=70"),
        ("leave_until_hour=15.5", "leave and then return within one day"),
        ("return_until_hour=24", "leave and then return within one day"),
        (3, "must be a rh_gym.Microgrid"),
    ],
)
def test_a_wrong_figure_is_named(value, message):
    with pytest.raises(InputError, match=message):
        Microgrid.of(value)


def test_a_microgrid_needs_no_heavy_library():
    code = "import sys, rh_gym; rh_gym.Microgrid(); print({'pyomo', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_stored_figures_name_the_later_ones_only_where_they_are_set():
    assert list(Microgrid().figures())[-1] == "intraday_gamma"
    grid = Microgrid.of("shortfall_factor=9,intraday_foresight=true")
    assert Microgrid.of(grid.figures()) == grid != Microgrid()


@pytest.mark.parametrize("text", ["shortfall_factor=0.5", "intraday_foresight=maybe"])
def test_the_market_rules_are_checked(text):
    with pytest.raises(InputError, match=text.partition("=")[0]):
        Microgrid.of(text)


def test_settings_record_a_microgrid_as_the_first_release_did():
    saved = Path(__file__).parents[2] / "released" / "format-1" / "ems-comparison.json"
    then = json.loads(saved.read_text())["settings"]["microgrid"]
    for later in ({}, {"shortfall_factor": 9}):
        settings = Settings(reward="ems_cost", microgrid=Microgrid(evs=1, **later))
        assert settings.describe()["microgrid"] == then | later


def test_text_and_dicts_change_only_the_figures_that_they_name():
    site = Microgrid.site()
    assert (site.contract, site.import_fee_eur_mwh) == ("retail", 130)
    assert (site.pv_surplus, site.pv_plan) == ("sold", "expected")
    assert Microgrid.of("evs=30", site) == Microgrid.of({"evs": 30}, site) == Microgrid.site(evs=30)
    assert Microgrid.of(None, site) == Microgrid.of(site.figures()) == site
    assert Microgrid.of(Microgrid(), site) == Microgrid()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("export_fee_eur_mwh=5", "set contract=retail"), ("contract=spot", "wholesale, retail")],
)
def test_a_contract_that_cannot_be_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Microgrid.of(text)
