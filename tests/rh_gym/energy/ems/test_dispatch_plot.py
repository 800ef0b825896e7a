import numpy as np
import pytest
from matplotlib.figure import Figure

from rh_gym.energy.ems.dispatch_plot import draw_dispatch


@pytest.mark.parametrize(("microgrid", "played"), [("evs=2,connection_kw=30", 288), ("evs=0", 1)])
def test_supply_mirrors_use_and_the_legends_cover_nothing(operation, microgrid, played):
    ems = operation(microgrid)
    ems.play(ems.problem.episode(0), [])
    ledger = ems.ledger()[:played]
    figure = Figure((8, 5), layout="constrained")
    power, charge = figure.subplots(2)
    draw_dispatch(power, charge, ledger, 288)
    figure.draw_without_rendering()
    assert power.dataLim.ymax == pytest.approx(-power.dataLim.ymin)
    assert np.array_equal(charge.lines[1].get_ydata(), ledger.battery_stored_kwh)
    for axes in (power, charge):
        assert axes.get_xlim() == (0, 72)
        legend = axes.get_legend().get_window_extent()
        assert legend.ymin >= axes.bbox.ymax - 1 and legend.xmax <= figure.bbox.xmax
