"""A user's own problem: a log of news, or a function that simulates one."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.core.gain import Gain, Rows
from rh_gym.core.rows import EpisodeRows, Record
from rh_gym.energy.forecasts.recorded import AVERAGED_DAYS, MOST_HISTORY
from rh_gym.energy.weather import Weather
from rh_gym.energy.world import World
from rh_gym.logs import calendar
from rh_gym.logs.log import NewsLog
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY
from rh_gym.stream import Purpose, reserved_seeds

if TYPE_CHECKING:
    import pandas as pd


class OwnNews(Gain):
    """What ``news=`` gives. Its unit is the user's."""

    name = "news"

    @classmethod
    def of(cls, world: World) -> Gain:
        return SimulatedNews(world) if world.log is None else LoggedNews(world, world.log)


class LoggedNews(OwnNews):
    """A log, replayed. Policies learn from the days before the window, quiet ones included."""

    name = "news"
    averaged = AVERAGED_DAYS

    def __init__(self, world: World, log: NewsLog) -> None:
        super().__init__(world)
        known, expires, value = in_slots(log, world.scenario.utc_s[0])
        self._log, self._record = log, Record(known, expires, value)
        if lost := int((expires <= known).sum()):
            warnings.warn(
                f"{lost:,} of the log's {len(log):,} rows expire before the next slot begins, so "
                "no start can collect them",
                stacklevel=2,
            )
        days = world.scenario.local_s[[0, -1]] // DAY_S
        since = days[0] - MOST_HISTORY - world.settings.days
        since = max(since, calendar.local_day(log.known_s.min(), log.zone))
        clock = calendar.clock(log.zone, since, days[1] + 1)
        before = (world.scenario.utc_s[0] - clock.utc_s[0]) // SLOT_S
        self._midnights = calendar.midnights(clock) - before

    def rows(self, weather: Weather) -> Rows:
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
        return self._record.repeat_days(self._earlier(window, count, 1), self.world.slots)

    def _earlier(self, window: int, count: int, days: int) -> Ints:
        """Where the latest runs of ``days`` days begin that are over by the window's slot 0."""
        first = self.world.firsts[window]
        end = max(self._midnights.searchsorted(first) + 1 - days, 0)
        midnights = self._midnights[:end][::-1][: min(count, MOST_HISTORY)]
        return np.minimum(midnights, first - days * SLOTS_PER_DAY)  # a day may have 23 hours


class SimulatedNews(OwnNews):
    """A function ``(rng, times) -> table``. Policies learn from reserved seeds."""

    name = "news"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._times: dict[int, pd.DatetimeIndex] = {}
        seed = int(reserved_seeds(0, Purpose.NEWS)[0])
        # Trying it now refuses a bad function at once, and what it gives tells it from another.
        self._sample = self.rows(Weather(world, seed, 0, int(world.firsts[0])))

    def rows(self, weather: Weather) -> Rows:
        settings = self.world.settings
        rng = np.random.Generator(np.random.PCG64([Purpose.NEWS, weather.seed]))
        table = settings.news(rng, self._slot_times(weather.first))
        try:
            log = NewsLog.of(table, settings.timezone)
        except InputError as error:
            raise InputError(f"in what the news function returned: {error}") from None
        return in_slots(log, self.world.scenario.utc_s[weather.first])

    def content(self) -> list:
        return [len(self._sample[0]), *self._sample]

    def _slot_times(self, first: int) -> Any:
        import pandas as pd

        if first not in self._times:
            utc_s = self.world.scenario.utc_s[first]
            begin = pd.Timestamp(utc_s, unit="s", tz=calendar.zone_of(self.world.settings, None))
            self._times[first] = pd.date_range(
                begin, periods=self.world.slots, freq="15min", unit="ns"
            )
        return self._times[first]


def in_slots(log: NewsLog, origin_s: int) -> Rows:
    """For each row the first slot that can collect it, the first that cannot, and its value."""
    return -((origin_s - log.known_s) // SLOT_S), -((origin_s - log.expires_s) // SLOT_S), log.value
