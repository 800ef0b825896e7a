"""Trained networks that run in NumPy, from ``.npz`` files that hold numbers and never code."""

import io
import zipfile
import zlib
from dataclasses import asdict, dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from baselines.forks.terms import Terms
from baselines.learned import is_trigger, load_policy
from baselines.other_gain import on_gain
from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.core.observations import MINIMAL, RICH
from rh_gym.evaluation.models import warn_if_untrained
from rh_gym.evaluation.policy import Lineup, Policy, Rule
from rh_gym.files import PathLike, atomic_path, from_json, read_bytes, to_json
from rh_gym.problem import Problem

SHIPPED = ("ppo", "ppo-rich", "ppo-market", "ppo-site")
AGENT_FILE = "agent.npz"


@dataclass(frozen=True, eq=False)
class Network:
    """Fixed features, then dense layers with tanh between them, that score skipping and starting.

    :param mixing, by_slot: the features are ``observation @ mixing + by_slot[slot]``.
    :param layers: each layer's weights, ``[in, out]``, and biases.
    :param about: how it was trained, and :func:`trained_for` what.
    """

    mixing: np.ndarray
    by_slot: np.ndarray
    layers: tuple[tuple[np.ndarray, np.ndarray], ...]
    about: dict[str, Any]

    def scores(self, observations: np.ndarray) -> np.ndarray:
        """``[i, action]``: logits or action values."""
        values = features(observations, self.mixing, self.by_slot, np)
        for weights, biases in self.layers[:-1]:
            values = np.tanh(values @ weights + biases)
        return values @ self.layers[-1][0] + self.layers[-1][1]

    def wants(self, observations: np.ndarray) -> Bools:
        """Whether each row asks for a start. The action mask comes on top."""
        return self.scores(observations).argmax(axis=1) == 1

    @property
    def observation_names(self) -> tuple[str, ...]:
        """Those of the ``"state"`` observation that it reads; none if it watches a gain."""
        return tuple(self.about.get("observation_names", ()))

    def check_reads(self, problem: Problem, name: str) -> None:
        """Refuse a problem that cannot show it the values that it learnt on."""
        check_shown(self.about, problem, name)

    def write(self, path: PathLike) -> None:
        """Save atomically."""
        arrays: dict[str, Any] = {"mixing": self.mixing, "by_slot": self.by_slot}
        for i, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{i}": weights, f"biases_{i}": biases}
        with atomic_path(path) as draft, draft.open("wb") as output:
            np.savez_compressed(output, about=to_json(self.about), **arrays)

    @staticmethod
    def read(path: PathLike) -> "Network":
        """Load what :meth:`write` saved."""
        return Network.from_bytes(read_bytes(path), path)

    @staticmethod
    def from_bytes(content: bytes, path: PathLike) -> "Network":
        """The same, from a file's content; ``path`` names it in errors."""
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as saved:
                about = from_json(str(saved["about"]), path)
                count = sum(name.startswith("weights_") for name in saved)
                layers = tuple((saved[f"weights_{i}"], saved[f"biases_{i}"]) for i in range(count))
                network = Network(saved["mixing"], saved["by_slot"], layers, about)
            size = len(network.mixing)
            scores = network.scores(np.ones((1, size), np.float32))
            if scores.shape != (1, 2) or not np.isfinite(scores).all():
                raise ValueError("it does not score two actions")
            if names := network.observation_names:
                if size != len(names) or about["rules"]["slots"] != len(network.by_slot) - 1:
                    raise ValueError("its features do not fit its values and slots")
            elif size != len(MINIMAL) and size < len(RICH):
                raise ValueError(f"no observation has {size} values")
            if not (isinstance(about["signature"], dict) and about["settings"]["reward"]):
                raise ValueError("it does not say what it was trained for")
        except InputError:
            raise
        except (
            LookupError,
            ValueError,
            TypeError,
            AttributeError,
            EOFError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise InputError(f"{path} is not an agent that rh-gym train wrote: {error}") from error
        return network


def trained_for(problem: Problem) -> dict[str, Any]:
    """The ``settings`` and their ``signature``, as JSON values.

    On the ``"state"`` observation also ``observation_names`` and ``rules``, which are all that it
    takes to play without the controller.
    """
    about: dict[str, Any] = {
        "settings": problem.settings.describe(),
        "signature": problem.signature,
    }
    if problem.settings.observation == "state":
        about["observation_names"] = list(problem.observation_names)
        about["rules"] = asdict(Terms.of(problem))
    return about


def check_shown(about: dict[str, Any], problem: Problem, name: str) -> None:
    """Refuse a problem that does not show what an agent was :func:`trained_for`."""
    own, shown = tuple(about.get("observation_names", ())), problem.observation_names
    if not own and problem.settings.controller is not None:
        raise InputError(f"{name} watches a gain, not this controller's values; train it on them")
    if own and problem.settings.observation != "state":
        raise InputError(f"{name} reads the observation 'state'; choose that, or its controller")
    if own and own != shown:
        pairs = zip_longest(own, shown, fillvalue="nothing")
        then, now = next(pair for pair in pairs if pair[0] != pair[1])
        raise InputError(
            f"{name} was trained on other observed values: where it reads {then}, this environment "
            f"shows {now}; train it on this one"
        )


def features(observations: Any, mixing: Any, by_slot: Any, xp: Any) -> Any:
    """A network's inputs; ``xp`` is NumPy or torch."""
    slots = xp.asarray(xp.round(observations[:, 0] * (len(by_slot) - 1)), dtype=xp.int64)
    return observations @ mixing + by_slot[slots]


class Agent(Policy):
    """Takes the action that a network scores higher."""

    def __init__(self, problem: Problem, network: Network, name: str = "agent") -> None:
        super().__init__(problem)
        self.network = network
        self.name = name
        self.observation_size = len(network.mixing)

    def rule(self, lineup: Lineup) -> Rule:
        return lambda now: self.network.wants(now.observation)


def load_agent(path: PathLike, problem: Problem, name: str, gain: str | None = None) -> Policy:
    """The agent in a file, with a warning if it was trained for other settings.

    :param gain: the gain that it watches; by default the one that it was trained on.
    """
    if is_trigger(read_bytes(path)):
        return load_policy(path, problem, name)
    network = Network.read(path)
    network.check_reads(problem, name)
    trained_on = network.about["settings"].get("gain", "energy")

    def make(own: Problem) -> Agent:
        if len(network.mixing) > len(RICH) and own.settings.gain != trained_on:
            raise InputError(f"{name} reads what only gain={trained_on!r} shows; choose that gain")
        warn_if_untrained(name, network.about, own)
        return Agent(own, network, name)

    if network.observation_names:
        warn_if_untrained(name, network.about, problem)
        return Agent(problem, network, name)
    return on_gain(problem, gain or trained_on, make)


def shipped_path(name: str) -> Path:
    """The file of one of the ``SHIPPED`` agents."""
    return Path(__file__).with_name("weights") / f"{name}.npz"


def find_network(text: str) -> Network:
    """The network of a shipped agent, a training folder or an ``.npz`` file."""
    path = shipped_path(text) if text in SHIPPED else Path(text).expanduser()
    path = path / AGENT_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(
            f"{text} is not a trained agent; give a training folder or one of {', '.join(SHIPPED)}"
        )
    if is_trigger(read_bytes(path)):
        raise InputError(f"{text} is a fitted rule, and has no network to start from")
    return Network.read(path)
