"""Many dot products between the rows of two small arrays: the inner loop of every sum."""

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.jit import reduction

LANES = 128  # Steps treated side by side: a row is 1 kB, so that dozens stay in the cache.


def plan_dots(left: Indices, right: Indices) -> tuple[Indices, Indices]:
    """Return a plan for `add_dots`, and where in its output each (left, right) pair lands.

    The two arrays of row numbers are broadcast together; repeated pairs are computed once. A line
    of the plan is one left row and four right rows, so that the left is loaded once for four.
    """
    left, right = np.broadcast_arrays(left, right)
    width = int(right.max(initial=0)) + 1
    pairs, pair_of = np.unique(left * width + right, return_inverse=True)
    rows, first, sizes = np.unique(pairs // width, return_index=True, return_counts=True)
    lines = -(-sizes // 4)
    place = np.arange(len(pairs)) + np.repeat(4 * (np.cumsum(lines) - lines) - first, sizes)
    plan = np.zeros((lines.sum(), 5), np.int64)
    plan[:, 0] = np.repeat(rows, lines)
    plan[place // 4, 1 + place % 4] = pairs % width
    return plan, place[pair_of].reshape(left.shape)


@reduction
def add_dots(plan: Indices, left: Array, right: Array, lanes: int, out: Array) -> None:
    """Add the planned products, over the first `lanes` columns, to `out` (4 × lines,)."""
    for line in range(len(plan)):
        row, a, b, c, d = plan[line, 0], plan[line, 1], plan[line, 2], plan[line, 3], plan[line, 4]
        first = second = third = fourth = 0.0
        for k in range(lanes):
            value = left[row, k]
            first += value * right[a, k]
            second += value * right[b, k]
            third += value * right[c, k]
            fourth += value * right[d, k]
        out[4 * line] += first
        out[4 * line + 1] += second
        out[4 * line + 2] += third
        out[4 * line + 3] += fourth
