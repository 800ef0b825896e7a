"""What a scheduler was set up with: the policy, the budget and the clock."""

import hashlib
import json
import os
import tempfile
import warnings
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

import baselines.registry as registry
from baselines.agents import AGENT_FILE, SHIPPED, Agent, Network
from baselines.live.clock import Clock
from baselines.live.periods import Period, period_from
from baselines.registry import STUDYING
from rh_gym.checks import InputError
from rh_gym.core.observations import MINIMAL
from rh_gym.files import read_bytes
from rh_gym.logs import calendar
from rh_gym.problem import problem_of
from rh_gym.problem.settings import Settings
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.slots import SLOT_S

_OF_THE_ENVIRONMENT = ("days", "iterations_per_day", "mandatory", "observation")


@dataclass(frozen=True)
class LiveSettings:
    """A scheduler's settings. :class:`baselines.Scheduler` explains them.

    :param policy: a registered name, or the path from which ``agent`` was read.
    :param agent: the content of a trained agent's file.
    """

    policy: str = "pr"
    params: dict[str, Any] = field(default_factory=dict)
    days: int = Settings.days
    iterations_per_day: int = int(Settings.iterations_per_day)
    mandatory: tuple[int | str, ...] = ()
    observation: str = Settings.observation
    timezone: str = "UTC"
    agent: bytes | None = field(default=None, repr=False)

    def changed(self, policy: Any, params: dict[str, Any], **changes: Any) -> "LiveSettings":
        """These, with what a user gave in their place, checked; ``None`` changes nothing."""
        given = {name: value for name, value in changes.items() if value is not None}
        settings = self._with_policy(policy, params)
        if settings.agent not in (None, self.agent):
            is_minimal = len(settings._network().mixing) == len(MINIMAL)
            given.setdefault("observation", "minimal" if is_minimal else "rich")
        settings = replace(settings, **given)
        checked = Settings(**settings.environment)
        return replace(
            settings,
            timezone=find_zone(settings.timezone).key,
            **{name: getattr(checked, name) for name in _OF_THE_ENVIRONMENT},
        )

    @property
    def environment(self) -> dict[str, Any]:
        """Those that are also arguments of ``gym.make``."""
        return {name: getattr(self, name) for name in _OF_THE_ENVIRONMENT}

    @property
    def zone(self) -> ZoneInfo:
        """The clock on which days begin."""
        return find_zone(self.timezone)

    @property
    def clock(self) -> Clock:
        """Its slots."""
        return Clock(self.zone, SLOT_S)

    @property
    def budget(self) -> int:
        """``k``."""
        return self.days * self.iterations_per_day

    def period(self, slot: int, first_call: int) -> tuple[int, Period]:
        """The period that has ``slot``, and its number, which is 0 for that of ``first_call``."""
        day, first = (calendar.local_day(each * SLOT_S, self.zone) for each in (slot, first_call))
        number = (day - first) // self.days
        period = period_from(self.zone, first + number * self.days, self.days, self.mandatory)
        return number, period

    def make_policy(self, env: Any) -> Any:
        """The ``policy(obs, info) -> action``."""
        if self.agent is not None:
            return Agent(problem_of(env), self._network(), self.policy)
        return registry.make(self.policy, env, **self.params)

    def check_registered(self) -> None:
        """Refuse a policy of the user's own that this process does not know."""
        if self.agent is None and self.policy not in registry.names():
            raise InputError(
                f"the policy {self.policy!r} is not registered; call baselines.register first, "
                "or give its file as --plugin"
            )

    def check_agent(self) -> None:
        """Refuse an agent that was not trained on news, and warn if it knows another budget."""
        if self.agent is None:
            return
        then = self._network().about["settings"]
        if then.get("gain") != "news":
            raise _not_on_news(self.policy)
        then["mandatory"] = tuple(then.get("mandatory") or ())
        names = ("days", "iterations_per_day", "mandatory")
        if other := [f"{n}={then.get(n)!r}" for n in names if then.get(n) != getattr(self, n)]:
            warnings.warn(
                f"{self.policy} was not trained for these settings: it knows {', '.join(other)}",
                stacklevel=4,
            )

    def describe(self) -> dict[str, Any]:
        """The settings as JSON values, with the policy as users write it."""
        params = ",".join(f"{key}={value}" for key, value in sorted(self.params.items()))
        return {
            "policy": self.policy + f":{params}" * bool(params),
            **self.environment,
            "mandatory": list(self.mandatory),
            "timezone": self.timezone,
        }

    def differences(self, other: "LiveSettings") -> list[str]:
        """In words, what ``other`` has otherwise. An agent counts by content, wherever it lies."""
        own, others = self.describe(), other.describe()
        for settings, values in ((self, own), (other, others)):
            if settings.agent is not None:
                values["policy"] = f"agent {hashlib.sha256(settings.agent).hexdigest()[:12]}"
        if (self.policy, self.params, self.agent) == (other.policy, other.params, other.agent):
            del own["policy"]  # 1 and 1.0 are written differently
        return [f"{n}={own[n]!r}, not {others[n]!r}" for n in own if own[n] != others[n]]

    def stored(self) -> tuple[str, bytes | None]:
        """JSON text, and the agent."""
        values = asdict(self)
        agent = values.pop("agent")
        return json.dumps(values), agent

    @staticmethod
    def of_stored(text: str, agent: bytes | None) -> "LiveSettings":
        """The inverse of :meth:`stored`."""
        values = json.loads(text)
        return LiveSettings(**values | {"mandatory": tuple(values["mandatory"]), "agent": agent})

    def _with_policy(self, policy: Any, params: dict[str, Any]) -> "LiveSettings":
        if policy is None:
            settings = replace(self, params=self.params | _storable(params))
        elif isinstance(policy, str) and policy.partition(":")[0] in registry.names():
            name, written = registry.parse(policy)
            if twice := written.keys() & params.keys():
                raise InputError(f"{min(twice)} is given in {policy!r} and as a keyword; keep one")
            if name in SHIPPED:
                raise _not_on_news(name)
            if name in STUDYING:
                raise InputError(
                    f"{name} studies whole episodes, which a live scheduler does not have; choose "
                    "an online policy, or give the file of one that was fitted on a controller"
                )
            settings = replace(self, policy=name, params=_storable(written | params), agent=None)
        else:
            agent = read_bytes(_agent_file(policy))
            settings = replace(self, policy=os.fspath(policy), params=params, agent=agent)
        if settings.agent is not None and params:
            raise InputError(f"a trained agent takes no parameters, so leave out {min(params)}")
        return settings

    def _network(self) -> Network:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, AGENT_FILE)).write_bytes(self.agent or b"")
            return Network.read(path)


def _agent_file(policy: Any) -> Path:
    if not isinstance(policy, str | os.PathLike):
        raise InputError(
            f"policy must be a name or a path, which the file can keep, not {policy!r}; "
            "baselines.register gives yours a name"
        )
    path = Path(policy).expanduser()
    path = path / AGENT_FILE if policy and path.is_dir() else path
    if path.suffix != ".npz" or not path.is_file():
        online = [name for name in registry.names() if name not in (*SHIPPED, *STUDYING, "optpath")]
        raise InputError(
            f"unknown policy {os.fspath(policy)!r}; choose from {', '.join(online)}, or give the "
            f"folder or the {AGENT_FILE} that rh-gym train --news wrote"
        )
    Network.read(path)  # so that a fault is reported under this name
    return path


def _not_on_news(name: str) -> InputError:
    return InputError(
        f"{name} was trained on our microgrid, and cannot read your news; train an agent on your "
        "log with rh-gym train --news"
    )


def _storable(params: dict[str, Any]) -> dict[str, Any]:
    """The parameters as they will come back from the file."""
    try:
        return json.loads(json.dumps(params, default=np.generic.item))
    except (TypeError, ValueError):
        raise InputError(
            f"the file can keep numbers, text and lists as parameters, not {params!r}; "
            "register a policy that has the rest built in"
        ) from None
