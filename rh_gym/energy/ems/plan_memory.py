"""The plans already made in an episode, for the schedules that begin alike."""

from rh_gym.energy.ems.planner import Plan, Planner, State

MOST_BYTES = 64_000_000
"""About 200 plans of the default microgrid. Beyond that, the first ones made are kept."""


class PlanMemory:
    """Stands in for a planner. In one episode, a plan follows from the last one and its slot."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._bytes = planner, 0
        self._plans: dict[tuple[Plan | None, int], Plan] = {}

    def plan(self, now: int, state: State, last: Plan | None) -> Plan:
        """What :meth:`Planner.plan` gives, for the ``state`` that ``last`` has led to."""
        if (plan := self._plans.get((last, now))) is None:
            plan = self._planner.plan(now, state, last)
            self._bytes += plan.nbytes
            if self._bytes <= MOST_BYTES:
                self._plans[last, now] = plan
        return plan

    def __reduce__(self) -> tuple:
        return PlanMemory, (self._planner,)  # a copy or a pickle begins empty
