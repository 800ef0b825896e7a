"""Many episodes without the EMS, moved on together, for the vector environment and evaluation.

``base`` plays the rules of a slot. The news comes ``from_rows``, or from a gain's ``banded`` form.
``split`` gives a batch to each of its ``threads``, and they all fill the arrays that are ``shown``.
"""

from rh_gym.compiled import Ints, Seeds
from rh_gym.core.tables import SlotTables
from rh_gym.envs.batch.banded import BandedBatch
from rh_gym.envs.batch.base import Batch
from rh_gym.envs.batch.from_rows import RowsBatch
from rh_gym.problem import Problem


def batch_of(
    problem: Problem, seeds: Seeds, windows: Ints | None = None, outlooks: SlotTables | None = None
) -> Batch:
    """The kind of :class:`Batch` that suits the problem's gain."""
    return (BandedBatch if problem.gain.banded else RowsBatch)(problem, seeds, windows, outlooks)
