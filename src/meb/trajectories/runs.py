"""Finding the runs of an array: stretches of one track in which no point is missing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array, Indices
from meb.compute.jit import kernel
from meb.compute.threads import in_threads

# Columns of a table of runs. Point k of a run is data[ROW, OFFSET + k], seen at FRAME + k.
TRACK, ROW, OFFSET, FRAME, LENGTH = range(5)

_VALUES_A_TASK = 1 << 20


def extent(data: NDArray[Any]) -> tuple[Array, Array, bool]:
    """Return each coordinate's minimum and maximum in a 3-d array, and whether it holds NaN."""
    rows, length, size = data.shape
    across = max(1, _VALUES_A_TASK // (length * size))
    along = max(1, _VALUES_A_TASK // size)
    tiles = [(r, k) for r in range(0, rows, across) for k in range(0, length, along)]

    # Many points side by side, so that the inner loop is long whatever the number of coordinates.
    abreast = max(1, 256 // size)

    def scan(tile: tuple[int, int]) -> tuple[Array, Array, bool]:
        block = data[tile[0] : tile[0] + across, tile[1] : tile[1] + along]
        low, high = np.full((abreast, size), np.inf), np.full((abreast, size), -np.inf)
        missing = _widen(np.ascontiguousarray(block).ravel(), low.ravel(), high.ravel())
        return low.min(axis=0), high.max(axis=0), missing > 0

    lows, highs, gaps = zip(*in_threads(scan, tiles, "checking"), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0), any(gaps)


@kernel
def _widen(values: NDArray[Any], low: Array, high: Array) -> int:
    """Widen the limits to hold each row of as many values, and count the NaN."""
    missing = 0
    for start in range(0, len(values), len(low)):
        row = values[start : start + len(low)]
        for k in range(len(row)):
            value = np.float64(row[k])
            low[k], high[k] = np.fmin(low[k], value), np.fmax(high[k], value)
            missing += value != value
    return missing


def without_gaps(runs: Indices, data: NDArray[Any]) -> Indices:
    """Cut `runs` at every point of `data` with a NaN in any coordinate."""
    found = np.empty((_cut(runs, data, np.empty((0, 5), np.int64)), 5), np.int64)
    _cut(runs, data, found)
    return found


@kernel
def _cut(runs: Indices, data: NDArray[Any], found: Indices) -> int:
    """Count the pieces, and write them to `found` if it has room."""
    pieces = 0
    for run in runs:
        length = 0
        for k in range(run[LENGTH] + 1):
            present = k < run[LENGTH]
            if present:
                for value in data[run[ROW], run[OFFSET] + k]:
                    present &= value == value
            if present:
                length += 1
            elif length:
                if pieces < len(found):
                    found[pieces, TRACK], found[pieces, ROW] = run[TRACK], run[ROW]
                    found[pieces, OFFSET] = run[OFFSET] + k - length
                    found[pieces, FRAME] = run[FRAME] + k - length
                    found[pieces, LENGTH] = length
                pieces += 1
                length = 0
    return pieces
