"""Several header rows, preambles and footers."""

import pytest

from rh_gym import read_series

ROW = "{start:%d.%m.%Y %R};{kwh};7"
HEAD = "Zeit;Dach kWh;Z"


@pytest.mark.parametrize(
    "head",
    [
        ";WR1;WR1\nZeit;Dach;Z\n;kWh;V",
        "Zeit;Dach;Z\n[dd.MM.yyyy HH:mm];[kWh];[V]",
        "Zeit;Dach;Z\nTS;kWh;V\n;Sum;Avg",
        ";Dach;Garage\nZeit;Ertrag kWh;Ertrag kWh",
        "Name;Dach;Z\nUnit;kWh;V\nID;101;102\nScale;1;1",
        "Zeit;Dach;Z\nMin;0;1\nMax;4;500\nEinheit;kWh;V",
        "Zeit;Dach;Z\nTime;Roof;Other\n;kWh;V",
        'Zeit;"Dach\n(kWh)";Z',
        f"{HEAD}\n=========",
        f"Von;13.06.2024 00:00\nBis;15.06.2024 00:00\nLeistung;9,8\n\n{HEAD}",
        f"a,b,c,d,e\n1,2,3,4,5\n{HEAD}",
        f'"A title that never ends\n{HEAD}',
        f'{{\n "site": "x"\n}}\n{HEAD}',
        f"Tag;Summe\n13.06.2024;20\n14.06.2024;21\n\n{HEAD}",
        pytest.param("key;1\n" * 500 + HEAD, id="500 lines"),
    ],
)
def test_what_stands_above_the_data(meter, head):
    load = meter()
    series = load.read(head, ROW, column="Dach")
    load.check(series)
    assert series.attrs["unit"] == "kWh"


@pytest.mark.parametrize(
    "tail", ["\nAnzahl;48;48\nSpitze;3;4", "Statistik\nAnzahl;48;48", "\nErstellt;20.06.2024 10:00"]
)
def test_what_stands_below_it(meter, tail):
    load = meter()
    load.check(load.read(HEAD, ROW, tail, column="Dach"))


def test_a_space_between_thousands_settles_the_decimal_mark(save):
    text = "t;kW\n2024-06-13T00:00Z;3 517,204\n2024-06-13T00:15Z;1,500"
    assert read_series(save(text)).tolist() == [3517.204, 1.5]
