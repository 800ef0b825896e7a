"""A unit or a currency counts wherever it stands."""

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, import_scenario

ROW = "{start:%F %R};{kwh}"


@pytest.mark.parametrize(
    ("head", "unit"),
    [
        ("t;Energy (kW·h)", "kWh"),
        ("t;KWHR", "kWh"),
        ("t;Import K Wh", "kWh"),
        ("t;Power (K W)", "kW"),
        ("t;kWh/15min", "kWh"),
        ("t;kWh/h", "kW"),
        ("t;Мощность, кВт", "kW"),
        ("t;Wattstunden", "Wh"),
        ("t;Load kW hour mean", "kW"),
        ("t;Value\n;MWh", "MWh"),
        ("Einheit;W\nt;Value", "W"),
        ("Anlage 9,8 kWp; Werte in W\nt;Value", "W"),
        ("Potenza impegnata 3 kW\nValori in Wh\nt;Value", "Wh"),
        ("Mätvärden i kilowattimmar\nt;Value", "kWh"),
        ("t;Energy (1000 kWh)", None),
        ("t;kWh x 10", None),
        ("A 5 kW roof, facing W\nt;Value", None),
    ],
)
def test_amounts(meter, head, unit):
    assert meter().read(head, ROW).attrs["unit"] == unit


def test_a_column_of_units_and_units_in_the_cells(meter):
    def row(start, number, kwh, **_):
        return f"{start:%F %R};" + (f"{kwh}{{0}}kWh" if number % 2 else f"{1000 * kwh:.0f}{{0}}Wh")

    load = meter()
    for head, gap in (("t;Value;Eenheid", ";"), ("t;Value", " ")):
        series = load.read(head, lambda gap=gap, **fields: row(**fields).format(gap))
        load.check(series)
        assert series.attrs["unit"] == "kWh"


@pytest.mark.parametrize(
    ("head", "cells"), [("Unit;a;Unit;b", "kWh;1;kW;4"), ("a;Unit;b;Unit", "1;kWh;4;kW")]
)
def test_each_column_has_the_unit_beside_it(meter, head, cells):
    found = [meter().read(f"t;{head}", "{start};" + cells, column=name) for name in "ab"]
    assert [series.attrs["unit"] for series in found] == ["kWh", "kW"]


@pytest.fixture
def prices(meter):
    """Import prices of 20 to 90 in some layout; gives the factor that they were multiplied by."""

    def read(head, cell="{}", **options):
        load = meter()
        text = load.text(head, lambda start, kwh, **_: f"{start};" + cell.format(round(100 * kwh)))
        pv = pd.Series(1.0, load.starts, name="kW")
        options = {"timezone": load.zone, **options}
        scenario = import_scenario(pv, day_ahead=load.save(text), **options).scenario
        factors = scenario.day_ahead_eur_mwh[::4] / (100 * load.kwh)
        np.testing.assert_allclose(factors, factors[0])
        return pytest.approx(factors[0])

    return read


@pytest.mark.parametrize(
    ("head", "cell", "named", "factor"),
    [
        ("t;SpotPriceNOK", "{}", "NOK", 1),
        ("t;Pris (öre/kWh)", "{}", "kr", 10),
        ("t;Cena [zł/MWh]", "{}", "PLN", 1),
        ("t;Unit rate (p/kWh)", "{}", "GBP", 10),
        ("t;Ціна, грн/МВт·год", "{}", "ГРН", 1),
        ("t;price_cad", "{}", "CAD", 1),
        ("t;Price\n;DKK/MWh", "{}", "DKK", 1),
        ("SEK/MWh;SE3", "{}", "SEK", 1),
        ("# currency: XAF\nt;Price", "{}", "XAF", 1),
        ("Prices in NOK/MWh, 25% VAT excluded\nt;Price", "{}", "NOK", 1),
        ("Day-ahead 13.06.2024 CZK/MWh\nt;Price", "{}", "CZK", 1),
        ("Zone 1 $/MWh\nt;Price", "{}", r"\$", 1),
        ("Prices converted from EUR to SEK\nt;Price", "{}", "SEK", 1),
        ("t;Price;Moneda", "{};BOB", "BOB", 1),
        ("t;Price;Currency;Unit", "{};GBP;kWh", "GBP", 1000),
        ("t;Price", "£{}", "GBP", 1),
    ],
)
def test_another_currency_needs_a_rate(prices, head, cell, named, factor):
    with pytest.raises(InputError, match=f"is in {named}.*eur_per_unit"):
        prices(head, cell)
    assert prices(head, cell, eur_per_unit=0.25) == factor / 4


@pytest.mark.parametrize(
    ("head", "factor"),
    [
        ("t;Hinta snt/kWh", 10),
        ("t;Preço (cênt./kWh)", 10),
        ("t;Prix (euros par kilowattheure)", 1000),
        ("t;Price (DAM)", 1),
        ("Max. 4000 EUR/MWh; values in ct/kWh\nt;Price", 10),
        ("Prices in EUR/MWh (1 EUR = 11.2 SEK)\nt;Price", 1),
        ("Subscription: $5 a month\nt;Price", 1),
        ("Currency: EUR\nUnit: kWh\nt;Price", 1000),
    ],
)
def test_euros_are_not_asked_about(prices, head, factor):
    assert prices(head) == factor


def test_a_rate_is_not_applied_to_euros(prices):
    assert prices("t;EUR/MWh", eur_per_unit=0.1) == 1


def test_assuming_euros_abroad_is_a_warning(prices):
    with pytest.warns(UserWarning, match="EUR/MWh is assumed"):
        assert prices("t;Price", timezone="Europe/Oslo") == 1


def test_small_prices_without_a_unit_are_asked_about(prices):
    with pytest.raises(InputError, match="per kWh or per MWh"):
        prices("t;Price", "0.{}")
