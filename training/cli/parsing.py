"""How every command reads its flags: several values after one, and one given twice."""

import warnings
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand

from rh_gym.checks import InputError

_FILES = ("--pv", "--load", "--day-ahead", "--intraday")
_MANY_VALUES = ("--policies", "--budgets", "--mandatory", "--beta", "--columns", "--tasks", *_FILES)
_ONE_TABLE = "join the files' rows in one"
_NEVER_TWICE = {
    **dict.fromkeys(("--news", "--sessions", "--drivers", "--prices"), _ONE_TABLE),
    **dict.fromkeys(
        ("--lower-column", "--upper-column", "--expected-column"), "add up the columns in the file"
    ),
}
"""Whoever repeats one of these means both, so the last alone would give a wrong result."""


class Command(TyperCommand):
    """Lets ``--policies a b`` mean ``--policies a --policies b``, and drops no value in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = _spread(args)
        given: dict[Any, list[str]] = {}
        for param, value in self._single_values(args):
            given.setdefault(param, []).append(value)
        for param, (*earlier, last) in given.items():
            flag = param.opts[0]
            dropped = " and ".join(repr(each) for each in dict.fromkeys(earlier) if each != last)
            if dropped and flag in _NEVER_TWICE:
                raise InputError(
                    f"{flag} takes one value, but is given {dropped} and {last!r}; keep one, or "
                    + _NEVER_TWICE[flag]
                )
            if dropped:
                message = f"{flag} is given more than once: {last!r} is used, and {dropped} dropped"
                warnings.warn(message, stacklevel=1)
        return super().parse_args(ctx, args)

    def _single_values(self, args: list[str]) -> Iterator[tuple[Any, str]]:
        """Each value of a flag that keeps only one. A switch's value is its own spelling."""
        params: dict[str, Any] = {
            flag: param
            for param in self.params
            for flag in (*param.opts, *param.secondary_opts)
            if flag.startswith("-")
        }
        words = iter(args)
        for word in words:
            flag, equals, value = word.partition("=")
            if word == "--":
                return
            if (param := params.get(flag)) is None:
                continue
            if not equals:
                value = flag if param.is_flag else next(words, "")
            if not param.multiple:
                yield param, value


def _spread(args: list[str]) -> list[str]:
    spread: list[str] = []
    open_flag = None
    for arg in args:
        if arg.startswith("--"):
            flag = arg.partition("=")[0]
            open_flag = flag if flag in _MANY_VALUES else None
        elif open_flag and spread[-1] != open_flag:
            spread.append(open_flag)
        spread.append(arg)
    return spread
