"""Fitting the force and the friction, with the past of each window as instruments.

The random force in a window is uncorrelated with any function of the window's past. Setting those
correlations to zero gives as many equations as unknowns. Least squares would not do: a velocity
taken from the same frames shares their noise, which biases the friction at any time step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from meb.arrays import Array, Indices
from meb.fitting.quadratic import orthonormaliser
from meb.inertia.force_basis import ForceBasis
from meb.inertia.propagator import Propagator, propagate
from meb.inertia.windows import Windows
from meb.trajectories.groups import Groups, stderr

DIFFERENCES = 3  # Of positions one, two and three frames to either side.
_ROUNDS, _SETTLED = 25, 0.01  # Of Newton's method; its last step, in standard errors.
_FASTEST = 6.0  # Γ and √K a frame, beyond which the search has lost its way.
_BY_CHANCE = 0.005  # A term that chance would show this rarely is taken into the model.


class UnresolvedError(Exception):
    """No equation with inertia fits the data."""


@dataclass(frozen=True)
class Moments:
    """Sums of J groups. The Z instruments are the velocities of the past, then its φ."""

    basis: ForceBasis
    products: Array  # Of the equation's terms and the instruments, (J, 3F + 2M, Z).
    instrument_gram: Array  # (Z, Z)
    windows: Array  # How many, (J,).
    gram: Array  # ⟨φ φᵀ⟩, (F, F)
    currents: Array  # Σ φ(x) (x₊ₙ − x₋ₙ) / 2n, (J, DIFFERENCES, M, F)
    points: Array  # In that sum, (J,).


def take_moments(groups: Groups, windows: Windows, basis: ForceBasis) -> Moments:
    """Read the data once."""
    size, count = groups.recording.size, len(basis.functions)

    def sums(pieces: Indices) -> list[Array]:
        shapes = [(3 * count + 2 * size, size + count), (size + count,) * 2, (), (count, count)]
        totals: list[Array] = [np.zeros(s) for s in [*shapes, (DIFFERENCES, size, count), ()]]
        for points in windows.read(pieces, count, reach=2 * DIFFERENCES):
            if not len(starts := windows.starts(points)):
                continue
            x, values = points.x, basis(points.x, points.frame)
            foreseen, velocity, frames = windows.past(points, starts)
            instruments = np.vstack([velocity, basis(foreseen, frames)])
            totals[0] += windows.terms(values, x, starts) @ instruments.T
            totals[1] += instruments @ instruments.T
            totals[2] += len(starts)
            middle = np.flatnonzero(points.ahead >= 2 * DIFFERENCES) + DIFFERENCES
            values = values.take(middle, axis=1)
            totals[3] += values @ values.T
            for n in range(1, DIFFERENCES + 1):
                moves = x.take(middle + n, axis=1) - x.take(middle - n, axis=1)
                totals[4][n - 1] += moves @ values.T / (2 * n)
            totals[5] += len(middle)
        return totals

    products, grams, counts, gram, currents, points = map(
        np.array, zip(*groups.each(sums, "fitting the force"), strict=True)
    )
    gram = gram.sum(axis=0) / max(1, points.sum())
    return Moments(basis, products, grams.sum(axis=0), counts, gram, currents, points)


@dataclass(frozen=True)
class ForceFit:
    """Γ and the force's coefficients side by side, (M, M + F), and the groups' parts in errors.

    `unused` are the correlations of the random force with all the instruments, (M, Z), made
    orthonormal in their order; `unused_errors` are the groups' parts in them.
    """

    moments: Moments
    rung: int
    coupled: bool  # Whether Γ has entries off its diagonal.
    values: Array
    errors: Array
    unused: Array
    unused_errors: Array

    @cached_property
    def basis(self) -> ForceBasis:
        """The functions that were used."""
        return self.moments.basis.up_to(self.rung)

    @property
    def friction(self) -> Array:
        """Γ, (M, M)."""
        return self.values[:, : len(self.values)]

    @property
    def friction_errors(self) -> Array:
        """(J, M, M)"""
        return self.errors[..., : len(self.values)]

    @property
    def force(self) -> Array:
        """The coefficients of f, (M, F)."""
        return self.values[:, len(self.values) :]

    @cached_property
    def propagator(self) -> Propagator:
        """That of the fitted friction and the best linear force."""
        return propagate(self.force @ linear_part(self.moments, self.rung), self.friction)

    @property
    def wants_more(self) -> bool:
        """Whether the functions of some higher rung show in the random force."""
        size, sizes = len(self.values), self.moments.basis.sizes
        rungs = [slice(size + sizes[self.rung], size + end) for end in sizes[self.rung + 1 :]]
        return any(
            chance_of(self.unused[:, r], self.unused_errors[..., r]) < _BY_CHANCE for r in rungs
        )


def linear_part(moments: Moments, rung: int) -> Array:
    """Return the slopes (F, M) of the best linear fit to each function; none along an angle."""
    count, linear = moments.basis.sizes[rung], moments.basis.linear
    rows = [0, *linear.values()]
    slopes = np.zeros((count, len(moments.basis.periods)))
    fitted = np.linalg.lstsq(moments.gram[np.ix_(rows, rows)], moments.gram[rows, :count])[0]
    slopes[:, list(linear)] = fitted[1:].T
    return slopes


def fit_force(
    moments: Moments, rung: int, coupled: bool = False, rate: Array | None = None
) -> ForceFit:
    """Solve for the force of one rung, and for Γ unless its diagonal `rate` is given."""
    size, every, count = len(moments.basis.periods), len(moments.gram), moments.basis.sizes[rung]
    rows = np.r_[:count, every : every + count, 2 * every : 2 * every + count, -2 * size : 0]
    products, slopes = moments.products[:, rows], linear_part(moments, rung)
    total, shares = products.sum(axis=0), moments.windows / moments.windows.sum()
    # Each unknown has its own equation: a coordinate's random force, times one instrument.
    free = np.ones((size, size + count), bool)
    free[:, :size] = (np.eye(size, dtype=bool) | coupled) & (rate is None)
    equations = np.pad(free, ((0, 0), (0, every - count)))
    sizes = np.sqrt(np.diag(moments.instrument_gram)[: size + count] / moments.windows.sum())
    nudge = 1e-6 * (sizes[:size, None] ** 2 / (sizes + 1e-300))[free]  # A millionth of v² / x.
    nudges = np.zeros((1 + free.sum(), *free.shape))
    nudges[1:, free] = np.diag(nudge)

    values = _short_step_fit(total, free, np.zeros(size) if rate is None else rate)
    for _ in range(_ROUNDS):
        friction, force = np.split(values + nudges, [size], axis=-1)
        slope = force @ slopes
        rates = np.append(np.linalg.eigvals(friction[0]), np.linalg.eigvals(slope[0] + 0j) ** 0.5)
        if not np.abs(rates).max() < _FASTEST:
            break
        weights = propagate(slope, friction).residual(force)
        misfit = weights @ total
        jacobian = (misfit[1:] - misfit[0]) / nudge[:, None, None]
        parts = weights[0] @ products - shares[:, None, None] * misfit[0]
        wanted = np.vstack([misfit[0][equations], parts[:, equations]])
        changes = -_solve(jacobian[:, equations].T, wanted.T).T
        values[free] += changes[0]
        if (np.abs(changes[0]) <= _SETTLED * stderr(changes[1:])).all():
            errors = np.zeros((len(parts), *free.shape))
            errors[:, free] = changes[1:]
            left = np.concatenate([misfit[:1], parts]) + np.tensordot(changes, jacobian, 1)
            left = left @ orthonormaliser(moments.instrument_gram).T
            return ForceFit(moments, rung, coupled, values, errors, left[0], left[1:])
    raise UnresolvedError


def _short_step_fit(total: Array, free: Array, rate: Array) -> Array:
    """Return the start of the search: the solution of D₂x + Γ D₁x = f."""
    size, columns = free.shape
    regressors = np.vstack([-total[-2 * size : -size], total[: columns - size]])[:, :columns]
    values = np.eye(size, columns) * rate[:, None]
    for i, own in enumerate(free):
        target = total[i - size, :columns] - values[i] @ regressors
        values[i, own] = _solve(regressors[np.ix_(own, own)].T, target[own, None])[:, 0]
    return values


def _solve(matrix: Array, targets: Array) -> Array:
    """Solve a system whose rows and columns differ widely in size."""
    columns = np.linalg.norm(matrix, axis=0) + 1e-300
    rows = np.linalg.norm(matrix / columns, axis=1, keepdims=True) + 1e-300
    return np.linalg.lstsq(matrix / columns / rows, targets / rows, 1e-11)[0] / columns[:, None]


def chance_of(values: Array, errors: Array) -> float:
    """Return the chance of values this far from zero, given the groups' parts (J, ...) in them."""
    if not values.size:
        return 1.0
    sizes = stderr(errors).ravel() + 1e-300
    parts = errors.reshape(len(errors), -1) / sizes
    overlaps = parts @ parts.T
    # Satterthwaite's count of independent values, from the overlaps of different groups.
    squares = np.sum(overlaps**2) - np.sum(np.diag(overlaps) ** 2)
    freedom = np.clip(values.size**2 / (squares + 1e-300), 1, values.size)
    ratio = np.mean((values.ravel() / sizes) ** 2)
    return float(fdtrc(freedom, (len(errors) - 1) * np.sqrt(freedom), ratio))


def climb(groups: Groups, windows: Windows, ladder: ForceBasis) -> list[ForceFit]:
    """Return the fit of each rung, up to the first that leaves nothing for higher ones.

    Γ is diagonal and free. The data are read again whenever the top of what was summed is reached.
    """
    fits: list[ForceFit] = []
    top, moments = -1, None
    for rung in range(len(ladder.sizes)):
        if moments is None or top == rung < len(ladder.sizes) - 1:
            top = max(2, rung + 1)  # The cubic terms are always looked at.
            moments = take_moments(groups, windows, ladder.up_to(top))
        try:
            fits.append(fit_force(moments, rung))
        except UnresolvedError:
            if rung >= 2:
                break
            continue
        if not fits[-1].wants_more:
            break
    if not fits:
        raise UnresolvedError
    return fits
