"""Files that stack several series."""

import numpy as np
import pytest

from rh_gym import InputError

HEAD = "Zeit;Richtung;Tarif;kWh"


def registers(start, kwh, **_):
    tariff = "HT" if 7 <= start.hour < 22 else "NT"
    return f"{start:%F %R};Bezug;{tariff};{kwh}\n{start:%F %R};Einspeisung;{tariff};0.01"


def test_the_refusal_lists_the_columns_and_their_values(meter):
    with pytest.raises(InputError, match=r"(?s)where=.*'Richtung': 'Bezug', 'Einspeisung'"):
        meter().read(HEAD, registers)


def test_different_columns_all_match_and_registers_take_turns(meter, first_day):
    load = meter(15, first_day, 3)
    load.check(load.read(HEAD, registers, where=["Richtung=bezug", "Tarif=HT", "Tarif=NT"]))


def test_values_of_one_column_are_added_up(meter, first_day):
    load, where = meter(60, first_day, 3), ["Richtung=Bezug", "Richtung=Einspeisung"]
    load.check(load.read(HEAD, registers, where=where) - 0.01)


def test_a_sum_with_a_part_missing_is_a_gap(meter):
    def row(start, number, kwh, **_):
        return f"{start:%F %R};A;{kwh}" + f"\n{start:%F %R};B;1" * (number != 5)

    series = meter().read("t;Phase;kWh", row, where=["Phase=A", "Phase=B"])
    assert np.flatnonzero(series.isna()).tolist() == [4, 28]


@pytest.mark.parametrize(
    ("name", "mine", "other", "typed"),
    [
        ("OBIS", "1.8.0", "2.8.0", "1.8.0"),
        ("Kanal", "1", "2", "1"),
        ("EAN", '="5400"', '="5401"', "5400"),
        ("Register", "Day\u00a0rate", "a=b", "Day rate"),
    ],
)
def test_labels_of_any_look(meter, name, mine, other, typed):
    load, head = meter(), f"t;{name};kWh"
    row = f"{{start:%F %R}};{mine};{{kwh}}\n{{start:%F %R}};{other};3"
    with pytest.raises(InputError, match=f"where=.*{name}="):
        load.read(head, row)
    load.check(load.read(head, row, where=f"{name}={typed}"))


def test_a_value_that_no_row_has(meter):
    with pytest.raises(InputError, match="no row with Tarif 'XT'; it has 'HT', 'NT'"):
        meter().read(HEAD, registers, where=["Tarif=HT", "Tarif=XT"])
