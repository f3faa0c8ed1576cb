"""Where the data are: the centre and scale of each variable, and polynomials in time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from meb.arrays import Array, Indices
from meb.data.chunks import Reader
from meb.data.groups import Groups

_MARGIN = 1.2  # The longest wave is this much longer than the data, so that its ends do not meet.
_COVERED = (0.001, 0.999)  # Quantiles that count as the ends of the data.
_PATH_DEGREE = 5


@dataclass(frozen=True)
class Frame:
    """A sample of the data, and the frame of reference that it suggests."""

    states: Array  # (n, Q)
    frames: Indices  # (n,)
    angles: list[bool]
    centre: Array  # (Q,)
    scales: Array  # 1 / the longest wavelength, (Q,).
    first: int
    path: Array | None  # Where the frame is at each time since `first`, (frames, Q), if it moves.

    def shift(self, frames: Indices) -> Array:
        """Return how far the frame has moved at these times, (n, Q); zeros (Q,) if it is fixed."""
        if self.path is None:
            return np.zeros_like(self.centre)
        return self.path.take(frames - self.first, axis=0, mode="clip")


def find_frame(groups: Groups, steady: bool, mean_steps: Array | None) -> Frame:
    """Return a frame that is fixed, except along variables whose whole cloud travels far.

    It then follows a polynomial, or the sum of `mean_steps` (frames − 1, M) if that is much closer.
    """
    reader, ensemble = groups.reader, groups.reader.ensemble
    states, frames = groups.sample(int(np.clip(400_000 // reader.size, 2048, 8192)))
    periods = np.append(reader.periods, np.zeros(states.shape[1] - reader.size))
    first, offset = int(ensemble.spans.min()), states.mean(axis=0)
    ends, path = np.quantile(states - offset, _COVERED, axis=0), None
    for candidate in () if steady else _paths(reader, states - offset, frames - first, mean_steps):
        moving = np.quantile(states - offset - candidate[frames - first], _COVERED, axis=0)
        closer = (np.ptp(moving, axis=0) < 0.5 * np.ptp(ends, axis=0)) & (periods == 0)
        if closer.any():
            ends, path = (
                np.where(closer, moving, ends),
                np.where(closer, candidate, 0 if path is None else path),
            )
    extent = np.maximum(np.ptp(ends, axis=0), 1e-6 * (ensemble.high - ensemble.low))
    scales = 1 / np.where(periods > 0, periods, _MARGIN * extent)
    return Frame(
        states, frames, (periods > 0).tolist(), offset + ends.mean(axis=0), scales, first, path
    )


def _paths(
    reader: Reader, states: Array, frames: Indices, mean_steps: Array | None
) -> Iterator[Array]:
    every = np.arange(np.ptp(reader.ensemble.spans) + 1)
    time = np.clip(2 * (every - frames.min()) / (np.ptp(frames) + 1) - 1, -1, 1)
    smooth = legendre.legval(
        time, np.linalg.lstsq(legendre.legvander(time[frames], _PATH_DEGREE), states)[0]
    ).T
    yield smooth
    if mean_steps is not None:
        exact = smooth.copy()
        exact[:, reader.noisy] = np.cumsum(np.pad(mean_steps, ((1, 0), (0, 0))), axis=0)
        yield exact


def time_polynomials(edges: Array, count: int) -> Array:
    """Return polynomials of degree 0 to count − 1, orthonormal over the cells; (cells, count)."""
    share = np.diff(edges) / (edges[-1] - edges[0])
    time = 2 * np.cumsum(share) - share - 1
    values = np.ones((count, len(share)))
    for n in range(1, count):  # Arnoldi's iteration, which stays accurate at any degree.
        new = time * values[n - 1]
        for _ in range(2):
            new -= (values[:n] @ (share * new)) @ values[:n]
        values[n] = new / np.sqrt(share @ new**2)
    return values.T
