"""The EP of a steady state with mass: the heat that the baths receive, over their temperatures.

In a steady state Eq. (6) needs no density. With V = ⟨v vᵀ⟩ and the power P = ⟨f vᵀ⟩,

    σ = tr(Γᵀ B⁻¹ Γ V) − tr Γ,    Γ V + V Γᵀ = 2B + P + Pᵀ,

which for separate baths is Σ ⟨fᵢ vᵢ⟩ / Tᵢ, with Tᵢ = Bᵢ / Γᵢ.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, expm, solve_continuous_lyapunov

from meb.arrays import Array, whitening
from meb.fitting.mean_square import ErrorBar
from meb.inertia.force_fit import DIFFERENCES, ForceFit, linear_part
from meb.inertia.law import Law
from meb.inertia.propagator import drift_matrix
from meb.trajectories.groups import stderr

# Central differences over seven points, and over five, from those over 2, 4 and 6 steps.
_SEVEN, _FIVE = np.array([1.5, -0.6, 0.1]), np.array([4, -1, 0]) / 3
_NUDGE = 1e-2  # Of a group's part in the error, to take derivatives.
_RELAXATIONS = 10  # A record as long as so many of its slowest mode counts as confined.


class Terms(NamedTuple):
    """What σ depends on. Leading axes, if any, run over groups."""

    friction: Array  # Γ
    diffusion: Array  # B
    force: Array  # f = force · φ, (M, F)
    currents: Array  # ⟨v φᵀ⟩, (M, F)

    def moved(self, changes: "Terms") -> "Terms":
        """Return the terms after a small share of these changes."""
        return Terms(*(a + _NUDGE * b for a, b in zip(self, changes, strict=True)))


def velocity_moments(terms: Terms) -> Array:
    """Return V, from the balance of kinetic energy."""
    power, one = terms.force @ terms.currents.mT, np.eye(terms.friction.shape[-1])
    loss = np.einsum("...ik,jl->...ijkl", terms.friction, one)
    loss = (loss + loss.swapaxes(-1, -2).swapaxes(-3, -4)).reshape(*power.shape[:-2], one.size, -1)
    gain = (2 * terms.diffusion + power + power.mT).reshape(*loss.shape[:-1], 1)
    return np.linalg.solve(loss, gain).reshape(power.shape)


def entropy_rate(terms: Terms) -> Array:
    """Return σ, in k_B a frame."""
    drag = terms.friction @ velocity_moments(terms) @ terms.friction.mT
    return np.einsum("...ii->...", np.linalg.solve(terms.diffusion, drag) - terms.friction)


@dataclass(frozen=True)
class SteadyEntropy:
    """The EP over one bin of time, with the attributes of a `MeanSquare` that a result reads."""

    total: ErrorBar
    shares: Array  # Of each coordinate, (M,).
    share_errors: Array
    from_diffusion: float = 0.0  # The standard error that B alone causes.
    from_step: float = 0.0  # And the doubt that the time step leaves.

    @property
    def by_bin(self) -> Array:
        """(1, M)"""
        return self.total.value * self.shares[None]

    @property
    def by_component(self) -> ErrorBar:
        """(M,)"""
        value, error = self.total.value, self.total.stderr
        variance = (error * self.shares) ** 2 + (value * self.share_errors) ** 2
        return replace(self.total, value=self.by_bin[0], floor=variance, slope=0 * variance)

    @property
    def in_bins(self) -> ErrorBar:
        """(1,)"""
        return replace(self.total, value=np.array([self.total.value]))

    running = in_bins


def steady_entropy(law: Law, fit: ForceFit, duration: float) -> SteadyEntropy:
    """Return the EP over `duration` frames, for the force of one fit."""
    terms, errors = _terms(law, fit, _SEVEN)
    rate, groups = entropy_rate(terms), len(law.groups)
    each = entropy_rate(terms.moved(errors))
    both = entropy_rate(terms.moved(Terms(*(e[:, None] + e for e in errors))))
    first, second = (each - rate) / _NUDGE, (both - each - each[:, None] + rate) / _NUDGE**2

    # The force and the currents err together. Within a group that is a bias; between groups, it is
    # the noise that remains in equilibrium. The first-order variance holds that noise twice.
    linked = law.groups.linked
    kept = 1 - linked.sum() / groups**2
    bias, floor = np.sum(second * linked) / (2 * kept), np.sum(second**2 * (1 - linked)) / 2
    variance = max(first @ first, first @ linked @ first) / kept - floor
    value, slope = rate - bias, 8 / fit.moments.points.sum()  # The least variance is 8σ / T.
    from_step = abs(entropy_rate(_terms(law, fit, _FIVE)[0]) - rate)
    if law.bath.blur.any():  # An exposure damps a current by (ω δt)² / 12.
        from_step += abs(rate) * np.abs(law.modes).max() ** 2 / 12
    fixed = np.maximum(floor, variance - slope * max(value, 0)) + from_step**2
    total = ErrorBar(
        value * duration, fixed * duration**2, slope * duration, groups - 1, abs(bias) * duration
    )
    only_b = Terms(*(e * (e is errors.diffusion) for e in errors))
    from_diffusion = stderr(entropy_rate(terms.moved(only_b)) - rate) / _NUDGE
    gram = fit.moments.gram[: terms.force.shape[1], : terms.force.shape[1]]
    shares = _shares(terms, gram)
    share_errors = stderr(_shares(terms.moved(errors), gram) - shares) / _NUDGE
    return SteadyEntropy(
        total, shares, share_errors, float(from_diffusion * duration), float(from_step * duration)
    )


def _terms(law: Law, fit: ForceFit, stencil: Array) -> tuple[Terms, Terms]:
    """Return the terms, and each group's part in their errors."""
    moments, (size, count) = fit.moments, fit.force.shape
    sums, points = np.tensordot(stencil, moments.currents[..., :count], (0, 1)), moments.points
    currents = sums.sum(axis=0) / points.sum()
    parts = (sums - points[:, None, None] * currents) / points.sum()
    terms = Terms(fit.friction, law.diffusion, fit.force, currents)
    errors = Terms(fit.friction_errors, law.diffusion_errors, fit.errors[..., size:], parts)
    slopes = linear_part(moments, fit.rung)
    slowest = -np.linalg.eigvals(drift_matrix(fit.force @ slopes, fit.friction)).real.max()
    if slowest * points.sum() < _RELAXATIONS:
        return terms, errors
    missed, nudged = (_missed(t, slopes, stencil) for t in (terms, terms.moved(errors)))
    parts = parts + (nudged - missed) / _NUDGE
    return terms._replace(currents=currents + missed), errors._replace(currents=parts)


def _missed(terms: Terms, slopes: Array, stencil: Array) -> Array:
    """Return what finite differences miss of the currents, as the linearised motion has it."""
    size = slopes.shape[1]
    drift = drift_matrix(terms.force @ slopes, terms.friction)
    pairs = zip(
        drift.reshape(-1, 2 * size, 2 * size), terms.diffusion.reshape(-1, size, size), strict=True
    )
    lagged = np.reshape(
        [solve_continuous_lyapunov(a, -2 * block_diag(0 * b, b)) for a, b in pairs], drift.shape
    )
    missed, step = lagged[..., size:, :size], expm(drift)
    for n in range(1, DIFFERENCES + 1):
        lagged = step @ lagged
        missed = missed - stencil[n - 1] * (lagged - lagged.mT)[..., :size, :size] / (2 * n)
    return missed @ slopes.T


def _shares(terms: Terms, gram: Array) -> Array:
    """Return each coordinate's share of σ, were v Gaussian at each x with one covariance."""
    friction, diffusion = terms.friction, terms.diffusion
    streaming = terms.currents @ np.linalg.pinv(gram, hermitian=True) @ terms.currents.mT
    thermal = velocity_moments(terms) - streaming
    shear, white = friction - diffusion @ np.linalg.inv(thermal), whitening(diffusion)
    squares = friction @ streaming @ friction.mT + shear @ thermal @ shear.mT
    parts = np.abs(np.einsum("...ii->...i", white @ squares @ white.mT)) + 1e-300
    return parts / parts.sum(axis=-1, keepdims=True)
