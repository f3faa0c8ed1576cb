"""Turning rows of lanes into one row a lane, four by four in vector registers.

The compiler does not find this by itself, and would move one value at a time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from meb.arrays import Array
from meb.compute.jit import part


@intrinsic
def _square(typing_context: Any, source: Any, target: Any, i: Any, j: Any, first: Any) -> Any:
    """target[j : j + 4, first + i : first + i + 4] = source[i : i + 4, j : j + 4].T"""
    if any(array.dtype != types.float64 or array.layout != "C" for array in (source, target)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        i, j, first = arguments[2:]

        def four(n: int, row: Any, below: int, column: Any) -> Any:
            array = context.make_array(signature.args[n])(context, builder, arguments[n])
            start = builder.mul(
                builder.add(row, row.type(below)), builder.extract_value(array.shape, 1)
            )
            place = builder.gep(array.data, [builder.add(start, column)])
            return builder.bitcast(place, ir.VectorType(ir.DoubleType(), 4).as_pointer())

        rows = [builder.load(four(0, i, n, j), align=8) for n in range(4)]
        for order in (([0, 4, 2, 6], [1, 5, 3, 7]), ([0, 1, 4, 5], [2, 3, 6, 7])):
            masks = [ir.VectorType(ir.IntType(32), 4)(lanes) for lanes in order]
            rows = [
                builder.shuffle_vector(*pair, mask)
                for mask in masks
                for pair in (rows[:2], rows[2:])
            ]
        for n, row in enumerate(rows):
            builder.store(row, four(1, j, n, builder.add(first, i)), align=8)

    return types.none(source, target, types.intp, types.intp, types.intp), generate


_transpose_square: Any = _square


@part
def transpose(source: Array, rows: int, target: Array, first: int) -> None:
    """Set target[:, first : first + rows] to source[:rows, : len(target)].T."""
    for j in range(0, len(target), 4):
        whole = rows & ~3 if j + 4 <= len(target) else 0
        for i in range(0, whole, 4):
            _transpose_square(source, target, i, j, first)
        for i in range(whole, rows):
            for lane in range(j, min(j + 4, len(target))):
                target[lane, first + i] = source[i, lane]
