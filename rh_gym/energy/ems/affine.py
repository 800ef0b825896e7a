"""Vectors of affine functions: what each number of the LP is, in terms of its inputs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, kernel
from rh_gym.energy.ems.program import Indices


class Affine(NamedTuple):
    """A constant for each function, and the terms of all.

    :param places, numbers, weights: each term's function, in order, its input and its coefficient.
    """

    constants: Floats
    places: Indices
    numbers: Indices
    weights: Floats

    def at(self, values: Floats) -> Floats:
        """The functions at these values of the inputs."""
        return _at(*self, values)

    def first(self, count: int) -> "Affine":
        """The first ``count`` functions."""
        return self._with(self.constants[:count], self.places < count)

    def where(self, kept: Bools, otherwise: float) -> "Affine":
        """With a constant in place of the functions that are not ``kept``."""
        return self._with(np.where(kept, self.constants, otherwise), kept[self.places])

    def only(self, kept: Bools) -> "Affine":
        """Without the functions that are not ``kept``."""
        part = self._with(self.constants[kept], kept[self.places])
        return part._replace(places=(kept.cumsum() - 1)[part.places].astype(np.uint32))

    def of(self, inputs: Ints) -> "Affine":
        """As functions of these inputs alone, numbered in this order. The others count as 0."""
        numbers = np.full(max(inputs.max(), self.numbers.max(initial=0)) + 1, -1)
        numbers[inputs] = np.arange(len(inputs))
        part = self._with(self.constants, numbers[self.numbers] >= 0)
        return part._replace(numbers=numbers[part.numbers].astype(np.uint32))

    @staticmethod
    def joined(vectors: Sequence["Affine"]) -> tuple["Affine", list[slice]]:
        """Several in a row, and where each lies."""
        ends = np.cumsum([0] + [len(each.constants) for each in vectors]).tolist()
        spans = [slice(*pair) for pair in pairwise(ends)]
        moved = (
            each._replace(places=each.places + span.start)
            for each, span in zip(vectors, spans, strict=True)
        )
        return Affine(*map(np.concatenate, zip(*moved, strict=True))), spans

    def _with(self, constants: Floats, terms: Bools) -> "Affine":
        return Affine(constants, self.places[terms], self.numbers[terms], self.weights[terms])


@kernel
def _at(
    constants: Floats, places: Indices, numbers: Indices, weights: Floats, values: Floats
) -> Floats:
    total = constants.copy()
    for term, place in enumerate(places):
        total[place] += weights[term] * values[numbers[term]]
    return total
