"""Whether an object is as we, or a library that we know, wrote it.

Batches and solvers stand in for an environment's steps only where it is.
"""

from typing import Any

from rh_gym.envs.pickling import LIBRARIES, package_of
from rh_gym.envs.single import RollingHorizonEnv

_HARMLESS = "render", "close"


def overrides(value: Any, *methods: str) -> bool:
    """Whether a user's subclass, or a patch of the class or the object, replaces one of these."""
    kind = type(value)
    return any(
        name in getattr(value, "__dict__", ()) or not _is_librarys(getattr(kind, name))
        for name in methods
        if hasattr(kind, name)
    )


def is_changed(value: Any) -> bool:
    """Whether it is of a user's own class, or has any of a library's methods replaced."""
    known = [kind for kind in type(value).__mro__ if package_of(kind) in LIBRARIES]
    methods = {
        name
        for kind in known
        for name, member in vars(kind).items()
        if callable(member) or isinstance(member, property | classmethod)
        if name not in _HARMLESS and not name.startswith("__")
    }
    return not known or overrides(value, *methods)


def is_changed_problem(problem: Any) -> bool:
    """:func:`is_changed`, of it or of where its news comes from."""
    gain, parts = problem.gain, (problem, *problem.application.parts())
    # Every form of a user's gain follows from its rows, unless it has a second account of them.
    is_twofold = overrides(gain, "rows_of", "many_rows") or (
        overrides(gain, "news") and overrides(gain, "rows")
    )
    checked = (*parts, gain) if gain and gain.banded else parts
    return is_twofold or any(is_changed(part) for part in checked if part is not None)


def is_changed_env(env: RollingHorizonEnv) -> bool:
    """:func:`is_changed`, of it, its problem or its control loop; or whether that runs another."""
    problem, operation = env.problem, env.operation
    if is_changed(env) or is_changed_problem(problem):
        return True
    if operation is None or not problem.solves:
        return problem.solves or operation is not None
    return (
        is_changed(operation)
        or getattr(operation, "problem", None) is not problem
        or not operation.is_as_made
    )


def _is_librarys(member: Any) -> bool:
    function = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
    # A user's replacement may have copied the original's name and module, but not its globals.
    module = getattr(function, "__globals__", {}).get("__name__") or package_of(function)
    return module.partition(".")[0] in (*LIBRARIES, "contextlib")
