"""What the policy says about a slot, whether it answers or fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from baselines.live.news_settings import NewsSettings
from baselines.live.periods import Days, Period
from baselines.live.player import FAILURES, PeriodPlayer, past_span_s
from baselines.live.tables import Decided, Tables
from rh_gym.checks import InputError
from rh_gym.core.rows import VALUE


class Question(NamedTuple):
    """A slot that is to be decided.

    :param number: its period's, from 0.
    :param starts: those of the period so far, the initial plan first.
    :param latest: the decision before it.
    :param observation: the controller's values, as the user gave them.
    """

    slot: int
    period: Period
    number: int
    starts: list[int]
    latest: Decided | None
    observation: Any


class Answer(NamedTuple):
    """What the policy wants, which the rules may overrule.

    :param remark: what the reason must add.
    :param learnt: the number of the last row that the policy has learnt from.
    """

    wanted: bool = False
    contribution: float = 0.0
    remark: str = ""
    learnt: int = 0
    failure: BaseException | None = None


class Asker(Protocol):
    """Asks one kind of policy."""

    def ask(self, tables: Tables, question: Question) -> Answer:
        """The policy's answer. What it raises is part of that."""


class NewsAsker:
    """Asks a policy that watches the news, and keeps it fitted from one call to the next."""

    def __init__(self, settings: NewsSettings) -> None:
        self._settings = settings
        self._kept: tuple[tuple, float | None, PeriodPlayer] | None = None

    def ask(self, tables: Tables, question: Question) -> Answer:
        """See :class:`Asker`."""
        self._settings.policy.check_registered()
        slot, period, _, starts, latest, observation = question
        assert isinstance(period, Days)
        if observation is not None:
            raise InputError(
                f"{self._settings.policy.name} watches the news that it is told, so leave out "
                "observation. That is for a policy that was fitted on a controller"
            )
        news = tables.news
        # A policy learns once a period, and again when rows or decisions have been taken back.
        is_same = latest and starts and latest.revision == tables.revision()
        learnt = latest.learnt if latest and is_same else news.newest()
        try:
            player = self._player(tables, period, question, learnt)
            if not player.has_past and news.has_more_past(*past_span_s(period), learnt):
                player = self._player(tables, period, question, learnt := news.newest())
            if slot == period.first:
                return Answer(remark=player.remark, learnt=learnt)
            since = player.next_slot
            rows = news.open_rows(player.last_start(starts, since), since, slot)
            with _blamed():
                return Answer(*player.play(slot, starts, rows), player.remark, learnt)
        except _PolicyError as error:
            rows = news.open_rows(starts[-1] if starts else slot, slot, slot)
            return Answer(False, float(rows[:, VALUE].sum()), "", learnt, error.__cause__)

    def _player(
        self, tables: Tables, period: Days, question: Question, learnt: int
    ) -> PeriodPlayer:
        """That of the last call, if it is still the one that the file describes, or a new one."""
        settings, news, slot, number = self._settings, tables.news, question.slot, question.number
        basis = period.first, number, learnt, tables.revision()
        first_value = news.first_value(period.first, slot)
        if self._kept:
            known, scale, player = self._kept
            is_scaled = player.has_past or scale == first_value
            if known == basis and is_scaled and player.next_slot <= slot:
                return player
        past = news.past(period.clock.zone, *past_span_s(period), learnt)
        first_known_s = news.first_known_s(learnt)
        with _blamed():
            player = PeriodPlayer(settings, period, number, past, first_known_s, first_value)
            player.prepare()
        self._kept = basis, first_value, player
        return player


class _PolicyError(Exception):
    """Its cause came from the policy, and not from the file."""


@contextmanager
def _blamed() -> Iterator[None]:
    try:
        yield
    except FAILURES as error:
        raise _PolicyError from error
