"""The problem of ``RollingHorizon-v0``: the reward is a user's controller's own cost."""

import inspect
from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from rh_gym import palette
from rh_gym.arguments import Arguments
from rh_gym.checks import InputError, check_integer, check_mandatory, check_number
from rh_gym.compiled import Floats, Ints
from rh_gym.controllers import loading
from rh_gym.controllers.loop import UsersLoop, first_cost, names_of, values_of
from rh_gym.core.application import Application, Panels, refuse
from rh_gym.core.gain import Gain, Rows
from rh_gym.core.timeline import Timeline
from rh_gym.core.world import World
from rh_gym.stream import Purpose, reserved_seeds

_SETTINGS = "controller", "budget", "mandatory", "start_cost", "min_gap"
_FIXED = {"observation": "state", "reward": "cost", "gain": "news"}
_MOST_DRAWN = 6  # observed values in a picture


class OwnController(Application):
    """It tries the controller for one slot of a reserved seed, to learn the names of its values.

    :ivar make: returns a new controller.
    """

    def __init__(self, settings: Arguments) -> None:
        self.make = loading.Maker(settings.controller)
        sample = self.make()
        self.timeline = Timeline.counted(int(sample.slots))
        marks = settings.mandatory or ()
        check_mandatory(marks, self.timeline.slots, len(marks))
        cost = first_cost(sample, int(reserved_seeds(0, Purpose.NEWS)[0]))
        observed: Any = sample.observe()
        observed = list(observed) if isinstance(observed, Iterator) else observed
        self.observation_names = names_of(observed, 1)
        self.has_news = callable(getattr(sample, "news", None))
        words = "\n".join([*self.observation_names, _source(type(sample))]).encode()
        first = [cost, *values_of(observed, self.observation_names, 1)]
        self._content = [
            self.timeline.slots,
            np.frombuffer(words, np.uint8),
            np.array(first, np.float32),
        ]

    @staticmethod
    def check(settings: Arguments) -> None:
        loading.check_source(settings.controller)
        if settings.chose("iterations_per_day"):
            raise InputError(
                "a controller has no days; give budget= in place of iterations_per_day"
            )
        others = [f.name for f in fields(settings) if f.name not in _SETTINGS]
        others = [name for name in others if not _is_fixed(name, getattr(settings, name))]
        refuse(settings, others, "controller= is the whole problem")
        budget = check_integer("budget", settings.budget, 0) if settings.chose("budget") else None
        marks, most = settings.mandatory, loading.MOST_SLOTS
        marks = check_mandatory(
            () if marks is None else marks, most, most if budget is None else budget
        )
        settings.put(budget=budget, mandatory=marks, iterations_per_day=None, **_FIXED)
        if settings.start_cost is not None:
            settings.put(start_cost=check_number("start_cost", settings.start_cost, 0))
        if settings.min_gap is not None:
            settings.put(min_gap=check_integer("min_gap", settings.min_gap, 1, most))

    @staticmethod
    def gain_class(settings: Arguments) -> Any:
        return ControllersNews

    @staticmethod
    def describe(settings: Arguments) -> dict[str, Any]:
        return {"controller": loading.name_of(settings.controller), "days": None}

    def content(self) -> dict[str, list | str]:
        return {"controller": self._content}

    def control_loop(self, world: World) -> UsersLoop:
        return UsersLoop(world)

    def panels(self, episode: Any, starts: Ints, slot: int, loop: UsersLoop) -> list[Panels]:
        names = self.observation_names[:_MOST_DRAWN]
        seen = np.array(loop.seen).reshape(len(loop.seen), -1 if self.observation_names else 0)
        draw = partial(_draw, np.array(loop.costs), names, seen, starts)
        return [
            Panels(0.8 * len(names), (2.0, *[1.3] * len(names)), draw, f"cost {loop.outcome():.4g}")
        ]


class ControllersNews(Gain):
    """What a controller's ``news()`` says that a start is worth."""

    name, label = "news", "gain"

    @classmethod
    def of(cls, world: World) -> Any:
        return cls(world) if world.application.has_news else None  # type: ignore[attr-defined]

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.width = max(min(world.slots, 4 * Gain.width), 1)
        self.rows(world.draw(int(reserved_seeds(0, Purpose.NEWS)[0]), 0))  # to refuse bad ones now

    def rows(self, weather: Any) -> Rows:
        controller = self.world.make()
        controller.reset(np.random.default_rng(weather.seed))
        return _checked_rows(controller.news(), self.world.slots)


def _checked_rows(news: Any, slots: int) -> Rows:
    try:
        named = hasattr(news, "keys")
        columns = [news[key] for key in ("known", "expires", "value")] if named else news
        known, expires, value = np.array(np.broadcast_arrays(*columns), float).reshape(3, -1)
    except (TypeError, ValueError, LookupError):
        raise InputError(
            "the controller's news() must return known, expires and value, as three sequences of "
            f"numbers that are equally long, not {news!r}"
        ) from None
    expires = np.minimum(expires, slots)  # so that infinity may mean never
    for name, column in (("known", known), ("expires", expires), ("value", value)):
        if (bad := np.flatnonzero(~np.isfinite(column))).size:
            raise InputError(
                f"row {bad[0]} of the controller's news() has {name} = {column[bad[0]]}; it must "
                "be a finite number"
            )
    return np.ceil(known), np.ceil(expires), value


def _is_fixed(name: str, value: Any) -> bool:
    return isinstance(value, str) and _FIXED.get(name) == value


def _source(kind: type) -> str:
    """So that results are not resumed under a controller that has been edited."""
    try:
        return "".join(inspect.getsource(getattr(kind, name)) for name in ("replan", "advance"))
    except (OSError, TypeError, AttributeError):
        return kind.__name__


def _draw(costs: Floats, names: tuple[str, ...], seen: Floats, starts: Ints, *axes: Any) -> None:
    axes[0].plot(costs.cumsum(), color=palette.BLACK, lw=1.2)
    axes[0].set_ylabel("cost so far")
    for panel, name, values in zip(axes[1:], names, seen.T, strict=False):
        panel.plot(np.arange(1, len(values) + 1), values, color=palette.BLUE, lw=1.2)
        panel.set_ylabel(name, parse_math=False, rotation=0, ha="right", va="center")
    for panel in axes:
        lines = {"colors": palette.VERMILION, "lw": 0.8, "zorder": 0}
        panel.vlines(starts, 0, 1, transform=panel.get_xaxis_transform(), **lines)
