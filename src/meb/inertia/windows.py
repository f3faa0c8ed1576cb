"""Short stretches of a track, each a past and the stretch of motion that follows it.

A window has five parts of k frames. The last three hold a smooth average of the equation of
motion. The first two give a position and a velocity that the random force in that average, and the
errors of its positions, cannot have touched. Noisier positions call for a larger k.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meb.arrays import Array, Indices
from meb.inertia.force_basis import ForceBasis
from meb.trajectories.blocks import Recording
from meb.trajectories.excerpt import Excerpt
from meb.trajectories.pieces import AFTER, BEFORE, cut
from meb.trajectories.runs import LENGTH, TRACK

PARTS = 5
_WIDTHS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
# Successive third differences are correlated by −1/3 under a random force, and by −3/4 under errors
# of position. At this value the errors are nine tenths of their variance.
_NOISIEST = -0.70
_VALUES_A_BLOCK = 200_000  # Of the basis functions; a block then stays in the cache.


class Points(NamedTuple):
    """The points of several pieces, one after the other, and some that follow each piece."""

    x: Array  # In units of the spread, with angles unwrapped; (M, n).
    frame: Indices
    track: Indices
    ahead: Indices  # Steps in sight that follow; 0 for points beyond the piece.


@dataclass(frozen=True)
class Windows:
    """How one recording is cut into windows."""

    recording: Recording
    centre: Array  # (M,), in the caller's units.
    spread: Array
    width: int  # k
    lead: Array  # How far the past's last move is carried on to foresee the position, (M,).

    @property
    def weights(self) -> Array:
        """The weights of the average: three running means of k frames, one after the other."""
        box = np.full(self.width, 1 / self.width)
        return np.convolve(np.convolve(box, box), box)

    def read(self, pieces: Indices, functions: int = 1, reach: int = 0) -> Iterator[Points]:
        """Yield the pieces in blocks, with `reach` more steps in sight, or a window's if more."""
        if not len(pieces):
            return
        reach = max(reach, PARTS * self.width)
        steps = max(8 * reach, _VALUES_A_BLOCK // max(functions, 4))
        for part in cut(pieces, np.arange(steps, pieces[:, LENGTH].sum(), steps)):
            own = part[:, LENGTH].copy()
            part[:, LENGTH] += np.minimum(part[:, AFTER], reach)
            part[:, [BEFORE, AFTER]] = 0
            block, points = self.recording.read(part), part[:, LENGTH] + 1
            ahead = np.repeat(np.cumsum(points) - 1, points) - np.arange(points.sum())
            ahead[ahead <= np.repeat(part[:, LENGTH] - own, points)] = 0
            x = (np.ascontiguousarray(block.state.T) - self.centre[:, None]) / self.spread[:, None]
            yield Points(x, block.frame, np.repeat(part[:, TRACK], points), ahead)

    def starts(self, points: Points) -> Indices:
        """Return the first point of each window."""
        k = self.width
        return np.flatnonzero((points.ahead >= PARTS * k - 1) & (points.frame % k == 0))

    def past(self, points: Points, starts: Indices) -> tuple[Array, Array, Indices]:
        """Return the position that the past foresees, its velocity, and the frame foreseen."""
        k = self.width
        means = running_mean(points.x, k)
        early, late = means.take(starts, axis=1), means.take(starts + k, axis=1)
        move = late - early
        return late + self.lead[:, None] * move, move / k, points.frame[starts] + 7 * k // 2

    def terms(self, values: Array, x: Array, starts: Indices) -> Array:
        """Return the averages of φ, D₁φ, D₂φ, D₁x and D₂x, (3F + 2M, windows), from φ and x."""
        out, row = np.empty((3 * len(values) + 2 * len(x), len(starts))), 0
        for series, with_level in ((values, True), (x, False)):
            smooth, size = series, len(series)
            for _ in range(3):
                smooth = running_mean(smooth, self.width)
            before, now, after = (smooth.take(starts + 2 * self.width + n, 1) for n in range(3))
            if with_level:
                out[:size], row = now, size
            after -= now
            now -= before
            np.add(after, now, out=out[row : row + size])
            out[row : row + size] /= 2
            np.subtract(after, now, out=out[row + size : row + 2 * size])
            row += 2 * size
        return out

    def equation(self, basis: ForceBasis, points: Points, starts: Indices) -> Array:
        """Return `terms` for the functions of a basis."""
        return self.terms(basis(points.x, points.frame), points.x, starts)


def running_mean(values: Array, width: int) -> Array:
    """Return the mean of `width` values from each one on, along the last axis, which shrinks."""
    if width == 1:
        return values
    sums = np.cumsum(values - values[..., :1], axis=-1)
    means = sums[..., width - 1 :].copy()
    means[..., 1:] -= sums[..., :-width]
    return means / width + values[..., :1]


def choose_windows(excerpt: Excerpt) -> Windows:
    """Return the shortest windows in which the random force shows through the errors."""
    recording, x = excerpt.recording, excerpt.positions
    seen = x[:, excerpt.ahead > 0]
    centre = np.where(recording.periods > 0, 0, seen.mean(axis=1))
    spread = np.where(recording.periods > 0, recording.periods / (2 * np.pi), seen.std(axis=1))
    windows = Windows(recording, centre, np.where(spread > 0, spread, 1), 1, np.zeros(len(x)))
    for k in _WIDTHS:
        usable = excerpt.ahead[:, ::k] >= PARTS * k - 1
        if usable.sum() * k < 0.2 * seen.shape[1] or usable.sum() < 2:  # The tracks are too short.
            break
        means = running_mean(x, k)[..., ::k]
        usable = usable[:, : means.shape[2] - PARTS + 1]
        parts = np.array([means[..., n:][..., : usable.shape[1]][:, usable] for n in range(PARTS)])
        move, onward = (d - d.mean(axis=1, keepdims=True) for d in parts[[1, 3]] - parts[[0, 1]])
        lead = np.sum(move * onward, axis=1) / (np.sum(move**2, axis=1) + 1e-300)
        windows = replace(windows, width=k, lead=lead)
        early, late = np.diff(parts, 3, axis=0)
        if (2 * np.sum(early * late, axis=1) >= _NOISIEST * np.sum(early**2 + late**2, 1)).all():
            break
    return windows
