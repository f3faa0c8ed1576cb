"""Pieces of runs, by which the data are shared out among groups, threads and blocks."""

from itertools import pairwise

import numpy as np

from meb.arrays import Indices
from meb.trajectories.runs import FRAME, LENGTH, OFFSET

# A piece is a run, or part of one, with two more columns: the points of the run that precede and
# follow it. Its LENGTH counts steps, so it reaches over LENGTH + 1 points.
BEFORE, AFTER = 5, 6


def whole_runs(runs: Indices) -> Indices:
    """Return each run that has a step as one piece."""
    runs = runs.compress(runs[:, LENGTH] > 1, axis=0)
    pieces = np.zeros((len(runs), AFTER + 1), runs.dtype)
    pieces[:, :BEFORE] = runs
    pieces[:, LENGTH] -= 1
    return pieces


def cut(pieces: Indices, places: Indices) -> list[Indices]:
    """Return the parts of the pieces, laid end to end, between cuts after `places` steps."""
    ends, parts = np.cumsum(pieces[:, LENGTH]), []
    for begin, end in pairwise(sorted({0, *places.tolist(), int(ends[-1])})):
        first, last = np.searchsorted(ends, [begin + 1, end])
        part = pieces[first : last + 1].copy()
        skipped, left = begin - ends[first] + part[0, LENGTH], ends[last] - end
        part[0, [OFFSET, FRAME, BEFORE, LENGTH]] += skipped, skipped, skipped, -skipped
        part[-1, [AFTER, LENGTH]] += left, -left
        parts.append(part)
    return parts


def stretches(pieces: Indices, begins: Indices, lengths: Indices | int) -> Indices:
    """Return the pieces that start `begins` steps into `pieces` laid end to end."""
    ends = np.cumsum(pieces[:, LENGTH])
    source = np.searchsorted(ends, begins, side="right")
    parts = pieces[source]
    skipped = begins - (ends[source] - parts[:, LENGTH])
    parts[:, [OFFSET, FRAME, BEFORE]] += skipped[:, None]
    parts[:, AFTER] += parts[:, LENGTH] - skipped - lengths
    parts[:, LENGTH] = lengths
    return parts


def equal_parts(pieces: Indices, count: int) -> list[Indices]:
    """Divide the pieces, in order, into `count` parts with equal numbers of steps."""
    return cut(pieces, np.arange(1, count) * pieces[:, LENGTH].sum() // count)
