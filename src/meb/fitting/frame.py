"""Where the data are: the centre and scale of each variable, and polynomials in time."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from meb.arrays import Array, Indices
from meb.data.groups import Groups

_MARGIN = 1.2  # The longest wave is this much longer than the data, so that its ends do not meet.
_PATH_DEGREE = 5


@dataclass(frozen=True)
class Frame:
    """A sample of the data, and the frame of reference that it suggests."""

    states: Array  # (n, Q)
    frames: Indices  # (n,)
    angles: list[bool]
    path: Array  # Legendre coefficients of the centre against time, (degree + 1, Q).
    span: tuple[float, float]  # The frames that `path` covers.
    scales: Array  # 1 / the longest wavelength, (Q,).

    def centres(self, frames: Array) -> Array:
        """Return the centre at each of these frames, shape (frames, Q)."""
        return _legendre(frames, self.span, len(self.path) - 1) @ self.path


def find_frame(groups: Groups, steady: bool) -> Frame:
    """Return a frame that is fixed, except along variables whose whole cloud travels far."""
    reader = groups.reader
    states, frames = groups.sample(int(np.clip(400_000 // reader.size, 2048, 8192)))
    periods = np.append(reader.periods, np.zeros(states.shape[1] - reader.size))
    span = (float(frames.min()), float(frames.max()) + 1)
    design = _legendre(frames + 0.0, span, 0 if steady else _PATH_DEGREE)
    offset = states.mean(axis=0)
    path = np.linalg.lstsq(design, states - offset)[0]
    fixed, moving = (
        np.quantile(values, [0.001, 0.999], axis=0)
        for values in (states - offset, states - offset - design @ path)
    )
    travels = (np.ptp(moving, axis=0) < 0.5 * np.ptp(fixed, axis=0)) & (periods == 0)
    ends = np.where(travels, moving, fixed)
    path *= travels
    path[0] += offset + ends.mean(axis=0)
    least = 1e-6 * (reader.ensemble.high - reader.ensemble.low)
    wavelength = np.where(periods > 0, periods, _MARGIN * np.maximum(np.ptp(ends, axis=0), least))
    return Frame(states, frames, (periods > 0).tolist(), path, span, 1 / wavelength)


def _legendre(frames: Array, span: tuple[float, float], degree: int) -> Array:
    scaled = np.clip(2 * (frames - span[0]) / (span[1] - span[0]) - 1, -1, 1)
    return legendre.legvander(scaled, degree)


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
