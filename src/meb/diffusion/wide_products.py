"""Matrix products of the displacements of many coordinates.

Differences are taken in double precision and scaled to about one. Their products then need only
single precision, which is twice as fast, and are added up in double again.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array, Indices, Mask
from meb.compute.jit import kernel

NARROW = 24  # With more coordinates, these are faster than the kernels for a few.
_ROWS = 2048  # Enough for BLAS to reach its full speed.


def add_wide_products(
    q: Array, ahead: NDArray[np.int8], place: Indices, sums: Sequence[Array]
) -> list[int]:
    """Add Σ Δₙ Δₙᵀ to each (lags, entries) array of `sums`, and return their numbers of windows.

    Each takes the points of q that as many steps follow as it has lags; the last has the most.
    """
    longest, size = len(sums[-1]), q.shape[1]
    shared, used = np.zeros((longest, size, size)), ahead >= longest
    unit = np.ptp(q[:: 1 + len(q) // _ROWS], axis=0)
    unit[unit == 0] = 1
    # Single steps show whether coordinates depend on each other, which takes every digit.
    rooms: list[NDArray[np.floating]] = [np.empty((_ROWS, size))]
    rooms += [np.empty((_ROWS, size), np.float32)] * (longest - 1)
    for begin in range(0, len(q) - longest, _ROWS):
        rows = min(_ROWS, len(q) - longest - begin)
        for lag, (total, room) in enumerate(zip(shared, rooms, strict=True), 1):
            _scaled_moves(q[begin:], lag, 1 / unit, used[begin:], moves := room[:rows])
            total += moves.T @ moves
    shared *= np.outer(unit, unit)
    for out in sums:
        further = np.flatnonzero((ahead >= len(out)) & ~used)
        for lag, row in enumerate(out, 1):
            moves = q[further + lag] - q[further]
            row[place] += shared[lag - 1] + moves.T @ moves
    return [int(np.sum(ahead >= len(out))) for out in sums]


def whitened_moves(q: Array, white: Array) -> Array:
    """Return W δq for the step from each point of q (points, M) but the last."""
    if len(white) <= NARROW:
        return np.diff(q, axis=0) @ white.T
    scale, out = np.abs(white).max(axis=0), np.empty((len(q) - 1, len(white)))
    mixing, used = (white / scale).T.astype(np.float32), np.ones(_ROWS, bool)
    room = np.empty((_ROWS, len(white)), np.float32)
    for begin in range(0, len(out), _ROWS):
        _scaled_moves(q[begin:], 1, scale, used, moves := room[: len(out) - begin])
        out[begin : begin + _ROWS] = moves @ mixing
    return out


@kernel
def _scaled_moves(q: Array, lag: int, scale: Array, used: Mask, out: NDArray[np.floating]) -> None:
    for p in range(len(out)):
        here, there, row, factor = q[p], q[p + lag], out[p], np.float64(used[p])
        for i in range(len(row)):
            row[i] = (there[i] - here[i]) * scale[i] * factor
