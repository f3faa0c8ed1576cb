"""Mean squared displacements at a few lags, and the combinations of them that give B.

Displacements all start at the same points, so a combination is as valid locally as on average.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array, Indices
from meb.compute.dots import LANES, add_dots, plan_dots
from meb.compute.jit import kernel
from meb.diffusion.trend import Trend, fluctuations, measure_trend
from meb.diffusion.wide_products import NARROW, add_wide_products
from meb.trajectories.blocks import LOOK_AHEAD
from meb.trajectories.groups import Groups
from meb.trajectories.runs import LENGTH

MOST_COUPLED = 128  # With more coordinates only the diagonal of B is measured, to save time.
_PERSISTENT = 0.05  # A correlation of steps above this may come from a strong drift.


@dataclass(frozen=True)
class Displacements:
    """Products of displacements over 1, 2, ... steps, summed in each of J groups."""

    sums: Array  # (J, lags, entries)
    windows: Array  # How many starting points, (J,).
    place: Indices  # Of each entry of the matrix, (M, M); for large M of the diagonal, (M,).
    spare: bool  # Whether many windows could be one step longer.
    trend: Trend | None  # What was taken out of the steps.

    def __len__(self) -> int:
        return self.sums.shape[1]

    def diagonal(self, weights: Array) -> tuple[Array, Array]:
        """Return Σ weights[n] ⟨Δₙ²⟩ (M,), and each group's part in its error (J, M)."""
        return self._combined(weights, np.diag(self.place) if self.place.ndim == 2 else self.place)

    def matrix(self, weights: Array) -> tuple[Array, Array]:
        """Return Σ weights[n] ⟨Δₙ Δₙᵀ⟩ (M, M), and each group's part in its error (J, M, M)."""
        return self._combined(weights, self.place)

    def _combined(self, weights: Array, place: Indices) -> tuple[Array, Array]:
        parts = weights @ self.sums[:, : len(weights)] / self.windows.sum()
        mean = parts.sum(axis=0)
        return mean[place], (parts - np.outer(self.windows / self.windows.sum(), mean))[:, place]

    def correlation(self, lag: int) -> tuple[Array, Array]:
        """Return ⟨δ(t) δ(t + lag)⟩ for each coordinate, as `diagonal` does. Lag 0 is ⟨δ²⟩."""
        return self.diagonal(to_correlations(len(self))[lag])


@cache
def to_correlations(lags: int) -> Array:
    """The matrix that gives the correlations of steps from the mean squared displacements."""
    return np.linalg.inv(from_correlations(lags))


def from_correlations(lags: int) -> Array:
    """The matrix that gives the mean squared displacements from the correlations of steps."""
    n, k = np.arange(1, lags + 1)[:, None], np.arange(lags)
    return np.maximum(n - k, 0) * np.where(k, 2.0, 1.0)


@cache
def fit_weights(lags: int, powers: tuple[int, ...], wanted: int) -> Array:
    """Return the least noisy weights that pick one coefficient of a polynomial in the lag."""
    design = np.arange(1.0, lags + 1)[:, None] ** np.array(powers)
    mixing = from_correlations(lags)  # Those correlations are independent for free diffusion.
    noise = (mixing * np.where(np.arange(lags), 1.0, 2.0)) @ mixing.T
    weighted = np.linalg.solve(noise, design)
    return np.linalg.solve(design.T @ weighted, weighted.T)[powers.index(wanted)]


def measure_displacements(groups: Groups) -> tuple[Displacements, Displacements]:
    """Return displacements over up to three steps, and over as many as the gaps allow.

    If steps persist in their direction, they are measured again about the ensemble's mean path.
    """
    short, long = _measure(groups, None)
    squares, *later = (short.correlation(lag)[0] for lag in range(len(short)))
    if any((correlation > _PERSISTENT * squares).any() for correlation in later):
        return _measure(groups, measure_trend(groups.recording))
    return short, long


def _measure(groups: Groups, trend: Trend | None) -> tuple[Displacements, Displacements]:
    recording, size = groups.recording, groups.recording.size
    lengths = np.concatenate([pieces[:, LENGTH] for pieces in groups.pieces])
    windows = np.array([np.maximum(lengths - n, 0).sum() for n in range(LOOK_AHEAD)])
    longest = int(np.sum(windows[:-1] >= 0.25 * windows[0]))
    spare = bool(windows[longest] >= 0.1 * windows[0])
    reaches = (min(3, longest), longest)
    i = np.arange(size)
    plan, place = (
        plan_dots(np.maximum.outer(i, i), np.minimum.outer(i, i))
        if size <= MOST_COUPLED
        else plan_dots(i, i)
    )

    def total(pieces: Indices) -> list[tuple[Array, int]]:
        sums, counts = [np.zeros((reach, 4 * len(plan))) for reach in reaches], [0, 0]
        x, moves = np.empty((size, LANES + longest)), np.empty((size, LANES))
        for block in recording.blocks(pieces):
            q = fluctuations(recording, block, trend)
            if place.ndim == 2 and size > NARROW:
                counts = list(np.add(counts, add_wide_products(q, block.ahead, place, sums)))
                continue
            for n, out in enumerate(sums):
                counts[n] += _add_products(q, block.ahead, plan, x, moves, out)
        return list(zip(sums, counts, strict=True))

    parts = groups.each(total, "measuring B")
    short, long = (
        Displacements(
            np.array([p[n][0] for p in parts]),
            np.array([p[n][1] for p in parts], float),
            place,
            spare,
            trend,
        )
        for n in range(2)
    )
    return short, long


@kernel
def _add_products(
    state: Array, ahead: NDArray[np.int8], plan: Indices, x: Array, moves: Array, out: Array
) -> int:
    reach, size, windows = len(out), state.shape[1], 0
    for begin in range(0, len(state) - reach, LANES):
        lanes = min(LANES, len(state) - reach - begin)
        tile, room = state[begin:], ahead[begin:]
        for i in range(size):
            for k in range(lanes + reach):
                x[i, k] = tile[k, i]
        for k in range(lanes):
            windows += room[k] >= reach
        for lag in range(reach):
            for i in range(size):
                later = x[i, lag + 1 :]
                for k in range(lanes):
                    moves[i, k] = (room[k] >= reach) * (later[k] - x[i, k])
            add_dots(plan, moves, moves, lanes, out[lag])
    return windows


def local_products(steps: Array, weights: Array, entries: Indices) -> Array:
    """Return Σ weights[n] Δₙyᵢ Δₙyⱼ from each point, for the entries (i, j); (points, entries).

    `steps` are those of y. Only the rows of points that enough steps follow mean anything.
    """
    out = np.zeros((len(steps) + 1, len(entries)))
    _fill_local_products(steps, weights, entries, np.empty((5, LANES + len(weights))), out)
    return out


@kernel
def _fill_local_products(
    steps: Array, weights: Array, entries: Indices, work: Array, out: Array
) -> None:
    a, b, total, along_a, along_b = work[0], work[1], work[2], work[3], work[4]
    reach, count = len(weights), len(out) - len(weights)
    for begin in range(0, count, LANES):
        lanes, tile, target = min(LANES, count - begin), steps[begin:], out[begin:]
        for e in range(len(entries)):
            i, j = np.uint64(entries[e, 0]), np.uint64(entries[e, 1])
            for k in range(lanes + reach - 1):
                a[k], b[k] = tile[k, i], tile[k, j]
            for k in range(lanes):
                total[k] = along_a[k] = along_b[k] = 0.0
            for lag in range(reach):
                weight, later_a, later_b = weights[lag], a[lag:], b[lag:]
                for k in range(lanes):
                    along_a[k] += later_a[k]
                    along_b[k] += later_b[k]
                    total[k] += weight * along_a[k] * along_b[k]
            for k in range(lanes):
                target[k, e] = total[k]
