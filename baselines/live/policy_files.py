"""The policy that a user names: a registered one, or a trained one's file, which is kept."""

import json
import os
import tempfile
from dataclasses import dataclass, field, replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

import baselines.registry as registry
from baselines.agents import AGENT_FILE, SHIPPED, Network
from baselines.learned import Trigger, TriggerPolicy, is_trigger
from rh_gym.checks import InputError
from rh_gym.files import read_bytes


@dataclass(frozen=True)
class Chosen:
    """A policy, as the scheduler's file keeps it.

    :param name: a registered one, or the path from which ``content`` was read.
    :param content: that of a trained policy's file.
    """

    name: str = "pr"
    params: dict[str, Any] = field(default_factory=dict)
    content: bytes | None = field(default=None, repr=False)

    def changed(self, policy: Any, params: dict[str, Any]) -> "Chosen":
        """What a user gave in its place. With no ``policy``, only parameters change."""
        if policy is None:
            chosen = replace(self, params=self.params | _storable(params))
        elif isinstance(policy, str) and policy.partition(":")[0] in registry.names():
            name, written = registry.parse(policy)
            if twice := written.keys() & params.keys():
                raise InputError(f"{min(twice)} is given in {policy!r} and as a keyword; keep one")
            _check_name(name)
            chosen = Chosen(name, _storable(written | params))
        elif isinstance(policy, TriggerPolicy):
            with tempfile.TemporaryDirectory() as folder:
                policy.save(path := Path(folder, AGENT_FILE))
                chosen = Chosen(policy.name, content=path.read_bytes())
        else:
            content = read_bytes(_file(policy))
            chosen = Chosen(os.fspath(policy), content=content)
        if chosen.content is not None and params:
            raise InputError(f"a trained policy takes no parameters, so leave out {min(params)}")
        return chosen

    @property
    def trained(self) -> Network | Trigger | None:
        """The numbers in its file, if it has one."""
        return None if self.content is None else _trained(self.content, self.name)

    @property
    def text(self) -> str:
        """As users write it."""
        params = ",".join(f"{key}={value}" for key, value in sorted(self.params.items()))
        return self.name + f":{params}" * bool(params)

    @property
    def identity(self) -> str:
        """The same, but a trained policy goes by its content, wherever that lay."""
        return (
            self.text if self.content is None else f"agent {sha256(self.content).hexdigest()[:12]}"
        )

    def check_registered(self) -> None:
        """Refuse a policy of the user's own that this process does not know."""
        if self.content is None and self.name not in registry.names():
            raise InputError(
                f"the policy {self.name!r} is not registered; call baselines.register first, "
                "or give its file as --plugin"
            )


def not_for_us(name: str) -> InputError:
    """The refusal of a policy that knows only the built-in tasks."""
    return InputError(
        f"{name} was trained on our microgrid, and cannot read your news; train an agent on your "
        "log with rh-gym train --news, or on your controller with --controller"
    )


def _check_name(name: str) -> None:
    if name in SHIPPED:
        raise not_for_us(name)
    if name == "hindsight":
        raise InputError("hindsight sees the future, and live that is not known; choose pr, say")
    if name in registry.STUDYING:
        raise InputError(
            f"{name} is fitted ahead of time: make it with baselines.make({name!r}, env), and give "
            "the scheduler the file that its save() writes"
        )


def _file(policy: Any) -> Path:
    if not isinstance(policy, str | os.PathLike):
        raise InputError(
            f"policy must be a name or a path, which the file can keep, not {policy!r}; "
            "baselines.register gives yours a name"
        )
    path = Path(policy).expanduser()
    path = path / AGENT_FILE if policy and path.is_dir() else path
    if not path.is_file():
        online = [n for n in registry.names() if n not in (*SHIPPED, *registry.STUDYING, "optpath")]
        raise InputError(
            f"unknown policy {os.fspath(policy)!r}; choose from {', '.join(online)}, or give the "
            f"folder or the {AGENT_FILE} that rh-gym train wrote"
        )
    return path


@lru_cache(maxsize=4)
def _trained(content: bytes, source: str) -> Network | Trigger:
    kind = Trigger if is_trigger(content) else Network
    return kind.from_bytes(content, source)


def _storable(params: dict[str, Any]) -> dict[str, Any]:
    """The parameters as they will come back from the file."""
    try:
        return json.loads(json.dumps(params, default=np.generic.item))
    except (TypeError, ValueError):
        raise InputError(
            f"the file can keep numbers, text and lists as parameters, not {params!r}; "
            "register a policy that has the rest built in"
        ) from None
