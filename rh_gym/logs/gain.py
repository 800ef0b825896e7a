"""A user's own problem: a log of news, or a function that simulates one."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.core.gain import Gain, Rows
from rh_gym.core.rows import AVERAGED_DAYS, MOST_HISTORY, EpisodeRows, Record
from rh_gym.core.timeline import midnights
from rh_gym.core.world import World
from rh_gym.logs import calendar
from rh_gym.logs.log import NewsLog
from rh_gym.slots import DAY_S
from rh_gym.stream import Purpose, reserved_seeds

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEADS, _MOST_WIDTH = 480, 1440  # eight hours and a day, in slots of a minute


class OwnNews(Gain):
    """What ``news=`` gives. Its unit is the user's."""

    name = "news"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        hour = world.timeline.hour
        self.leads, self.width = min(8 * hour, _MOST_LEADS), min(24 * hour, _MOST_WIDTH)

    @classmethod
    def of(cls, world: World) -> Gain:
        return SimulatedNews(world) if world.log is None else LoggedNews(world, world.log)


class LoggedNews(OwnNews):
    """A log, replayed. Policies learn from the days before the window, quiet ones included."""

    name = "news"
    averaged = AVERAGED_DAYS

    def __init__(self, world: World, log: NewsLog) -> None:
        super().__init__(world)
        own = world.clock
        days = own.local_s[[0, -1]] // DAY_S
        since = days[0] - MOST_HISTORY - world.settings.days
        since = max(since, calendar.local_day(log.known_s.min(), log.zone))
        clock = calendar.clock(log.zone, min(since, days[0]), days[1] + 1, slot_s=own.slot_s)
        before = clock.rows_at(own.utc_s[:1])
        known, expires = (clock.rows_at(each) - before for each in (log.known_s, log.expires_s))
        self._log, self._record = log, Record(known, expires, log.value)
        self._midnights = midnights(clock.local_s) - before
        if lost := int((expires <= known).sum()):
            warnings.warn(
                f"{lost:,} of the log's {len(log):,} rows expire before the next slot begins, so "
                "no start can collect them; a shorter slot= would keep them",
                stacklevel=2,
            )

    def rows(self, weather: Any) -> Rows:
        known, expires, value = self._record.table.T
        return known - weather.first, expires - weather.first, value

    def many_rows(
        self, seeds: Seeds, windows: Ints, firsts: Ints, studied_at: int | None = None
    ) -> EpisodeRows:
        return self._record.replay(firsts, self.world.slots)

    def content(self) -> list:
        return [self._log.known_s, self._log.expires_s, self._log.value]

    def history(self, window: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        firsts = self._earlier(window, count, self.world.settings.days)
        return reserved_seeds(seed, Purpose.HISTORY, len(firsts)), firsts

    def examples(self, window: int, count: int, seed: int = 0, slot: int = 0) -> EpisodeRows:
        days = self._earlier(window, count, 1)
        return self._record.repeat_days(days, self.world.slots, self.world.timeline.per_day)

    def _earlier(self, window: int, count: int, days: int) -> Ints:
        """Where the latest runs of ``days`` days begin that are over by the window's slot 0."""
        first = self.world.firsts[window]
        end = max(self._midnights.searchsorted(first) + 1 - days, 0)
        latest = first - days * self.world.timeline.per_day  # a day may have 23 hours
        return np.minimum(self._midnights[:end][::-1][: min(count, MOST_HISTORY)], latest)


class SimulatedNews(OwnNews):
    """A function ``(rng, times) -> table``. Policies learn from reserved seeds."""

    name = "news"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._times: dict[int, pd.DatetimeIndex] = {}
        seed = int(reserved_seeds(0, Purpose.NEWS)[0])
        # Trying it now refuses a bad function at once, and what it gives tells it from another.
        self._sample = self.rows(world.draw(seed, 0))

    def rows(self, weather: Any) -> Rows:
        settings = self.world.settings
        rng = np.random.Generator(np.random.PCG64([Purpose.NEWS, weather.seed]))
        table = settings.news(rng, self._slot_times(weather.first))
        try:
            log = NewsLog.of(table, settings.timezone)
        except InputError as error:
            raise InputError(f"in what the news function returned: {error}") from None
        times = log.known_s, log.expires_s
        known, expires = (self.world.clock.rows_at(each) - weather.first for each in times)
        return known, expires, log.value

    def content(self) -> list:
        return [len(self._sample[0]), *self._sample]

    def _slot_times(self, first: int) -> Any:
        import pandas as pd

        if first not in self._times:
            utc_s = self.world.clock.utc_s[first : first + self.world.slots]
            times = pd.to_datetime(utc_s, unit="s", utc=True).as_unit("ns")
            zone = calendar.zone_of(self.world.settings, None)
            step = pd.Timedelta(seconds=self.world.clock.slot_s)
            is_even = (np.diff(utc_s) == step.total_seconds()).all()
            self._times[first] = pd.DatetimeIndex(times, step if is_even else None).tz_convert(zone)
        return self._times[first]
