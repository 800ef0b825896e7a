"""A fitted rule as plain numbers, and its file."""

import io
import zipfile
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from baselines.forks.terms import Starts, Terms
from baselines.learned.cars import CarNetworks
from baselines.learned.level import Level
from baselines.learned.report import Report
from baselines.learned.scores import Networks, Score, Value
from rh_gym.checks import InputError, check_integer, check_number
from rh_gym.compiled import Bools
from rh_gym.files import PathLike, atomic_path, from_json, read_bytes, to_json

_MARK = "trigger"  # the entry that holds the JSON
_DAMAGE = (LookupError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True, eq=False)
class Trigger:
    """Says when to start from one observation alone, and needs no controller.

    :param name: of the policy that fitted it.
    :param terms: the rules that it plays under.
    :param score, level: it starts when the one passes the other.
    :param schedule: the evenly spaced starts that it follows instead, where those were no worse.
    :param gain: if it watches a gain's contribution and not the observation, that gain's name.
    """

    name: str
    observation_names: tuple[str, ...]
    terms: Terms
    report: Report
    score: Score | None = None
    level: Level | None = None
    schedule: Starts = ()
    gain: str | None = None

    def wants(self, observations: np.ndarray) -> Bools:
        """Whether each row, a whole observation, asks for a start. The action mask comes on top."""
        if self.gain is not None:
            raise InputError(
                f"this {self.name} watches the contribution of the news, which an observation does "
                "not hold; tune it with on= one of the observed values"
            )
        observations = np.asarray(observations, np.float32)
        if observations.ndim != 2 or observations.shape[1] != len(self.observation_names):
            raise InputError(
                f"{self.name} reads {len(self.observation_names)} values "
                f"({', '.join(self.observation_names)}), and got an array of {observations.shape}"
            )
        slots, free = self.terms.clock(observations)
        if self.score is None or self.level is None:
            return np.isin(slots, self.schedule)
        scores = self.score(observations, slots, self.terms)
        return self.level.passed(scores, slots, free, self.terms)

    @property
    def about(self) -> dict[str, Any]:
        """All but the networks, as JSON values."""
        return {
            "name": self.name,
            "observation_names": list(self.observation_names),
            "terms": asdict(self.terms),
            "column": self.score.column if isinstance(self.score, Value) else None,
            "level": asdict(self.level) if self.level else None,
            "schedule": list(self.schedule),
            "gain": self.gain,
            "report": asdict(self.report),
        }

    def write(self, path: PathLike) -> None:
        """Save atomically, as an ``.npz`` file."""
        arrays: dict[str, Any] = {_MARK: to_json(self.about)}
        if isinstance(networks := self.score, Networks):
            arrays |= {
                key: getattr(networks, key) for key in ("columns", "centre", "spread", "reach")
            }
            for i, (weights, biases) in enumerate(networks.layers):
                arrays |= {f"weights_{i}": weights, f"biases_{i}": biases}
        if isinstance(networks, CarNetworks):
            arrays |= networks.arrays()
        with atomic_path(path) as draft, draft.open("wb") as output:
            np.savez_compressed(output, **arrays)

    @staticmethod
    def read(path: PathLike) -> "Trigger":
        """Load what :meth:`write` saved."""
        return Trigger.from_bytes(read_bytes(path), path)

    @staticmethod
    def from_bytes(content: bytes, source: PathLike) -> "Trigger":
        """The same, from a file's content; ``source`` names it in errors."""
        refusal = f"{source} is not a stored learned-gain or threshold policy"
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as saved:
                arrays = dict(saved)
            text = str(arrays.pop(_MARK))
        except _DAMAGE as error:
            raise InputError(f"{refusal}: {error}") from None
        about = from_json(text, source)
        try:
            trigger = _assembled(about, arrays)
            # What cannot decide is refused now, and not in the middle of an episode.
            if trigger.gain is None:
                trigger.wants(np.zeros((1, len(trigger.observation_names))))
        except _DAMAGE as error:
            raise InputError(f"{refusal}, or is damaged: {error}") from None
        return trigger


def is_trigger(content: bytes) -> bool:
    """Whether a file's content is meant as a :class:`Trigger`, and not as another agent."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return f"{_MARK}.npy" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _assembled(about: dict[str, Any], arrays: dict[str, Any]) -> Trigger:
    terms = Terms(**{**about["terms"], "mandatory": tuple(about["terms"]["mandatory"])})
    check_integer("min_gap", terms.min_gap, 1)
    check_integer("slots", terms.slots, 2)
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("its networks hold numbers that are not finite")
    score: Score | None = None
    level = Level(**about["level"]) if about["level"] else None
    if level:
        check_number("gap", level.gap, 1e-9)
        for name, number in asdict(level).items():
            check_number(name, number)
    if about["column"] is not None or about["gain"] is not None:
        score = Value(about["column"])
    elif "choice_weights_0" in arrays:
        score = CarNetworks.of(arrays)
    elif level:
        count = sum(name.startswith("weights_") for name in arrays)
        layers = tuple((arrays[f"weights_{i}"], arrays[f"biases_{i}"]) for i in range(count))
        scaling = arrays["columns"], arrays["centre"], arrays["spread"]
        score = Networks(*scaling, layers, int(arrays["reach"]))
    names, report = tuple(map(str, about["observation_names"])), Report(**about["report"])
    schedule = tuple(about["schedule"])
    return Trigger(str(about["name"]), names, terms, report, score, level, schedule, about["gain"])
