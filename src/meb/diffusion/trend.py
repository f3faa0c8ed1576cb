"""The mean path of the ensemble, which is taken out of the steps before B is read from them.

The extrapolation to lag zero removes a constant drift exactly, but not a large one that changes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Indices
from meb.trajectories.blocks import Block, Recording
from meb.trajectories.pooling import Pooling


@dataclass(frozen=True)
class Trend:
    """The mean step from each instant."""

    pooling: Pooling
    mean: Array  # (instants, M)
    counts: Array  # Steps behind each mean.

    @cached_property
    def _stretch(self) -> Array:
        """Deviations from a sample's own mean are too small by this factor."""
        return np.sqrt(np.where(self.counts > 1, self.counts / np.maximum(self.counts - 1, 1), 1))

    def _rows(self, frames: Indices) -> Indices:
        return np.clip(self.pooling.instant(frames), 0, len(self.mean) - 1)

    def at(self, frames: Indices) -> Array:
        """Return the mean step from each of these frames, shape (n, M)."""
        return self.mean[self._rows(frames)]

    def remove(self, q: Array, frames: Indices) -> Array:
        """Return a path (points, M) whose steps are those of `q` less the mean step."""
        rows = self._rows(frames[:-1])
        steps = (np.diff(q, axis=0) - self.mean[rows]) * self._stretch[rows, None]
        return np.vstack([np.zeros(q.shape[1]), np.cumsum(steps, axis=0)])


def fluctuations(recording: Recording, block: Block, trend: Trend | None) -> Array:
    """Return the variables that noise acts on, (points, M), with the trend removed if given."""
    q = block.state[:, recording.noisy]
    return np.ascontiguousarray(q) if trend is None else trend.remove(q, block.frame)


def measure_trend(recording: Recording) -> Trend:
    """Return the mean step at each instant. Where one trajectory is alone, it is interpolated."""
    pooling, instants = recording.pooling, recording.pooling.instants

    def total(pieces: Indices) -> Array:
        sums = np.zeros((instants, recording.size + 1))
        for block in recording.blocks(pieces):
            starts = np.flatnonzero(block.ahead)
            rows = pooling.instant(block.frame[starts])
            low, steps = rows.min(), np.diff(block.state[:, recording.noisy], axis=0)[starts]
            for column, weights in enumerate([*steps.T, None]):
                sums[low : rows.max() + 1, column] += np.bincount(rows - low, weights)
        return sums

    sums = sum(recording.in_parts(total, "measuring B"), np.zeros(()))
    counts = sums[:, -1]
    known = np.flatnonzero(counts >= min(2, counts.max()))
    mean = [np.interp(np.arange(instants), known, s[known] / counts[known]) for s in sums.T[:-1]]
    return Trend(pooling, np.column_stack(mean), counts)
