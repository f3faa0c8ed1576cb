"""The predictable part of each step, which is taken out before B is read from what is left.

The extrapolation to lag zero removes a constant drift exactly, but not a large one that changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Indices
from meb.trajectories.blocks import Block, Recording
from meb.trajectories.pooling import Pooling

OfState = Callable[[Array, Indices], Array]


@dataclass(frozen=True)
class Trend:
    """The mean of some values at each instant, and a part of them that the state decides."""

    pooling: Pooling
    mean: Array  # (instants, values), of what `forced` leaves.
    counts: Array  # Steps behind each mean.
    forced: OfState | None = None

    @cached_property
    def _stretch(self) -> Array:
        """Deviations from a sample's own mean are too small by this factor."""
        return np.sqrt(np.where(self.counts > 1, self.counts / np.maximum(self.counts - 1, 1), 1))

    def at(self, frames: Indices) -> Array:
        """Return the mean at each of these frames, shape (n, values)."""
        return self.mean.take(self.pooling.instant(frames), axis=0, mode="clip")

    def deviations(self, values: Array, states: Array, frames: Indices) -> Array:
        """Return what is left of the values (n, ...) of steps from these states and frames."""
        left = values - self.at(frames)
        if self.forced:
            left -= self.forced(states, frames)
        left *= self._stretch.take(self.pooling.instant(frames), mode="clip")[:, None]
        return left


def fluctuations(recording: Recording, block: Block, trend: Trend | None) -> Array:
    """Return the variables that noise acts on, (points, M), with the trend removed if given."""
    q = block.state[:, recording.noisy]
    if trend is None:
        return np.ascontiguousarray(q)
    steps = trend.deviations(np.diff(q, axis=0), block.state[:-1], block.frame[:-1])
    return np.vstack([np.zeros(q.shape[1]), np.cumsum(steps, axis=0)])


def step_values(recording: Recording, block: Block, terms: OfState | None = None) -> Array:
    """Return the step from each point but the last, and beside it any `terms` at its start."""
    steps = np.diff(block.state[:, recording.noisy], axis=0)
    return np.hstack([steps, terms(block.state[:-1], block.frame[:-1])]) if terms else steps


def measure_trend(recording: Recording, terms: OfState | None = None) -> Trend:
    """Return the mean of `step_values` at each instant; where a track is alone, interpolated."""
    pooling, instants = recording.pooling, recording.pooling.instants
    width = recording.size + (terms(*recording.sample(1)).shape[1] if terms else 0)

    def total(pieces: Indices) -> Array:
        sums = np.zeros((instants, width + 1))
        for block in recording.blocks(pieces, width):
            starts = np.flatnonzero(block.ahead)
            rows = pooling.instant(block.frame[starts])
            low, values = rows.min(), step_values(recording, block, terms)[starts]
            for column, weights in enumerate([*values.T, None]):
                sums[low : rows.max() + 1, column] += np.bincount(rows - low, weights)
        return sums

    sums = sum(recording.in_parts(total, "measuring B"), np.zeros(()))
    counts = sums[:, -1]
    known = np.flatnonzero(counts >= min(2, counts.max()))
    mean = [np.interp(np.arange(instants), known, s[known] / counts[known]) for s in sums.T[:-1]]
    return Trend(pooling, np.column_stack(mean), counts)
