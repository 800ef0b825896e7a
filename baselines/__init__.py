"""Policies that need no training by the user, and the scheduler that runs one live."""

from baselines.live.scheduler import Decision, Scheduler
from baselines.registry import DEFAULT_POLICIES, make, names, parse, register

__all__ = ["DEFAULT_POLICIES", "Decision", "Scheduler", "make", "names", "parse", "register"]
