"""The scheduler: told the news as it comes, it says in each slot whether to plan anew."""

import warnings
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from baselines.live import deciding, telling
from baselines.live.asking import Asker, NewsAsker
from baselines.live.clock import check_moment
from baselines.live.deciding import Decision
from baselines.live.news_settings import NewsSettings
from baselines.live.observing import ObservingAsker
from baselines.live.player import rehearse
from baselines.live.settings import LiveSettings, differences, wanted
from baselines.live.status import status
from baselines.live.store import Store
from baselines.live.tables import Decided, Tables
from baselines.registry import parameters
from rh_gym.checks import InputError, check_integer
from rh_gym.core.mandatory import times_s
from rh_gym.files import PathLike, check_outputs
from rh_gym.logs.log import NewsLog
from rh_gym.reading.ids import as_id

if TYPE_CHECKING:
    import pandas as pd


class Scheduler:
    """Runs an online policy in a controller's loop, with all its state in one SQLite file.

    A *period* is an episode: its first call is the free initial plan, and at most ``budget`` more
    say yes. A policy on news has periods of ``days`` local days, from the day of the first
    :meth:`decide`. Asked once in each slot, it starts where it does in ``gym.make(…, news=log)``,
    unless the clock changes in the period. A controller's policy has periods of that controller's
    ``slots``, from the first :meth:`decide`, and starts where it does in ``RollingHorizon-v0``.

    With settings, it makes the file if there is none. A file that exists has its own, and any that
    are given must equal those.

    :param policy: a name as in ``rh-gym compare``, such as ``"ar:percentile=0.5"``; or the folder
        or ``.npz`` of a policy that was trained on news or on a controller, which the file then
        keeps. Default: pr.
    :param iterations_per_day, budget, days, mandatory, observation: as in the environment: by
        default 12 a day, 3, none, and minimal or else the agent's. A controller's policy keeps the
        rules that it was made under.
    :param slot: the time from one call to the next, such as ``"1h"``. It divides a day, or with a
        controller's policy may be whole days. Default: 15 minutes, or the agent's.
    :param timezone: the clock of days and of mandatory times. Default: UTC.
    :param params: the policy's parameters.
    """

    _last: tuple[LiveSettings, Asker, Decided] | None = None

    def __init__(
        self,
        path: PathLike,
        policy: Any = None,
        *,
        iterations_per_day: int | None = None,
        days: int | None = None,
        mandatory: Iterable[Any] | None = None,
        timezone: Any = None,
        observation: str | None = None,
        budget: int | None = None,
        slot: timedelta | str | None = None,
        **params: Any,
    ) -> None:
        self._store = store = Store(path)
        given = {
            "iterations_per_day": iterations_per_day,
            "days": days,
            "mandatory": mandatory,
            "timezone": timezone,
            "observation": observation,
            "budget": budget,
            "slot": slot,
        }
        for name in {"budget", "slot"} & {*parameters(str(policy).partition(":")[0])}:
            if given[name] is not None:  # a user's own parameter of that name stays theirs
                params[name], given[name] = given[name], None
        is_set = params or any(value is not None for value in (policy, *given.values()))
        new = None
        if is_set and not store.path.exists():
            new = wanted(None, policy, params, **given)
            if isinstance(new, NewsSettings):
                rehearse(new)
                new.warn_if_untrained()
            if timezone is None and times_s(new.mandatory):
                warnings.warn("no timezone is given, so mandatory times are UTC's", stacklevel=2)
            store.create(new)
        with store.open() as tables:
            stored = tables.settings()
        if is_set and (
            other := differences(stored, new or wanted(stored, policy, params, **given))
        ):
            raise InputError(
                f"{store.name} has {'; '.join(other)}. Its settings cannot change: leave them "
                "out, or make a new file and tell it this one's news"
            )

    def __repr__(self) -> str:
        return f"Scheduler({self._store.name!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {"_store": self._store}

    def tell(self, log: Any, timezone: str | None = None) -> int:
        """Store rows of news, all or none, and return how many of them were new.

        The rows of an ``id`` replace those that it had. A row without one is not stored again if an
        earlier table had it; equal rows within one table all count. A row that comes after its slot
        was decided is left for the next start to collect.

        :param log: a file, a DataFrame or a dict with ``known``, ``expires``, ``value`` and perhaps
            ``id``; or one row, as a dict.
        :param timezone: the zone of stamps that have none, which are otherwise refused.
        """
        rows = telling.read(log, timezone)
        with self._store.open(write=True) as tables:
            return telling.store(tables.news, telling.settings_for_news(tables).clock, rows, {})

    def tell_cars(
        self,
        sessions: Any,
        prices: Any,
        kw: float = 11,
        *,
        timezone: str | None = None,
        file_timezone: str | None = None,
        columns: Mapping[str, Any] | None = None,
        skip_bad_rows: bool = False,
    ) -> int:
        """Tell the charging gain of sessions, as :func:`rh_gym.charging_news` computes it.

        Each car has an id, so telling it again replaces its rows. That is the table's column
        ``id``; or else its plug-in time with its driver; or else both its times and its energy.
        Returns how many rows were new.

        :param sessions: what :func:`rh_gym.read_sessions` takes. A car that is still there needs
            the time at which it will leave, and the energy that it wants.
        :param prices: a Series in €/MWh on times with a zone, or a file. Those that were not
            published when a car came have the benchmark's stand-ins.
        :param kw: the power at which a car charges.
        :param timezone: the site's clock. By default the scheduler's, unless UTC: then the prices'.
        :param file_timezone, columns, skip_bad_rows: as in :func:`rh_gym.read_sessions`.
        """
        from baselines.live.cars import tell_cars

        options = {
            "file_timezone": file_timezone,
            "columns": columns,
            "skip_bad_rows": skip_bad_rows,
        }
        return tell_cars(self._store, sessions, prices, kw, timezone, **options)

    def withdraw(
        self,
        id: str | int | None = None,
        *,
        since: datetime | str | None = None,
        until: datetime | str | None = None,
    ) -> int:
        """Remove the rows of an id, and return how many they were. No decision changes.

        :param since, until: in place of an id, the rows without one whose ``known`` lies in this
            span, ends included. Either may be left out.
        """
        name = as_id(id)
        if (name is None) == (since is None and until is None):
            raise InputError("withdraw takes either an id, or a span as since and until")
        span_s = telling.span_to_withdraw(since, until)
        with self._store.open(write=True) as tables:
            return tables.news.withdraw(name) if name else tables.news.withdraw_span(*span_s)

    def decide(self, now: datetime | str | None = None, observation: Any = None) -> Decision:
        """Whether to plan anew. A slot is decided once, and that is on disk before it is returned.

        If the policy raises an error, the slot is stored as a no and the error is raised here. An
        initial plan or a mandatory start is still a yes, with a warning.

        :param now: a time with a zone; by default the clock's. In a slot's last five seconds it
            means the next slot, since a timer may fire early.
        :param observation: for a controller's policy, what its ``observe()`` returns. A period's
            first call needs none.
        """
        moment = None if now is None else check_moment("now", now)
        with self._store.open(write=True) as tables:
            settings, moment = tables.settings(), moment or datetime.now(UTC)
            if not (latest := next(iter(tables.latest(1)), None)):
                tables.put_settings(settings := settings.begun_at(moment))
            slot = settings.clock.slot_meant(moment)
            if latest and slot <= latest.slot:
                return deciding.shown(settings.clock, deciding.refuse(settings.clock, slot, latest))
            asker = self._asker(tables, settings)
            decided, failure = deciding.decide(tables, settings, asker, slot, latest, observation)
            tables.add_decision(decided)
            self._last = settings, asker, decided
        if failure is not None and not decided.start:
            failure.add_note("The policy failed, so this slot is a skip. The next is decided anew.")
            raise failure
        return deciding.shown(settings.clock, decided)

    def rewind(self, time: datetime | str) -> int:
        """Drop the decisions of the slots that begin after a time, and return how many they were.

        Their starts return to the budget, and all news is kept.
        """
        moment = check_moment("time", time)
        with self._store.open(write=True) as tables:
            return tables.rewind(tables.settings().clock.slot_at(moment.timestamp()))

    def backup(self, path: PathLike) -> None:
        """Write a whole copy of the file, even while it is in use. It replaces one at ``path``."""
        self._store.backup(path)

    def status(self, now: datetime | str | None = None, recent: int = 10) -> dict[str, Any]:
        """The settings, a period's starts, and the ``recent`` decisions and errors, as JSON values.

        :param now: the time whose period is meant; by default that of the latest decision.
        """
        check_integer("recent", recent, 0, 2**31)
        moment = None if now is None else check_moment("now", now)
        with self._store.open() as tables:
            return status(tables, moment, recent)

    def news(self) -> "pd.DataFrame":
        """All its rows, as a log for ``news=``. It has the column ``id`` if any row has one."""
        return self._log().to_frame()

    def write_news(self, path: PathLike) -> None:
        """Write :meth:`news` as a CSV file, for ``--news``."""
        check_outputs([path], [self._store.path])
        self._log().write(path)

    def _log(self) -> NewsLog:
        with self._store.open() as tables:
            clock = tables.settings().clock
            telling.warn_of_span(clock, tables.news.span_s())
            return tables.news.all(clock.zone)

    def _asker(self, tables: Tables, settings: LiveSettings) -> Asker:
        """That of the last decision, unless the file has since been rewound or restored."""
        last, self._last = self._last, None  # a call that is cut short may leave it half-way
        if last and last[0] == settings and tables.has(last[2]):
            return last[1]
        return (
            NewsAsker(settings) if isinstance(settings, NewsSettings) else ObservingAsker(settings)
        )
