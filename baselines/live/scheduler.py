"""The scheduler: told the news as it comes, it says in each slot whether to plan anew."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.live.periods import Period, Standing, beginning, check_moment, slot_of
from baselines.live.player import PeriodPlayer, past_span_s, rehearse
from baselines.live.settings import LiveSettings
from baselines.live.store import Decided, Store, Tables
from rh_gym.checks import InputError, check_integer
from rh_gym.core import rules
from rh_gym.core.mandatory import times_s
from rh_gym.files import PathLike, check_outputs
from rh_gym.logs.log import NewsLog

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Decision:
    """The answer for a slot. It is true if the controller should plan anew.

    :param contribution: what a start in this slot collects, in the unit of the news.
    :param left: the starts that the period has left after it, mandatory ones included.
    :param time: when the slot begins.
    """

    start: bool
    reason: str
    contribution: float
    left: int
    time: datetime

    def __bool__(self) -> bool:
        return self.start

    def describe(self) -> dict[str, Any]:
        """The decision as JSON values."""
        return asdict(self) | {"time": self.time.isoformat()}


class Scheduler:
    """Runs an online policy in a controller's loop, with all its state in one SQLite file.

    A *period* of ``days`` local days is an episode, and the first begins on the day of the first
    :meth:`decide`. A period's first call is the free initial plan, and at most
    ``k = iterations_per_day × days`` more say yes. Asked once in each slot, it starts where the
    policy starts in ``gym.make(…, news=log)``, unless the clock changes in the period.

    With settings, it makes the file if there is none. A file that exists has its own, and any that
    are given must equal those.

    :param policy: a name as in ``rh-gym compare``, such as ``"ar:percentile=0.5"``, or the folder
        or ``.npz`` of an agent that was trained on news, which the file then keeps. Default: pr.
    :param iterations_per_day, days, mandatory, observation: as in the environment: by default 12,
        3, none, and minimal or else the agent's.
    :param timezone: the clock of days and of mandatory times. Default: UTC.
    :param params: the policy's parameters.
    """

    def __init__(
        self,
        path: PathLike,
        policy: PathLike | None = None,
        *,
        iterations_per_day: int | None = None,
        days: int | None = None,
        mandatory: Iterable[Any] | None = None,
        timezone: Any = None,
        observation: str | None = None,
        **params: Any,
    ) -> None:
        self._store = store = Store(path)
        self._player: tuple[tuple, PeriodPlayer] | None = None
        given = {
            "iterations_per_day": iterations_per_day,
            "days": days,
            "mandatory": mandatory,
            "timezone": timezone,
            "observation": observation,
        }
        is_set = params or any(value is not None for value in (policy, *given.values()))
        wanted = None
        if is_set and not store.path.exists():
            wanted = LiveSettings().changed(policy, params, **given)
            wanted.check_agent()
            rehearse(wanted)
            if timezone is None and times_s(wanted.mandatory):
                warnings.warn("no timezone is given, so mandatory times are UTC's", stacklevel=2)
            store.create(wanted)
        with store.open() as tables:
            stored = tables.settings()
        if is_set and (
            other := stored.differences(wanted or stored.changed(policy, params, **given))
        ):
            raise InputError(
                f"{store.name} has {'; '.join(other)}. Its settings cannot change: leave them "
                "out, or make a new file and tell it this one's news"
            )

    def __repr__(self) -> str:
        return f"Scheduler({self._store.name!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_player": None}

    def tell(self, log: Any, timezone: str | None = None) -> int:
        """Store rows of news, all or none, and return how many of them were new.

        A row that an earlier table had is not stored again; equal rows within one table all count.
        One that comes after its slot was decided is left for the next start to collect.

        :param log: a file, a DataFrame or a dict with ``known``, ``expires`` and ``value``; or one
            row, as a dict.
        :param timezone: the zone of stamps that have none, which are otherwise refused.
        """
        rows = _read(log, timezone)
        with self._store.open(write=True) as tables:
            return tables.add_news(rows)

    def decide(self, now: datetime | str | None = None) -> Decision:
        """Whether to plan anew. A slot is decided once, and that is on disk before it is returned.

        :param now: a time with a zone; by default the clock's.
        """
        moment = None if now is None else check_moment("now", now)
        with self._store.open(write=True) as tables:
            settings, slot = tables.settings(), slot_of(moment or datetime.now(UTC))
            latest = next(iter(tables.latest(1)), None)
            if latest and slot <= latest.slot:
                return _refusal(settings, slot, latest)
            decided = self._decide(tables, settings, slot, latest)
            tables.add_decision(decided)
        return _decision(settings, decided)

    def status(self, now: datetime | str | None = None, recent: int = 10) -> dict[str, Any]:
        """The settings, a period's starts and the ``recent`` decisions, as JSON values.

        :param now: the time whose period is meant; by default that of the latest decision.
        """
        check_integer("recent", recent, 0, 2**31)
        with self._store.open() as tables:
            settings, latest = tables.settings(), tables.latest(max(recent, 1))
            slot = slot_of(datetime.now(UTC) if now is None else check_moment("now", now))
            slot = latest[0].slot if latest and now is None else slot
            first_call = tables.first_call() or slot
            _, period = settings.period(slot, first_call)
            starts, rows = tables.starts(period.first, period.end), tables.count_news()
        coming = period.mandatory_after(starts[-1] if starts else slot)
        coming = coming or settings.period(period.end, first_call)[1].mandatory

        def stamp(slot: int) -> str:
            return beginning(slot, settings.zone).isoformat()

        return {
            "settings": settings.describe(),
            "news_rows": rows,
            "period": {"begins": stamp(period.first), "ends": stamp(period.end)},
            "initial_plan": stamp(starts[0]) if starts else None,
            "starts": [stamp(start) for start in starts[1:]],
            "made": len(starts[1:]),
            "left": settings.budget - len(starts[1:]),
            "next_mandatory": stamp(coming[0]) if coming else None,
            "decisions": [_decision(settings, each).describe() for each in latest[:recent][::-1]],
        }

    def news(self) -> "pd.DataFrame":
        """All rows that it was told, as a log for ``news=``."""
        return self._log().to_frame()

    def write_news(self, path: PathLike) -> None:
        """Write :meth:`news` as a CSV file, for ``--news``."""
        check_outputs([path], [self._store.path])
        self._log().write(path)

    def _log(self) -> NewsLog:
        with self._store.open() as tables:
            return tables.news(tables.settings().zone)

    def _decide(
        self, tables: Tables, settings: LiveSettings, slot: int, latest: Decided | None
    ) -> Decided:
        number, period = settings.period(slot, tables.first_call() or slot)
        starts = tables.starts(period.first, period.end)
        learnt = latest.learnt if latest and starts else tables.count_news()
        player = self._player_of(tables, settings, period, number, slot, learnt)
        if not player.has_past and tables.has_more_past(*past_span_s(period), learnt):
            learnt = tables.count_news()
            player = self._player_of(tables, settings, period, number, slot, learnt)

        wanted, contribution = False, 0.0
        if slot > period.first:
            since = player.next_slot
            rows = tables.open_news(player.last_start(starts, since), since, slot)
            kept, self._player = self._player, None  # a policy that fails is not asked again
            wanted, contribution = player.play(slot, starts, rows)
            self._player = kept
        if not starts:
            return Decided(slot, True, "initial plan" + player.remark, 0.0, settings.budget, learnt)
        left = settings.budget - len(starts[1:])
        standing = period.standing(slot, starts[-1], left)
        start = bool(rules.starts(wanted, standing.may_skip, standing.may_start))
        reason = _reason(start, standing, slot in period.mandatory, left) + player.remark
        return Decided(slot, start, reason, contribution, left - start, learnt)

    def _player_of(
        self,
        tables: Tables,
        settings: LiveSettings,
        period: Period,
        number: int,
        slot: int,
        learnt: int,
    ) -> PeriodPlayer:
        """The player of the last call, if it is still the one that the file describes."""
        basis = settings, period.day, number, learnt
        first_value = tables.first_value(period.first, slot)
        if self._player:
            (*known, scale), player = self._player
            is_scaled = player.has_past or scale == first_value
            if tuple(known) == basis and is_scaled and player.next_slot <= slot:
                return player
        past = tables.past(settings.zone, *past_span_s(period), learnt)
        player = PeriodPlayer(
            settings, period, number, past, tables.first_known_s(learnt), first_value
        )
        player.prepare()
        self._player = (*basis, first_value), player
        return player


def _reason(start: bool, standing: Standing, is_mandatory: bool, left: int) -> str:
    if not standing.may_skip:
        return "mandatory" if is_mandatory else "a mandatory start was missed"
    if not standing.may_start:
        return "the starts left are kept for mandatory ones" if left else "the budget is spent"
    return "the policy starts" if start else "the policy waits"


def _decision(settings: LiveSettings, decided: Decided) -> Decision:
    slot, start, reason, contribution, left, _ = decided
    return Decision(bool(start), reason, contribution, left, beginning(slot, settings.zone))


def _refusal(settings: LiveSettings, slot: int, latest: Decided) -> Decision:
    """The no for a slot that is not after the latest one. It is not stored."""
    time = beginning(slot, settings.zone)
    if slot < latest.slot:
        reason = f"the clock went back from {beginning(latest.slot, settings.zone).isoformat()}"
        return Decision(False, reason, 0.0, latest.left, time)
    if latest.start:
        return Decision(False, "this slot has already had its start", 0.0, latest.left, time)
    return Decision(False, "this slot is already decided", latest.contribution, latest.left, time)


def _read(log: Any, timezone: str | None) -> NewsLog:
    if isinstance(log, Mapping) and not any(np.ndim(cell) for cell in log.values()):
        log = [log]
    try:
        return NewsLog.of(log, timezone)
    except InputError:
        if timezone is not None:
            raise
        # Mixed offsets leave a log's days open, which the file settles. No zone at all is a fault.
        with warnings.catch_warnings(action="ignore"):
            one, other = (NewsLog.of(log, zone) for zone in ("UTC", "Asia/Tokyo"))
        if (one.known_s != other.known_s).any() or (one.expires_s != other.expires_s).any():
            raise
        return one
