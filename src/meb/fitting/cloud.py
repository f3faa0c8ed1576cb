"""Where the data are: the centre and scale of each variable."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meb.arrays import Array, Indices
from meb.trajectories.blocks import Recording
from meb.trajectories.groups import Groups
from meb.trajectories.pooling import Pooling

_MARGIN = 1.2  # The longest wave is this much longer than the data, so that its ends do not meet.
_COVERED = (0.001, 0.999)  # Quantiles that count as the ends of the data.
_PATH_DEGREE = 5  # Follows a pull, but not the noise of the sample.


@dataclass(frozen=True)
class Cloud:
    """A sample of the data, and the centre and scale that it gives the weights."""

    states: Array  # (n, Q)
    frames: Indices  # (n,)
    angles: list[bool]
    centre: Array  # (Q,)
    scales: Array  # 1 / the longest wavelength, (Q,).
    pooling: Pooling
    path: Array | None  # Where the cloud is at each instant and at the end, if it travels.

    def shift(self, frames: Indices) -> Array:
        """Return how far the cloud has moved at these times, (n, Q); zeros (Q,) if it is fixed."""
        if self.path is None:
            return np.zeros_like(self.centre)
        return self.path.take(self.pooling.instant(frames), axis=0, mode="clip")


def find_cloud(groups: Groups, mean_steps: Array | None) -> Cloud:
    """Return a cloud that is fixed, except along variables in which all of it travels far.

    It then follows a polynomial, or the sum of `mean_steps` (instants, M) if that is much closer.
    """
    recording, ensemble = groups.recording, groups.recording.ensemble
    count = int(np.clip(400_000 // recording.size, 2048, 8192))
    states, frames = recording.sample(count, np.concatenate(groups.pieces))
    periods, instants = recording.state_periods, recording.pooling.instant(frames)
    offset = states.mean(axis=0)
    ends, path = np.quantile(states - offset, _COVERED, axis=0), None
    for candidate in _paths(recording, states - offset, instants, mean_steps):
        moving = np.quantile(states - offset - candidate[instants], _COVERED, axis=0)
        closer = (np.ptp(moving, axis=0) < 0.5 * np.ptp(ends, axis=0)) & (periods == 0)
        if closer.any():
            ends, path = (
                np.where(closer, moving, ends),
                np.where(closer, candidate, 0 if path is None else path),
            )
    extent = np.maximum(np.ptp(ends, axis=0), 1e-6 * (ensemble.high - ensemble.low))
    scales = 1 / np.where(periods > 0, periods, _MARGIN * extent)
    return Cloud(
        states,
        frames,
        (periods > 0).tolist(),
        offset + ends.mean(axis=0),
        scales,
        recording.pooling,
        path,
    )


def _paths(
    recording: Recording, states: Array, instants: Indices, mean_steps: Array | None
) -> Iterator[Array]:
    if not np.ptp(instants):
        return
    pooling = recording.pooling
    every = np.arange(pooling.instants + 1).clip(instants.min(), instants.max() + 1)
    terms = pooling.slow_terms(every, _PATH_DEGREE + bool(pooling.cycle))
    smooth = terms @ np.linalg.lstsq(terms[instants], states)[0]
    yield smooth
    if mean_steps is not None and not pooling.cycle:  # Round a cycle, their sum need not close.
        exact = smooth.copy()
        exact[:, recording.noisy] = np.cumsum(np.pad(mean_steps, ((1, 0), (0, 0))), axis=0)
        yield exact
