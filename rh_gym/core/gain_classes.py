"""Keep a subclass of a gain from inheriting faster forms that describe its parent's news."""

from functools import cache
from typing import Any

from rh_gym.checks import InputError

_NEWS, _BANDED = {"rows", "news"}, {"table", "feed"}
_FROM_ROWS = (
    *("news", "many_rows", "examples", "has_past", "average", "outlook", "content", "damped_rises"),
    *("rich", "observation_kinds", "signs", "episode_bytes"),
)
_FIGURES = (
    *("banded", "simulated_by_lead", "lasting", "seeded_averages"),
    *("leads", "width", "contribution_range"),
)


class OwnName:
    """The name of a gain that was given none: that of its class."""

    def __get__(self, instance: Any, kind: type) -> str:
        return kind.__name__ if kind.__bases__[0].__name__ != "ABC" else "gain"


def check_forms(kind: type, base: type) -> None:
    """Refuse a subclass that changes a faster form and leaves the news that it stands for."""
    own = vars(kind).keys()
    if own & _BANDED and not own & _NEWS and _have_rows(kind.__mro__[1:], base):
        raise InputError(f"{kind.__name__} changes a faster form alone; write rows() instead")


@cache
def consistent(kind: Any, base: type) -> Any:
    """``kind`` itself; or, if it writes its parent's news anew, a subclass of it in which all that
    it has not written itself is ``base``'s again, and so follows from the rows."""
    written: set[str] = set()
    for place, each in enumerate(kind.__mro__):
        own = vars(each).keys()
        written |= own
        if "_written_as" in own or not _have_rows(kind.__mro__[place + 1 :], base):
            break
        if own & _NEWS and not own >= _BANDED:
            members = {name: vars(base)[name] for name in set(_FROM_ROWS) - written}
            members |= {name: _fixed(vars(base)[name]) for name in set(_FIGURES) - written}
            if "rows" not in written:
                members["rows"] = _rows_of_news
            return _derived(kind, members)
        if "feed" in own and "quiet_slots" not in written:  # its nights may not be its parent's
            return _derived(kind, {"quiet_slots": _never_quiet})
    return kind


def _derived(kind: Any, members: dict[str, Any]) -> Any:
    same = {key: getattr(kind, key) for key in ("__module__", "__qualname__", "__doc__")}
    same["name"] = vars(kind).get("name", kind.__name__)
    pickled = {"_written_as": kind, "__reduce_ex__": _reduce}
    return type(kind)(kind.__name__, (kind,), same | pickled | members)


def _have_rows(classes: tuple[type, ...], base: type) -> bool:
    return any("rows" in vars(each) and each is not base for each in classes)


def _fixed(value: Any) -> property:
    """A value that the parent's constructor cannot set."""
    return property(lambda _: value, lambda *_: None)


def _rows_of_news(gain: Any, weather: Any) -> Any:
    return gain.news(weather).rows()


def _never_quiet(gain: Any) -> frozenset[int]:
    return frozenset()


def _reduce(gain: Any, protocol: int) -> tuple:
    return _blank, (gain._written_as,), gain.__getstate__()


def _blank(kind: Any) -> Any:
    return kind.__new__(kind)
