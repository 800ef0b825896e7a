"""One period, shown to the policy as the environment would show it.

What a policy sees at a slot follows from the earlier days, the starts made, and the rows that are
open. So the environment is made on the earlier days alone, and is handed the open rows of each
slot. A policy may remember what it saw, so it is shown every slot in turn, missed ones too.
"""

from bisect import bisect_left
from datetime import date, timedelta, timezone, tzinfo
from typing import Any, NoReturn

import numpy as np

from baselines.agents import Agent
from baselines.hybrid import Hybrid
from baselines.live.news_settings import NewsSettings
from baselines.live.periods import Days
from baselines.partial import PartialRealisations
from baselines.regression import Regression
from baselines.schedules import Dynamic
from baselines.thresholds import AverageRealisations, Zhou
from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats
from rh_gym.core.rows import EXPIRES, KNOWN, MOST_HISTORY, NEVER, VALUE, EpisodeRows
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.envs.viewers import GainViewer
from rh_gym.evaluation.policy import Lineup, Policy
from rh_gym.logs.gain import LoggedNews
from rh_gym.logs.log import NewsLog
from rh_gym.problem import Problem
from rh_gym.problem.settings import Settings
from rh_gym.slots import DAY_S

FAILURES = (Exception, SystemExit)
"""What a user's policy may raise. An interrupt is not its failure."""

_EVEN_WITHOUT_PAST = (AverageRealisations, Dynamic, Hybrid, PartialRealisations, Regression, Zhou)


def past_span_s(period: Days) -> tuple[int, int]:
    """When the news became known that a period's policy can learn from, with a day to spare."""
    begin_s = period.clock.begin_s(period.first)
    return begin_s - (MOST_HISTORY + period.days + 1) * DAY_S, begin_s


class PeriodPlayer:
    """Asks the policy about a period's slots.

    :param seed: the episode's.
    :param past: the rows of :func:`past_span_s`.
    :param first_known_s: where the whole log begins; quiet days since then count.
    :param first_value: the period's first news, which scales observations if there is no past.
    :ivar next_slot: the first that the policy has not seen.
    """

    def __init__(
        self,
        settings: NewsSettings,
        period: Days,
        seed: int,
        past: NewsLog,
        first_known_s: int | None,
        first_value: float | None,
    ) -> None:
        self._period, self.next_slot = period, period.first + 1
        log = _log(period, past, first_known_s, first_value)
        start = date(1970, 1, 1) + timedelta(period.day)
        end = start + timedelta(period.days)
        problem = Problem(Settings(news=log, start=start, end=end, **settings.environment))
        self._problem = problem
        self._episode = problem.episode(seed, 0)
        self._news = problem.gain = _OpenNews(problem, log, self._episode)
        self.has_past = problem.gain.has_past(0)
        self._viewer, self._env = GainViewer(problem), _Env(problem=problem)
        self._policy = settings.make_policy(self._env)
        if hasattr(self._policy, "reset"):
            self._policy.reset()

    @property
    def remark(self) -> str:
        """What every reason must add."""
        if not self.has_past and isinstance(self._policy, _EVEN_WITHOUT_PAST):
            return "; too little history, so starts are spaced evenly"
        if not self.has_past and isinstance(self._policy, Agent):
            return "; too little history, so the agent expects no news"
        return ""

    def prepare(self) -> None:
        """Do now the fitting that the policy would do when it is first asked."""
        self._viewer.begin(self._episode)
        if isinstance(self._policy, Policy):
            seeds = np.array([self._episode.seed], np.uint64)
            self._policy.rule(_Lineup(self._problem, seeds, np.zeros(1, np.int64)))

    def last_start(self, starts: list[int], slot: int) -> int:
        """The last of ``starts`` before a slot, or else the period's first slot."""
        count = bisect_left(starts, slot)
        return starts[count - 1] if count else self._period.first

    def play(self, slot: int, starts: list[int], rows: Floats) -> tuple[bool, float]:
        """Whether the policy wants to start at ``slot``, and the contribution there.

        :param starts: those of the period so far, the initial plan first.
        :param rows: the news that is open at any slot from ``next_slot`` on, in order.
        """
        opens = rows[:, KNOWN].copy()
        for each in range(self.next_slot, slot + 1):
            last, used = self.last_start(starts, each), max(bisect_left(starts, each) - 1, 0)
            low, high = opens.searchsorted((last, each), side="right")
            since = rows[low:high]
            self.next_slot = each + 1
            try:
                answer = self._ask(each, last, used, since[since[:, EXPIRES] > each])
            except FAILURES:
                if each == slot:  # an earlier slot's failure has been reported, or did no harm
                    raise
        return answer

    def _ask(self, slot: int, last: int, made: int, rows: Floats) -> tuple[bool, float]:
        period, problem, viewer = self._period, self._problem, self._viewer
        standing = period.standing(slot, last, made)
        place, before = (period.places[each - period.first] for each in (slot, slot - 1))
        last_place = min(period.places[last - period.first], place - 1)
        # A mandatory start that was never made frees one more than a policy's tables allow for.
        ahead = (mandatory := problem.mandatory(0))[mandatory >= place].tolist()
        free = min(standing.free, int(problem.free_starts[0]))
        used = problem.budget - len(ahead) - free

        table = np.full((len(rows) + 1, 3), NEVER)
        table[:-1, KNOWN], table[:-1, VALUE] = place, rows[:, VALUE]
        table[:-1, EXPIRES] = np.minimum(rows[:, EXPIRES] - slot + place, problem.slots)
        self._news.open = EpisodeRows(np.zeros(1, np.int64), table)
        viewer.begin(self._episode)
        due = [*ahead, problem.slots][0]
        contribution, observation, parts = viewer.show(place, used, last_place, free, due)
        self._env.info = info = {
            "slot": place,
            "iterations_used": used,
            "contribution": contribution,
            "action_mask": np.array([standing.may_skip, standing.may_start]),
            "last_start": last_place,
            "window": 0,
            "seed": self._episode.seed,
            "contribution_parts": parts,
            "started": last == slot - 1 > period.first,
        }
        action = self._policy(observation, info)
        if np.ndim(action) or action not in (0, 1):
            raise InputError(f"a policy's action is 0 (skip) or 1 (start), not {action!r}")
        # In a repeated hour a fixed schedule would make the same start again and again.
        return bool(action) and (place > before or contribution > 0), contribution


def rehearse(settings: NewsSettings) -> None:
    """Refuse a policy that cannot run live, by trying it on made-up news."""
    clock = settings.clock
    slot = clock.slot_at(20_000 * DAY_S)  # any will do
    _, period = settings.period(slot, slot)
    known_s = clock.begin_s(period.first) - np.arange(1, 2 * period.days + 2) * (DAY_S // 2 - 900)
    expires_s = known_s + max(DAY_S // 4, 2 * clock.slot_s)
    past = NewsLog(known_s, expires_s, np.ones(len(known_s)), clock.zone)
    player = PeriodPlayer(settings, period, 0, past, int(known_s.min()), None)
    player.prepare()
    player.play(period.first + 1, [period.first], np.array([[period.first + 1, NEVER, 1.0]]))


def _log(period: Days, past: NewsLog, first_s: int | None, first_value: float | None) -> NewsLog:
    """The past that a start could collect, and two rows that mark the log's first and last day.

    The second is all of the period that observations take their scale from, where there is no past.
    """
    zone: tzinfo = past.zone
    clock = period.clock
    begin_s = clock.begin_s(period.first)
    if period.clock_changes:  # the episode then has days of 24 hours, with the period's places
        zone = timezone(timedelta(seconds=clock.offset_s(begin_s)))
    useful = clock.slots_from(past.known_s) < clock.slots_from(past.expires_s)
    last_day_s = begin_s + (period.days - 1) * DAY_S + DAY_S // 2
    marks_s = np.array([begin_s if first_s is None else min(first_s, begin_s), last_day_s])
    return NewsLog(
        np.append(past.known_s[useful], marks_s),
        np.append(past.expires_s[useful], marks_s + DAY_S + clock.slot_s),
        np.append(past.value[useful], [0.0, first_value or 0.0]),
        zone,
    )


class _OpenNews(LoggedNews):
    """A log of earlier days, in which the episode under way has the rows that are ``open``."""

    name = "news"

    def __init__(self, problem: Problem, log: NewsLog, episode: Any) -> None:
        super().__init__(problem, log)
        self._episode, self.open = episode, EpisodeRows.of([([], [], [])], problem.slots)

    def rows_of(self, weather: Any) -> EpisodeRows:
        return self.open if weather is self._episode else super().rows_of(weather)


def _no_future(_: object) -> NoReturn:
    raise InputError(
        "this policy looks at the whole episode, as optpath does, and live the future is not "
        "known; choose an online one, such as pr"
    )


class _Lineup(Lineup):
    peek_future = shadow = _no_future


class _Env(RollingHorizonEnv):
    """What a user's factory is given. It is never stepped, but it knows the current slot."""

    info: dict[str, Any]
    peek_future = _no_future

    @property
    def slot(self) -> int:
        return self.info["slot"]

    def action_masks(self) -> Bools:
        return self.info["action_mask"].copy()
