"""The random kicks: what is left of each step once the force's part is taken out.

In a Langevin process they are independent. An instrument spreads each over a few frames, and keeps
their sum; so 2 B δt is their covariance summed over all lags. The model is that beyond `memory`
frames this covariance is zero, or falls by the factor `pole` a frame. The force is fitted with the
state of `memory` frames before as instrumental variable, which no filter or noise then biases.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meb.arrays import Array, Indices
from meb.diffusion.drift import DriftTerms
from meb.diffusion.trend import Trend, measure_trend, step_values
from meb.trajectories.groups import Groups
from meb.trajectories.runs import LENGTH

# A slower tail than this, of 7.5 frames, is not taken for an instrument's.
_POLES = np.linspace(0.125, 0.875, 16)
_PRICE = 9.0  # The χ² that a parameter must gain: one false choice in 400.
# Correlations under 0.15% are not told apart, nor is any band trusted that holds under 1% of the
# power: a force that is not linear commutes with a filter only that well.
_MOST_STEPS, _RIDGE = 4e5, 0.01
_MOST_PRODUCTS, _MOST_SUMS = 1.5e10, 2e7  # About a second, and 160 MB.


@dataclass(frozen=True)
class Moments:
    """Sums of z(t) z(t + lag)ᵀ in each of J groups; z is a step, then the terms of the drift."""

    sums: Array  # (J, lags, D, D)
    counts: Array  # (J, lags)
    terms: DriftTerms
    trend: Trend  # The mean of z.

    @cached_property
    def mean(self) -> Array:
        """Over all groups, (lags, D, D)."""
        return self.sums.sum(axis=0) / self.counts.sum(axis=0)[:, None, None]

    @property
    def jackknife(self) -> Array:
        """The mean with each group left out, (J, lags, D, D)."""
        counts = np.maximum(self.counts.sum(axis=0) - self.counts, 1)
        return (self.sums.sum(axis=0) - self.sums) / counts[..., None, None]

    def up_to(self, degree: int) -> "Moments":
        """Return the moments of the terms up to a lower degree."""
        width = self.terms.recording.size + self.terms.up_to(degree)
        trend = replace(self.trend, mean=self.trend.mean[:, :width])
        terms = replace(self.terms, degree=degree)
        return Moments(self.sums[..., :width, :width], self.counts, terms, trend)


def measure_moments(groups: Groups, degree: int, lags: int) -> Moments | None:
    """Return up to `lags` lags, as far as the runs are long; None if under five can be had."""
    terms = DriftTerms(groups.recording, degree)
    width = groups.recording.size + terms.up_to(degree)
    lengths = np.concatenate([pieces[:, LENGTH] for pieces in groups.pieces])
    lags = sum(np.maximum(lengths - n, 0).sum() > 0.2 * groups.steps for n in range(lags))
    lags = min(lags, int(_MOST_SUMS / (len(groups) * width**2)))
    if lags < 5 or groups.steps < 20 * width:
        return None
    share = _MOST_PRODUCTS / (groups.steps * lags * (width + 8) ** 2)
    tracks = share * groups.recording.ensemble.trajectories / len(groups)
    if share < 0.5 and groups.recording.pooling.can_thin(tracks):
        groups = groups.thinned(share)
    recording, trend = (
        replace(groups.recording, margin=lags),
        measure_trend(groups.recording, terms),
    )

    def total(pieces: Indices) -> tuple[Array, Array]:
        sums, counts = np.zeros((lags, width, width)), np.zeros(lags)
        for block in recording.blocks(pieces, width):
            z = trend.deviations(
                step_values(recording, block, terms), block.state, block.frame[:-1]
            )
            ahead, early = block.ahead[:-1], z.copy()
            counts += np.cumsum(np.bincount(ahead, minlength=lags + 1)[::-1])[::-1][1 : lags + 1]
            for lag in range(min(lags, len(z))):
                early[ahead == lag] = 0
                sums[lag] += early[: len(z) - lag].T @ z[lag:]
        return sums, counts

    sums, counts = map(np.array, zip(*groups.each(total, "measuring the instrument"), strict=True))
    return Moments(sums, counts, terms, trend)


def fit_force(moments: Array, size: int, memory: int, pole: Array) -> tuple[Array, Array]:
    """Return the force's coefficients (..., F, M), and the kicks' covariance (..., lags, M, M)."""
    lagged = moments[..., memory, size:, :]
    lagged = lagged - pole[..., None, None] * moments[..., max(memory - 1, 0), size:, :]
    left, ridge = lagged[..., size:], 1e-12 * np.eye(lagged.shape[-2])
    force = np.linalg.solve(left + ridge, lagged[..., :size])
    identity = np.broadcast_to(np.eye(size), (*force.shape[:-2], size, size))
    kick = np.concatenate([identity, -force], axis=-2)[..., None, :, :]
    return force, kick.mT @ moments @ kick


@dataclass(frozen=True)
class KickModel:
    """One model of the kicks' covariance, and how well it does."""

    moments: Moments
    memory: int
    pole: float
    misfit: float  # χ² of the covariances that should vanish, averaged over the coordinates.
    excess: float  # What the χ² of all the entries has beyond chance.

    @property
    def score(self) -> float:
        """Lower is better."""
        parameters = self.memory + bool(self.pole) + 0.5 * (self.moments.terms.degree > 1)
        return self.misfit + self.excess + _PRICE * parameters

    @property
    def fits(self) -> bool:
        """Whether the misfit is within four standard deviations or so of chance."""
        freedom = self.moments.counts.shape[1] - 2 - self.memory
        return self.misfit + self.excess < freedom + 5 * np.sqrt(2 * freedom) + 5

    def chance_part(self, fastest: float) -> Array:
        """Return the error of the summed covariance that the lags beyond the memory betray.

        Those should vanish, and under heavy noise their errors go with those of the first lags. So
        they serve as control variates, with the weights that Bartlett's formula makes best. A force
        that the model missed may correlate them all, by up to the `fastest` relaxation a frame.
        The first row is from all the data and the others are its jackknife; (1 + J, M, M).
        """
        moments, known = self.moments, self.memory + 1
        means = np.concatenate([moments.mean[None], moments.jackknife])
        covariance = fit_force(means, moments.terms.recording.size, self.memory, np.zeros(1))[1]
        lags = np.arange(covariance.shape[1])
        waves = 2 * np.cos(np.outer(np.pi * (np.arange(128) + 0.5) / 128, lags)) - (lags == 0)
        spectra = (waves[:, :known] @ np.diagonal(covariance[0, :known], axis1=1, axis2=2)).clip(0)
        weights = []
        for spectrum in spectra.T:
            scatter = waves * spectrum[:, None] / np.sqrt(64 * moments.counts[:, 0].sum())
            design = np.vstack([scatter, fastest * spectrum[0] * (lags >= known)])
            weights.append(np.linalg.lstsq(design[:, known:], design[:, :known].sum(axis=1))[0])
        each = np.transpose(weights)[:, None, :]
        later = covariance[:, known:]
        return np.sum((each + each.mT) / 2 * (later + later.mT), axis=1)

    def jackknife_poles(self) -> Array:
        """Return the pole with each group left out, by one Gauss–Newton step; (J,)."""
        moments, poles = self.moments, self.pole + np.array([0, 1e-4])
        if not self.pole:
            return np.zeros(len(moments.counts))
        series = _pooled(_filtered(moments, moments.mean, self.memory, poles))
        slope = (series[1] - series[0])[self.memory + 1 :] / 1e-4
        weights = np.linalg.solve(_bartlett(series[0], series[0], self.memory), slope)
        left_out = _pooled(_filtered(moments, moments.jackknife, self.memory, poles[:1]))
        shifts = (left_out - series[0])[:, self.memory + 1 :] @ weights / (slope @ weights)
        return np.clip(self.pole - shifts, -0.5, 0.95)


def best_model(moments: Moments, most_memory: int) -> KickModel:
    """Return the model with the best score, of those that leave several lags to be tested."""
    best = _model(moments, 0, np.zeros(1))
    for memory in range(1, min(most_memory, (moments.counts.shape[1] - 2) // 2) + 1):
        if best.score < _PRICE * memory or (best.fits and memory > best.memory + 2):
            break
        models = [best, _model(moments, memory, np.zeros(1))]
        if moments.counts.shape[1] > memory + 8:
            pole = _model(moments, memory, _POLES, thorough=False).pole
            pole = _model(moments, memory, pole + np.linspace(-0.04, 0.04, 9), False).pole
            if pole < _POLES[-1]:
                models.append(_model(moments, memory, pole + np.linspace(-0.006, 0.006, 7)))
        best = min(models, key=lambda model: model.score)
    return best


def _model(moments: Moments, memory: int, poles: Array, thorough: bool = True) -> KickModel:
    """Return the model with the best of these poles."""
    correlations = _filtered(moments, moments.mean, memory, poles)
    counts, size = moments.counts.sum(axis=0)[memory + 1 : -1], correlations.shape[-1]

    def misfit(values: Array, a: Array, b: Array, samples: Array) -> Array:
        scaled = values[..., memory + 1 :, None] * np.sqrt(samples)[:, None]
        return np.sum(scaled * np.linalg.solve(_bartlett(a, b, memory), scaled), axis=(-2, -1))

    series = _pooled(correlations)
    misfits = misfit(series, series, series, np.minimum(size * counts, _MOST_STEPS))
    n, excess = int(np.argmin(misfits)), 0.0
    if thorough and size > 1:
        entries = np.moveaxis(correlations[n, :, :12, :12], 0, -1)
        own = np.diagonal(entries).T
        every = misfit(entries, own[:, None], own, np.minimum(counts, _MOST_STEPS))
        freedom = every.size * len(counts)
        excess = max(0.0, float(every.sum()) - freedom - 3 * np.sqrt(2 * freedom))
    return KickModel(moments, memory, float(poles[n]), float(misfits[n]), excess)


def _filtered(moments: Moments, means: Array, memory: int, pole: Array) -> Array:
    """Return the correlations of kick(t) − pole × kick(t − 1), whitened; (..., lags − 1, M, M)."""
    c = fit_force(means, moments.terms.recording.size, memory, pole)[1]
    before = np.concatenate([c[..., 1:2, :, :].mT, c[..., :-2, :, :]], axis=-3)
    pole = pole[..., None, None, None]
    filtered = (1 + pole**2) * c[..., :-1, :, :] - pole * (before + c[..., 1:, :, :])
    scale = np.abs(np.diagonal(filtered[..., :1, :, :], axis1=-2, axis2=-1))[..., None] ** -0.5
    filtered *= scale * scale.mT
    values, vectors = np.linalg.eigh(filtered[..., :1, :, :])
    white = vectors * np.maximum(values, 1e-9)[..., None, :] ** -0.5 @ vectors.mT
    return white @ filtered @ white


def _pooled(correlations: Array) -> Array:
    return np.trace(correlations, axis1=-2, axis2=-1) / correlations.shape[-1]


def _bartlett(a: Array, b: Array, memory: int) -> Array:
    """Return N × the covariance of sample correlations beyond `memory`, by Bartlett's formula."""
    lags = a.shape[-1]
    window = np.where(np.arange(lags) <= memory, 2.0, 0.0) - np.eye(lags)[0]
    cosines = np.cos(np.outer(np.arange(lags), np.pi * (np.arange(2 * lags) + 0.5) / (2 * lags)))
    first, second = (np.maximum((c * window) @ cosines, 0) + _RIDGE for c in (a, b))
    by_distance = (first * second) @ cosines.T / (2 * lags)
    tested = np.arange(lags - memory - 1)
    return by_distance[..., np.abs(tested[:, None] - tested)]
