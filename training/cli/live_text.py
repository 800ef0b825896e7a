"""A live scheduler's settings and status, for people."""

from datetime import datetime
from typing import Any


def settings_text(settings: dict[str, Any]) -> str:
    """The settings on one line."""

    def shown(value: Any) -> str:
        words = value if isinstance(value, list) else [] if value is None else [value]
        return " ".join(map(str, words)) or "none"

    return ", ".join(f"{name.replace('_', '-')} {shown(value)}" for name, value in settings.items())


def status_text(state: dict[str, Any]) -> str:
    """The facts, the policy's errors, and a table of the recent decisions."""

    def short(stamp: str | None) -> str:
        return datetime.fromisoformat(stamp).isoformat(" ", "minutes") if stamp else "none"

    facts = {
        "settings": settings_text(state["settings"]),
        "rows of news": f"{state['news_rows']:,}",
        "period": " to ".join(map(short, state["period"].values())),
        "initial plan": short(state["initial_plan"]),
        "starts made": ", ".join([str(state["made"]), *map(short, state["starts"])]).replace(
            ", ", ", at ", 1
        ),
        "starts left": state["left"],
        "next mandatory": short(state["next_mandatory"]),
    }
    lines = [f"{name:16}{fact}" for name, fact in facts.items()]
    lines += [f"{'policy error':16}{short(e['time'])}  {e['error']}" for e in state["errors"]]
    if state["decisions"]:
        lines += ["", f"{'slot':24}{'start':7}{'contribution':>12}{'left':>6}  reason"]
    lines += [
        f"{short(each['time']):24}{'yes' if each['start'] else 'no':7}"
        f"{each['contribution']:12.4g}{each['left']:6}  {each['reason']}"
        for each in state["decisions"]
    ]
    return "\n".join(lines)
