"""A study's cells: the pieces that are played, saved and resumed one at a time."""

import pickle
import zipfile
import zlib
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.envs.pickling import dumps
from rh_gym.evaluation.evaluating import chunk_episodes
from rh_gym.evaluation.playing import Player
from rh_gym.evaluation.policy_state import global_state, global_state_as, is_pure
from rh_gym.files import FORMAT, atomic_path, check_format
from training.studies.study import Point, Study
from training.studies.version import code_version

Columns = dict[str, Floats]
"""Each measure as ``[policy, episode]``."""


class CellResults(NamedTuple):
    """A cell's results, and the version of the code that played it."""

    columns: Columns
    version: str


@dataclass(frozen=True)
class Cell:
    """All of a point's policies on some of its episodes, at ``places`` in its seeds.

    :param random_state: the global one that users' policies begin from, if there are any.
    """

    name: str
    point: Point
    places: Ints
    random_state: list[Any] | None = None

    def __reduce__(self) -> tuple:
        fields = self.name, self.point, self.places, self.random_state
        if self.random_state:
            with suppress(Exception):  # a module that cannot go in whole may still be imported
                return _unpack, (dumps(fields),)
        return Cell, fields

    def play(self) -> CellResults:
        """Play it, in whichever process."""
        point = self.point
        seeds = point.sample.seeds[self.places]
        player = Player(point.env, seeds)
        with global_state_as(self.random_state) if self.random_state else nullcontext():
            played = [player.play(policy).columns for policy in point.policies.values()]
        columns = {key: np.array([one[key] for one in played]) for key in played[0]}
        if point.env.problem.gain:
            columns[gain_columns(columns)[1]] = np.tile(player.hindsight_gains(), (len(played), 1))
        return CellResults(columns, code_version())

    def save(self, played: CellResults, folder: Path) -> None:
        """Keep what :meth:`play` returned."""
        arrays: dict[str, Any] = {"format": FORMAT, "version": played.version, **played.columns}
        with atomic_path(self._path(folder)) as draft:
            np.savez(draft, seeds=self.point.sample.seeds[self.places], **arrays)

    def load(self, folder: Path) -> CellResults | None:
        """The saved result; ``None`` if there is none, or a damaged one, so it must be played."""
        try:
            with self._path(folder).open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
                columns = dict(saved)
            format_number, seeds = int(columns.pop("format")), columns.pop("seeds")
            version = str(columns.pop("version"))
        except (FileNotFoundError, KeyError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return None
        check_format(format_number, self._path(folder))
        is_ours = np.array_equal(seeds, self.point.sample.seeds[self.places])
        return CellResults(columns, version) if is_ours else None

    def _path(self, folder: Path) -> Path:
        return folder / "cells" / f"{self.name}.npz"


def gain_columns(columns: Columns) -> tuple[str, str]:
    """The names of the environment's own gain and of OptPath's, which end in their unit."""
    unit = next((unit for unit in ("", "_eur", "_kwh") if f"gain{unit}" in columns), "")
    return f"gain{unit}", f"optpath{unit}"


def _unpack(content: bytes) -> Cell:
    return Cell(*pickle.loads(content))


def cells_of(study: Study) -> list[list[Cell]]:
    """Each point's cells: up to 1,000 episodes, or one where starts call a solver."""
    policies = (policy for point in study.points for policy in point.policies.values())
    random_state = None if all(map(is_pure, policies)) else global_state()
    return [
        [
            Cell(f"{number:04}-{index:04}", point, places, random_state)
            for index, places in enumerate(
                chunk_episodes(point.env.problem, point.sample.seeds, 1000)
            )
        ]
        for number, point in enumerate(study.points)
    ]
