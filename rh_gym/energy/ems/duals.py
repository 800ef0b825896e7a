"""What the plans of ``static`` say that a kWh is worth, slot by slot."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rh_gym.compiled import Bools, Floats
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.ems.program import BASIC, Program, Vertex
from rh_gym.energy.ems.simulator import Simulator
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.weather import Weather


@dataclass(frozen=True, eq=False)
class Duals:
    """For each slot, the values of the plan then in force, in € per kWh. Store 0 is the battery.

    Duals are not unique: these are the ones of the basis at which HiGHS stopped.

    :param storage: ``[store, slot]``, the dual of the storage row: what one more kWh taken from
        the store would cost.
    :param charge, discharge: ``[store, slot]``, the reduced costs, also where the store is counted
        as away. A negative one is what a kWh more of that flow would save.
    :param balance: the dual of the balance row: what one more kWh of load would cost.
    :param home: ``[store, slot]``, whether the plan counted on the store.
    """

    storage: Floats
    charge: Floats
    discharge: Floats
    balance: Floats
    home: Bools


def static_duals(grid: Microgrid, weather: Weather) -> Duals:
    """Play an episode with its mandatory starts alone, and collect the duals of its plans."""
    simulator = Simulator(Conditions.drawn(grid, weather))
    parts = []
    for until in (*weather.mandatory.tolist(), weather.problem.slots):
        while simulator.slot < until:
            simulator.advance(started=False)
        parts.append(_in_force(simulator))
        if until < weather.problem.slots:
            simulator.advance(started=False)
    return Duals(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def first_program(grid: Microgrid, weather: Weather) -> Program:
    """The LP of an episode's initial plan."""
    simulator = Simulator(Conditions.drawn(grid, weather))
    planner = simulator.planner
    return planner.matrix(0).program(planner.inputs(0, 0, simulator.state(0)))


def _in_force(simulator: Simulator) -> tuple[Floats, Floats, Floats, Floats, Bools]:
    """The fields of :class:`Duals` for the slots that the current plan has been followed."""
    planner, plan = simulator.planner, simulator.plan
    assert plan is not None
    inputs = planner.inputs(plan.origin, plan.made, simulator.state(plan.made), plan.chargers)
    matrix = planner.matrix(plan.made).first(plan.chargers)
    rows, columns = _row_duals(matrix.program(inputs), plan.vertex), plan.vertex.reduced
    span = slice(plan.made - plan.origin, simulator.slot - plan.origin)
    return (
        rows[matrix.equations["storage"][:, span]] / 1000,
        columns[matrix.columns["charge"][:, span]] / 1000,
        columns[matrix.columns["discharge"][:, span]] / 1000,
        -rows[matrix.equations["balance"][span]] / 1000,
        inputs["home"][:, span].astype(bool),
    )


def _row_duals(lp: Program, optimum: Vertex) -> Floats:
    """The duals that leave no reduced cost on any basic column, and are 0 on basic rows."""
    rows = sparse.csr_array((lp.entries, lp.indices, lp.starts), (len(lp.row_lower), len(lp.cost)))
    tight, basic = np.flatnonzero(optimum.rows != BASIC), np.flatnonzero(optimum.columns == BASIC)
    duals = np.zeros(len(optimum.rows))
    duals[tight] = spsolve(rows[tight][:, basic].T, lp.cost[basic])
    return duals
