"""Where a scheduler stands, as JSON values."""

from datetime import UTC, datetime
from typing import Any

from baselines.live.deciding import shown
from baselines.live.settings import describe
from baselines.live.tables import Tables


def status(tables: Tables, now: datetime | None, recent: int) -> dict[str, Any]:
    """See :meth:`baselines.Scheduler.status`. The last error is shown whatever ``recent`` is."""
    settings, moment = tables.settings(), now or datetime.now(UTC)
    latest, failures = tables.latest(max(recent, 1)), tables.failures(max(recent, 1))
    settings = settings if latest else settings.begun_at(moment)
    clock = settings.clock
    slot = latest[0].slot if latest and now is None else clock.slot_meant(moment)
    first_call = tables.first_call(slot)
    _, period = settings.period(slot, first_call)
    starts = tables.starts(period.first, period.end)
    coming = period.mandatory_after(starts[-1] if starts else slot)
    coming = coming or settings.period(period.end, first_call)[1].mandatory

    def stamp(slot: int) -> str:
        return clock.beginning(slot).isoformat()

    return {
        "settings": describe(settings),
        "news_rows": tables.news.count(),
        "period": {"begins": stamp(period.first), "ends": stamp(period.end)},
        "initial_plan": stamp(starts[0]) if starts else None,
        "starts": [stamp(start) for start in starts[1:]],
        "made": len(starts[1:]),
        "left": period.budget - len(starts[1:]),
        "next_mandatory": stamp(coming[0]) if coming else None,
        "decisions": [shown(clock, each).describe() for each in latest[:recent][::-1]],
        "errors": [{"time": stamp(each.slot), "error": each.error} for each in failures[::-1]],
    }
