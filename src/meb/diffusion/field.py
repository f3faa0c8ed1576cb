"""B as the estimator uses it: a way to whiten steps, and the error that this brings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from meb.arrays import Array, Indices, whitening
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.displacements import local_products
from meb.diffusion.trend import fluctuations
from meb.diffusion.wide_products import whitened_moves
from meb.fitting.cloud import Cloud
from meb.fitting.fit import SMALLEST, Fit, FittedField, fit_field
from meb.fitting.group_sums import Regression
from meb.fitting.mean_square import measure_mean_square
from meb.trajectories.blocks import Block, Recording
from meb.trajectories.functions import Field
from meb.trajectories.groups import Groups

Local = Callable[[Array, Indices], Array]

_LINEAR_RANGE = 0.06  # A smaller RMS variation is corrected to first order, which leaves 0.4%.
_FLOOR, _ROUNDS = 0.2, 4  # A round lowers B by this factor at most, so B can vary about 100-fold.
_MOST_VARYING_ENTRIES = 3  # With more coordinates only the diagonal may vary, to save time.
# Set on the scoreboard, so that checking B costs less than fitting the flow.
_TESTING_BINS, _FITTING_BINS, _EFFORT = 16, 256, 3e7


@dataclass(frozen=True)
class DiffusionField:
    """W with W (B δt) Wᵀ = 1, so that a whitened step has a variance of 2."""

    white: Array  # (M, M), for the mean of B.
    local: Local | None = None  # W at states and frames, (n, M, M), if it varies.
    constant: MeanDiffusion | None = None  # None if B was given.
    leftover: Fit | None = None  # Of W (B δt) Wᵀ − 1, as the data show it.
    settled: bool = True  # False if the rounds of fitting did not catch up with B's variation.
    roughness: Array | float = 0.0  # Mean square of the noise in each entry of a fitted W B Wᵀ.

    def white_at(self, states: Array, frames: Indices) -> Array:
        """Return W, shape (n, M, M) or (1, M, M)."""
        return self.local(states, frames) if self.local else self.white[None]

    def mean(self, cloud: Cloud) -> Array:
        """Return the mean of B δt."""
        root = np.linalg.inv(self.white_at(cloud.states, cloud.frames))
        return np.mean(root @ root.mT, axis=0)

    def whitened_steps(self, block: Block, q: Array) -> Array:
        """Return W δq for the step from each point but the last, shape (points − 1, M)."""
        if self.local is None:
            return whitened_moves(q, self.white)
        white, moves = self.local(block.state, block.frame), np.diff(q, axis=0)
        return np.einsum("nij,nj->ni", white[1:] + white[:-1], moves) / 2


def given_field(diffusion: Array | Field, recording: Recording, cloud: Cloud) -> DiffusionField:
    """Return the noise of a B that the caller supplied."""
    dt = recording.ensemble.dt
    if not callable(diffusion):
        return DiffusionField(whitening(diffusion * dt))

    def matrices(states: Array, frames: Indices) -> Array:
        return diffusion(recording.wrapped(states), frames * dt) * dt

    mean = matrices(cloud.states, cloud.frames).mean(axis=0)
    return DiffusionField(
        whitening(mean), lambda states, frames: whitening(matrices(states, frames))
    )


def measured_field(constant: MeanDiffusion, groups: Groups, cloud: Cloud) -> DiffusionField:
    """Return the noise of the data: constant, unless it is seen to vary with state or time.

    Each round fits what is left after whitening with the last, so the fit is equally good where B
    is small and where it is large.
    """
    noise, least, bins = (
        DiffusionField(whitening(constant.matrix), constant=constant),
        SMALLEST,
        _TESTING_BINS,
    )
    for remaining in reversed(range(_ROUNDS)):
        regression = _leftover_regression(groups.recording, noise, constant)
        margin = noise.local is not None
        fit = fit_field(groups, cloud, regression, bins, _EFFORT, least, margin, _LINEAR_RANGE)
        # If the steps are not understood, nor is any variation of their size.
        if fit.choice == SMALLEST or constant.unexplained:
            break
        energy, duration = measure_mean_square(fit), fit.field.bins.lengths.sum()
        signal, fitted = (
            values.sum(axis=0) / duration for values in (energy.by_bin, energy.fitted)
        )
        # Fast relaxation feigns some variation, and a fit that is mostly noise would do harm.
        clear = signal > np.maximum(max(_LINEAR_RANGE, constant.quickness) ** 2, fitted / 2)
        if not clear.any() or not remaining:
            noise = replace(noise, settled=not clear.any())
            break
        field = replace(fit.field, k=fit.field.k * clear[:, None])
        noise = replace(_refined(noise, field, constant), roughness=clear * (fitted - signal))
        least, bins = fit.choice, _FITTING_BINS
    return replace(noise, leftover=fit)


def varying_entries(constant: MeanDiffusion) -> Indices:
    """Return the rows and columns, shape (entries, 2), of the entries of B that may vary."""
    size = len(constant.matrix)
    coupled = size <= _MOST_VARYING_ENTRIES and constant.errors.ndim == 3
    return np.ascontiguousarray(
        np.argwhere(np.triu(np.ones((size, size))) if coupled else np.eye(size))
    )


def _leftover_regression(
    recording: Recording, noise: DiffusionField, constant: MeanDiffusion
) -> Regression:
    entries, size = varying_entries(constant), recording.size
    i, j = entries.T
    expected = np.eye(size)
    if constant.weighed is not None:
        expected = noise.white @ constant.weighed @ noise.white.T

    def targets(block: Block) -> Array:
        steps = whitened_moves(fluctuations(recording, block, constant.trend), noise.white)
        products = local_products(steps[constant.delay :], constant.weights, entries)
        if noise.local:
            further = noise.local(block.state, block.frame)[: len(products)] @ np.linalg.inv(
                noise.white
            )
            whitened = further @ _matrices(products, entries, size) @ further.mT
            products = np.ascontiguousarray(whitened[:, i, j])
        products -= expected[i, j]
        return products

    own = [recording.own(row) for row in i.tolist()]
    width = size**2 if noise.local else 0
    return Regression(
        "checking B",
        own,
        targets,
        reach=len(constant.weights) + constant.delay,
        values_a_step=width,
    )


def _matrices(values: Array, entries: Indices, size: int) -> Array:
    out = np.zeros((len(values), size, size))
    out[:, entries[:, 0], entries[:, 1]] = out[:, entries[:, 1], entries[:, 0]] = values
    return out


def _refined(noise: DiffusionField, field: FittedField, constant: MeanDiffusion) -> DiffusionField:
    entries, size = varying_entries(constant), len(noise.white)

    def local(states: Array, frames: Indices) -> Array:
        before = noise.white_at(states, frames)
        if len(entries) == size:
            return np.maximum(1 + field(states, frames), _FLOOR)[..., None] ** -0.5 * before
        values, vectors = np.linalg.eigh(_matrices(field(states, frames), entries, size))
        return (vectors * np.maximum(1 + values, _FLOOR)[:, None] ** -0.5) @ vectors.mT @ before

    return replace(noise, local=local)


def effect_on_entropy(noise: DiffusionField, cloud: Cloud, flow: Array) -> tuple[Array, Array]:
    """Return the correction to each coordinate's EP (M,), and the groups' errors (J, M), from B.

    `flow` (n, M) is the whitened mean velocity u at the cloud's sample, scaled so that Σ u² is the
    EP. If the true B is W⁻¹ (1 + ε) W⁻ᵀ, the EP is lower by Σ uᵀ ε u.
    """
    assert noise.constant is not None and noise.leftover is not None
    field, size = noise.leftover.field, flow.shape[1]
    i, j = varying_entries(noise.constant).T
    moments = np.zeros_like(field.k)
    terms = field.functions(cloud.states, cloud.frames) * (flow[:, i] * flow[:, j]).T[:, None]
    np.add.at(moments, field.bins.bin_at(cloud.frames), np.moveaxis(terms, 2, 0))
    owners = np.eye(size)[i] + np.eye(size)[j] * (i != j)[:, None]
    change = -np.sum(field.k * moments, axis=(0, 2)) @ owners
    influence = -np.einsum("jtea,tea->je", noise.leftover.deviations()[1], moments) @ owners

    # The inverse of a noisy matrix is too large on average, by ⟨ε²⟩.
    errors, square = noise.constant.errors, flow.T @ flow
    change -= np.diag(square) * (noise.roughness * np.ones(len(i)) @ owners)
    # With an instrument, the mean of B has its own error, of which the local values know nothing.
    own_error = noise.constant.instrument is not None or noise.constant.unexplained
    variation = np.sqrt(np.mean(field(cloud.states, cloud.frames) ** 2)) if own_error else 0
    feigned = noise.leftover.choice == SMALLEST or variation < noise.constant.quickness
    if own_error and (feigned or noise.constant.unexplained) and not noise.local:
        change, influence = 0 * change, 0 * influence
    if errors.ndim == 2:
        relative = errors * np.diag(noise.white) ** 2
        influence -= own_error * relative * np.diag(square)
        return change - np.diag(square) * np.sum(relative**2, axis=0), influence
    errors = noise.white @ errors @ noise.white.T
    unseen = 1.0 if own_error else (1 - np.eye(size)) * (len(i) == size)
    influence -= np.sum(errors * square * unseen, axis=2)
    return change - np.sum(np.sum(errors @ errors, axis=0) * square, axis=1), influence
