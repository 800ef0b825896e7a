"""What a scheduler was set up with: the policy, the rules and the clock."""

import json
from dataclasses import replace
from typing import Any

from baselines.live.controller_settings import ControllerSettings
from baselines.live.news_settings import NewsSettings
from baselines.live.policy_files import Chosen

LiveSettings = NewsSettings | ControllerSettings


def wanted(
    stored: LiveSettings | None, policy: Any, params: dict[str, Any], **changes: Any
) -> LiveSettings:
    """The ``stored`` settings or else the defaults, with what a user gave in their place.

    ``None`` changes nothing.
    """
    given = {name: value for name, value in changes.items() if value is not None}
    chosen = (stored.policy if stored else Chosen()).changed(policy, params)
    settings = ControllerSettings.of(chosen) or NewsSettings.of(chosen)
    if stored and type(stored) is type(settings):
        settings = replace(stored, policy=chosen)
    return settings.changed(**given)


def describe(settings: LiveSettings) -> dict[str, Any]:
    """The settings as JSON values, with the policy as users write it."""
    return {"policy": settings.policy.text, **settings.describe()}


def differences(own: LiveSettings, other: LiveSettings) -> list[str]:
    """In words, what ``other`` has otherwise."""
    ours, theirs = ({"policy": s.policy.identity, **s.comparable()} for s in (own, other))
    if own.policy == other.policy:
        del ours["policy"]  # 1 and 1.0 are written differently
    if "iterations_per_day" in ours.keys() & theirs:
        del ours["budget"]
    names = ["policy"] if type(own) is not type(other) else [n for n in ours if n in theirs]
    return [f"{n}={ours[n]!r}, not {theirs[n]!r}" for n in names if ours[n] != theirs[n]]


def to_stored(settings: LiveSettings) -> tuple[str, bytes | None]:
    """JSON text, and a trained policy's file."""
    policy = settings.policy
    text = json.dumps(vars(settings) | {"policy": policy.name, "params": policy.params})
    return text, policy.content


def of_stored(text: str, content: bytes | None) -> LiveSettings:
    """The inverse of :func:`to_stored`."""
    values = json.loads(text)
    policy = Chosen(values.pop("policy"), values.pop("params"), content)
    values = {name: tuple(v) if isinstance(v, list) else v for name, v in values.items()}
    kind = ControllerSettings if "values" in values else NewsSettings
    return kind(policy, **values)
