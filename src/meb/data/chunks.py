"""Reading an ensemble a cache-sized chunk at a time, whatever its type, layout and gaps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meb.arrays import Array, Indices
from meb.compute.dots import LANES
from meb.compute.jit import kernel
from meb.compute.threads import in_threads
from meb.data.clock import Clock
from meb.data.ensemble import Ensemble
from meb.data.runs import FRAME, LENGTH, OFFSET, ROW, TRACK
from meb.errors import InputError

Value = TypeVar("Value")

# A piece is a run, or part of one, with two more columns: the points of the run that precede and
# follow it. Its LENGTH counts steps, so it reaches over LENGTH + 1 points.
BEFORE, AFTER = 5, 6
LOOK_AHEAD = 7  # Steps that a chunk can see from any of its own.
_MOST_STEPS, _MOST_VALUES = 39_000, 1_300_000  # In a chunk.


class Chunk(NamedTuple):
    """Points of several pieces, one after the other; each array has one row a point."""

    state: Array  # Positions, then velocities if there are any. Angles are unwrapped.
    frame: Indices
    ahead: NDArray[np.int8]  # Steps that follow, up to LOOK_AHEAD; 0 if not a step of this chunk.
    flags: NDArray[np.int8]

    def steps(self, clock: Clock, reach: int = 1) -> tuple[Indices, Indices]:
        """Return the points that `reach` steps follow, sorted by cell, and where each cell's lie.

        A row of the second array is a cell, and the begin and end of its range in the first.
        Between ranges there may be a few zeros.
        """
        return _sort_by_cell(self.frame, self.ahead, reach, clock.first, clock.cell_of)


# Bits of `Chunk.flags`: the point has one before it; its track has an odd number.
FOLLOWS, ODD_TRACK = 1, 2


@dataclass(frozen=True)
class Reader:
    """An ensemble, with the period of each coordinate (0 if it is no angle)."""

    ensemble: Ensemble
    periods: Array

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.periods)

    @property
    def underdamped(self) -> bool:
        """Whether states hold velocities."""
        return self.ensemble.velocities is not None

    @property
    def noisy(self) -> slice:
        """The columns of a state that noise acts on: the velocities if any, else the positions."""
        return slice(self.size, None) if self.underdamped else slice(None)

    def wrapped(self, state: Array) -> Array:
        """Return states (n, variables) with their angles between 0 and the period."""
        if not self.periods.any():
            return state
        state, angles = state.copy(), np.flatnonzero(self.periods)
        state[:, angles] %= self.periods[angles]
        return state

    def in_parts(self, function: Callable[[Indices], Value], task: str) -> Iterator[Value]:
        """Yield `function(pieces)` for a few equal parts of the data, computed side by side."""
        count = int(np.clip(self.ensemble.steps * self.size // 200_000, 1, 16))
        return in_threads(function, equal_parts(whole_runs(self.ensemble), count), task)

    def chunks(self, pieces: Indices, values_a_step: int = 0) -> Iterator[Chunk]:
        """Yield the pieces in chunks; smaller ones if the caller makes many values of each step."""
        total = int(pieces[:, LENGTH].sum())
        steps = min(_MOST_STEPS, max(256, _MOST_VALUES // max(self.size, values_a_step)))
        if total <= steps:
            yield from [self.read(pieces)] if total else ()
            return
        # With tracks of one length, this fills every lane of the kernels at every time.
        full = LANES * int(pieces[:, LENGTH].max())
        steps -= steps % full * (steps >= full)
        yield from map(self.read, cut(pieces, np.arange(steps, total, steps)))

    def read(self, pieces: Indices) -> Chunk:
        """Return the pieces as one chunk."""
        before = np.minimum(pieces[:, BEFORE], 1)
        points = before + pieces[:, LENGTH] + 1 + np.minimum(pieces[:, AFTER], LOOK_AHEAD - 1)
        state = _copy(self.ensemble.data, pieces, points, self.periods)
        if self.ensemble.velocities is not None:
            velocities = _copy(self.ensemble.velocities, pieces, points, 0 * self.periods)
            state = np.hstack([state, velocities])
        return Chunk(state, *_label(pieces, points))


def open_reader(ensemble: Ensemble, period: ArrayLike | None) -> Reader:
    """Check `period`: one number, or one a coordinate with None, 0 or inf for those not angles."""
    size = len(ensemble.coordinates)
    try:
        periods = np.broadcast_to(np.asarray(np.nan if period is None else period, float), size)
    except (TypeError, ValueError):
        periods = np.array([-1.0])
    if (periods < 0).any():
        raise InputError(
            f"period is {period!r}. Give one positive number, or one for each of the {size} "
            "coordinates, with None (or 0) for those that are not angles."
        )
    return Reader(ensemble, np.where(np.isfinite(periods), periods, 0.0))


def whole_runs(ensemble: Ensemble) -> Indices:
    """Return each run that has a step as one piece."""
    pieces = np.pad(ensemble.runs[ensemble.runs[:, LENGTH] > 1], ((0, 0), (0, 2)))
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


@kernel
def _copy(data: NDArray[Any], pieces: Indices, points: Indices, periods: Array) -> Array:
    size = data.shape[2]
    state = np.empty((points.sum(), size))
    at = 0
    for p in range(len(pieces)):
        first = pieces[p, OFFSET] - min(pieces[p, BEFORE], 1)
        source, target = data[pieces[p, ROW], first : first + points[p]], state[at : at + points[p]]
        if size == 1:  # The same loop, in a form that vectorises.
            line = target.reshape(-1)
            for k in range(len(source)):
                line[k] = source[k, 0]
        else:
            for k in range(len(source)):
                for i in range(size):
                    target[k, i] = source[k, i]
        for i in range(size):
            if periods[i]:
                for k in range(1, len(target)):
                    turns = np.rint((target[k, i] - target[k - 1, i]) / periods[i])
                    target[k, i] -= turns * periods[i]
        at += points[p]
    return state


@kernel
def _label(pieces: Indices, points: Indices) -> tuple[Indices, Any, Any]:
    total = points.sum()
    frame, ahead = np.empty(total, np.int64), np.empty(total, np.int8)
    flags = np.empty(total, np.int8)
    at = 0
    for p in range(len(pieces)):
        before, length, count = min(pieces[p, BEFORE], 1), pieces[p, LENGTH], points[p]
        first, odd = pieces[p, FRAME] - before, ODD_TRACK * (pieces[p, TRACK] % 2)
        frames, aheads, bits = frame[at:], ahead[at:], flags[at:]
        for k in range(count):
            frames[k] = first + k
            aheads[k] = min(count - 1 - k, LOOK_AHEAD) if before <= k < before + length else 0
            bits[k] = odd + FOLLOWS * (k > 0)
        at += count
    return frame, ahead, flags


@kernel
def _sort_by_cell(
    frame: Indices, ahead: NDArray[np.int8], reach: int, first: int, cell_of: Indices
) -> tuple[Indices, Indices]:
    """A counting sort."""
    cell = np.empty(len(frame), np.int64)
    lowest, highest = len(cell_of), 0
    for p in range(len(frame)):
        k, c = np.uint64(frame[p] - first), -1
        if ahead[p] >= reach and (k < np.uint64(len(cell_of)) or not len(cell_of)):
            c = cell_of[k] if len(cell_of) else 0
            lowest, highest = min(lowest, c), max(highest, c)
        cell[p] = c
    ranges = np.zeros((max(0, highest - lowest + 1), 3), np.int64)
    for p in range(len(cell)):
        if cell[p] >= 0:
            ranges[np.uint64(cell[p] - lowest), 2] += 1
    total = 0
    for r in range(len(ranges)):
        count = ranges[r, 2]
        ranges[r, 0], ranges[r, 1], ranges[r, 2] = lowest + r, total, total
        # Ranges that are a power of two apart would crowd into a few lines of the cache.
        total += count + 8 * (count >= 64)
    order = np.zeros(total, np.int64)
    for p in range(len(cell)):
        if cell[p] >= 0:
            row = np.uint64(cell[p] - lowest)
            order[np.uint64(ranges[row, 2])] = p
            ranges[row, 2] += 1
    return order, ranges
