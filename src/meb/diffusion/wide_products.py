"""Products of the displacements of many coordinates, as matrix products."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array, Indices

_ROWS = 512  # Displacements of a hundred coordinates that stay in the cache.


def add_wide_products(
    q: Array, ahead: NDArray[np.int8], place: Indices, sums: Sequence[Array]
) -> list[int]:
    """Add Σ Δₙ Δₙᵀ to each (lags, entries) array of `sums`, and return their numbers of windows.

    Each takes the points of q that as many steps follow as it has lags; the last has the most.
    """
    longest, size = len(sums[-1]), q.shape[1]
    shared, room = np.zeros((longest, size, size)), np.empty((_ROWS, size))
    for begin in range(0, len(q) - longest, _ROWS):
        end = min(begin + _ROWS, len(q) - longest)
        unused = np.flatnonzero(ahead[begin:end] < longest)
        for lag, total in enumerate(shared, 1):
            moves = np.subtract(q[begin + lag : end + lag], q[begin:end], out=room[: end - begin])
            moves[unused] = 0
            total += moves.T @ moves
    for out in sums:
        further = np.flatnonzero((ahead >= len(out)) & (ahead < longest))
        for lag, row in enumerate(out, 1):
            moves = q[further + lag] - q[further]
            row[place] += shared[lag - 1] + moves.T @ moves
    return [int(np.sum(ahead >= len(out))) for out in sums]
