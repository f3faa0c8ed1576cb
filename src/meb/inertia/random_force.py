"""The random force that a fit leaves in each window, and its strength B.

It is an average over a few frames, so neighbouring windows are correlated in a known way. Errors
of position and the camera's exposure add correlations of other shapes, which tells them apart.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from meb.arrays import Array, Indices
from meb.inertia.force_fit import ForceFit, chance_of
from meb.inertia.propagator import NODES
from meb.inertia.windows import Windows

OVERLAP = 3  # Windows that are this many apart share nothing.
_LAGS = 10  # Those beyond the overlap are zero, but their noise tells of the others' noise.
_FEWEST_PAIRS = 0.1  # A lag is used if this share of the windows reach it.
_BLURRED = 0.003  # The chance below which an exposure is allowed for.


@dataclass(frozen=True)
class RandomForce:
    """One column a window, group after group."""

    values: Array  # (M, n)
    position: Array  # As the past foresaw it, (M, n).
    velocity: Array  # Of the past, (M, n).
    frame: Indices
    track: Indices
    edges: Indices  # Where each group begins, and the last ends; (J + 1,).

    def products(self, a: Array, b: Array) -> Array:
        """Return each group's Σ aᵢ bⱼ, (J, A, B), from (A, n) and (B, n)."""
        return np.array([a[:, i:j] @ b[:, i:j].T for i, j in pairwise(self.edges)])


def measure_random_force(parts: list[Indices], windows: Windows, fit: ForceFit) -> RandomForce:
    """Return what the fit leaves unexplained in these groups of pieces."""
    weights, size = fit.propagator.residual(fit.force), len(fit.force)
    columns, counts = [(*np.empty((3, size, 0)), *np.empty((2, 0), np.int64))], []
    for pieces in parts:
        counts.append(0)
        for points in windows.read(pieces, len(fit.basis.functions)):
            if len(starts := windows.starts(points)):
                values = weights @ windows.equation(fit.basis, points, starts)
                columns.append((values, *windows.past(points, starts), points.track[starts]))
                counts[-1] += len(starts)
    joined = [np.concatenate(column, axis=-1) for column in zip(*columns, strict=True)]
    values, position, velocity, frame, track = joined
    return RandomForce(values, position, velocity, frame, track, np.cumsum([0, *counts]))


@dataclass(frozen=True)
class Bath:
    """The noise, as (M, M) matrices."""

    diffusion: Array  # B
    errors: Array  # Each group's part in the error of B, (J, M, M).
    position_error: Array  # Its covariance.
    blur: Array  # B if each exposure lasts a whole frame, and zero if it is brief.
    apparent: Array  # B from lags up to 0, 1, ... windows with no model of the instrument; (L, M).
    lingering: Array  # The correlations at lags beyond the overlap, (L − OVERLAP, M, M).
    lingering_errors: Array


def measure_bath(force: RandomForce, windows: Windows, fit: ForceFit) -> Bath:
    """Fit the covariances of the random force, by generalised least squares."""
    covariances, parts, counts = _covariances(force, windows.width)
    size, lags = len(force.values), len(counts)
    upper, own = np.triu_indices(size), np.diagonal(covariances, axis1=1, axis2=2).T
    white = np.array([_whitener(own[i], own[j], counts) for i, j in zip(*upper, strict=True)])

    def whitened(table: Array) -> Array:
        """From (n, lags, M, M) to (n, independent numbers)."""
        symmetric = (table + table.mT)[..., upper[0], upper[1]]
        return np.einsum("pkl,nlp->npk", white, symmetric).reshape(len(table), -1)

    shapes = _shapes(windows, fit, lags)
    design = [
        whitened(s[upper] + (s * (1 - np.eye(size))[..., None, None, None])[upper[::-1]])
        for s in shapes
    ]
    data = whitened(np.concatenate([covariances[None], parts]))

    def solve(kinds: int) -> Array:
        found = np.zeros((len(data), 3, size, size))
        entries = np.linalg.lstsq(np.vstack(design[:kinds]).T, data.T)[0].T
        for rows, columns in (upper, upper[::-1]):
            found[:, :kinds, rows, columns] = entries.reshape(len(data), kinds, -1)
        return found

    found = solve(3 if lags >= OVERLAP else 2)
    blur = np.diagonal(found[:, 2], axis1=1, axis2=2)
    if windows.width > 1 or chance_of(blur[0], blur[1:]) > _BLURRED:
        found = solve(2)
    scale = np.sqrt(np.outer(own[:, 0], own[:, 0]))
    apparent = windows.width * (np.cumsum(own.T, axis=0) - own[:, 0] / 2)
    lingering = covariances[OVERLAP:] / scale, parts[:, OVERLAP:] / scale
    return Bath(found[0, 0], found[1:, 0], found[0, 1], found[0, 2], apparent, *lingering)


def _covariances(force: RandomForce, width: int) -> tuple[Array, Array, Array]:
    """Return ⟨r(t + lag) r(t)ᵀ⟩ (L, M, M), the groups' parts in its error, and the pairs (L,)."""
    r, sums, pairs = force.values, [], []
    for lag in range(min(_LAGS, r.shape[1])):
        paired = np.roll(force.frame, -lag) - force.frame == lag * width
        paired &= np.roll(force.track, -lag) == force.track
        if lag > 1 and paired.mean() < _FEWEST_PAIRS:
            break
        sums.append(force.products(np.roll(r, -lag, axis=1) * paired, r))
        pairs.append(np.diff(np.append(0, np.cumsum(paired))[force.edges]))
    totals, counts = np.swapaxes(sums, 0, 1), np.transpose(pairs)[..., None, None]
    count = np.maximum(counts.sum(axis=0), 1)
    mean = totals.sum(axis=0) / count
    return mean, (totals - counts * mean) / count, count.ravel()


def _whitener(a: Array, b: Array, counts: Array) -> Array:
    """Return W with W C Wᵀ = 1, for Bartlett's covariance C of a symmetrised cross-covariance."""
    both = np.convolve(*(np.r_[c[OVERLAP - 1 : 0 : -1], c[:OVERLAP]] for c in (a, b)))
    both, lag = np.pad(both[len(both) // 2 :], (0, 2 * len(counts))), np.arange(len(counts))
    covariance = both[np.abs(lag[:, None] - lag)] + both[lag[:, None] + lag]
    covariance += np.diag(a[0] * b[0] * (counts[0] / counts - 1))  # Pairs that gaps took away.
    sizes, directions = np.linalg.eigh(covariance)
    return (directions / np.sqrt(sizes.clip(1e-4 * sizes[-1] + 1e-300))).T


def _shapes(windows: Windows, fit: ForceFit, lags: int) -> list[Array]:
    """Return the covariances (M, M, L, M, M) due to each entry of B, the error, and the blur."""

    def smoothed(series: Array, weights: Array) -> Array:
        return np.apply_along_axis(np.convolve, 0, series, weights)

    def covariance(response: Array, nodes: int) -> Array:
        steps = response.reshape(-1, nodes, *response.shape[1:])
        response = smoothed(steps, windows.weights).reshape(-1, *response.shape[1:])
        out = np.zeros((*response.shape[1:], lags, *response.shape[1:]))
        for lag in range(min(lags, OVERLAP)):
            early = response[lag * windows.width * nodes :]
            out[:, :, lag] = np.einsum("tia,tjb->abij", response[: len(early)], early) / nodes
        return out

    kernel = fit.propagator.kernel
    exposed = smoothed(kernel, np.append(np.full(NODES, 1 / NODES), 0))
    sharp = 2 * covariance(kernel, NODES)
    return [sharp, covariance(fit.propagator.taps, 1), 2 * covariance(exposed, NODES) - sharp]
