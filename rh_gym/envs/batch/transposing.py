"""From the rows that kernels fill, one for each value, to an observation for each episode."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from rh_gym.compiled import kernel

_TILE = 8


@kernel
def transpose(values: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    """``out[i, j] = values[j, i]``, for all of ``out``."""
    count, width = out.shape
    tiled = count - count % _TILE if width >= _TILE and not config.DISABLE_JIT else 0
    for i in range(0, tiled, _TILE):
        for j in range(0, width, _TILE):
            _transpose_tile(values, out, i, min(j, width - _TILE))  # the last may overlap
    for i in range(tiled, count):
        for j in range(width):
            out[i, j] = values[j, i]


@intrinsic
def _transpose_tile(typing: Any, values: Any, out: Any, i: Any, j: Any) -> tuple:
    """``out[i : i + 8, j : j + 8] = values[j : j + 8, i : i + 8].T``, in eight vector registers.

    Numba would move one number at a time, which takes three times as long.
    """
    vector, picks = ir.VectorType(ir.FloatType(), _TILE), ir.VectorType(ir.IntType(32), _TILE)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def tile(which: int, top: Any, left: Any) -> list:
            array = context.make_array(signature.args[which])(context, builder, arguments[which])
            width, rows = builder.extract_value(array.shape, 1), []
            for k in range(_TILE):
                at = builder.add(builder.mul(builder.add(top, top.type(k)), width), left)
                rows.append(builder.bitcast(builder.gep(array.data, [at]), vector.as_pointer()))
            return rows

        rows = [builder.load(row, align=4) for row in tile(0, arguments[3], arguments[2])]
        for size in (1, 2, 4):  # in each square of twice that size, swap the off-diagonal blocks
            upper = picks([_TILE + k - size if k & size else k for k in range(_TILE)])
            lower = picks([_TILE + k if k & size else k + size for k in range(_TILE)])
            rows = [
                builder.shuffle_vector(
                    rows[k & ~size], rows[k | size], lower if k & size else upper
                )
                for k in range(_TILE)
            ]
        for row, place in zip(rows, tile(1, arguments[2], arguments[3]), strict=True):
            builder.store(row, place, align=4)

    matrix = types.Array(types.float32, 2, "C")
    return types.void(matrix, matrix, types.intp, types.intp), build
