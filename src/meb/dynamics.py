"""The two kinds of Langevin equation, Eq. (1), that can be simulated and solved exactly.

A system describes itself as one of these; the integrator and the exact solvers know nothing else.
A schedule maps times, shape (n,), to n rows of values, or to one row if it never changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial.polynomial import polyval

from meb.arrays import Array

Schedule = Callable[[Array], Array]


@dataclass(frozen=True)
class LinearDynamics:
    """dq = [(A + s(t) A′) q + b(t)] dt + √(2B) dW, from a Gaussian state: Eq. (29) or (31).

    If `relaxation_rate` (γ/m) is set, q holds the positions, then the velocities. With `cubic`,
    the springs harden: each coordinate, or its velocity, gains a drift −c x³. With `radial`, the
    state gains a drift −r |q|² q.
    Such an equation can be simulated but not solved, and its Gaussian start is not stationary.
    """

    matrix: Array  # A, (Q, Q)
    push: Schedule  # b, (n, Q)
    diffusion: Array  # B of the positions, or of the velocities if there are any, (M, M)
    mean: Array
    covariance: Array
    change: Array | None = None  # A′
    ramp: Schedule | None = None  # s, (n,)
    relaxation_rate: float | None = None
    cubic: Array | None = None  # c, (M,)
    radial: float = 0.0  # r

    def matrix_at(self, t: float) -> Array:
        """Return A + s(t) A′."""
        if self.change is None or self.ramp is None:
            return self.matrix
        return self.matrix + self.ramp(np.array([t]))[0] * self.change

    def thermal_force(self, x: Array, t: float) -> Array:
        """Return force / kT at overdamped positions x, both of shape (n, M)."""
        drift = x @ self.matrix_at(t).T + self.push(np.array([t]))
        if self.cubic is not None:
            drift = drift - self.cubic * x**3
        if self.radial:
            drift = drift - self.radial * np.sum(x**2, axis=1, keepdims=True) * x
        return drift @ np.linalg.inv(self.diffusion)


@dataclass(frozen=True)
class LineDynamics:
    """dx = [B f + B′] dt + √(2B) dW, Eq. (29), between reflecting walls or on a circle.

    f is force / kT: a polynomial that changes in time, plus `profile(x)`. The polynomial's variable
    runs from −1 at `low` to 1 at `high`. The process starts in the stationary state of t = 0.
    """

    low: float
    high: float
    polynomial: Schedule  # (n, degree + 1), constant term first
    diffusion: float | Callable[[Array], Array]
    profile: Callable[[Array], Array] | None = None
    periodic: bool = False

    def thermal_force(self, x: Array, t: float) -> Array:
        """Return force / kT at positions x, of any shape."""
        u = (2 * x - self.low - self.high) / (self.high - self.low)
        force = polyval(u, self.polynomial(np.array([t]))[0])
        return force + self.profile(x) if self.profile else force

    def diffusion_at(self, x: Array) -> Array:
        """Return B at positions x, of any shape."""
        return self.diffusion(x) if callable(self.diffusion) else np.full(x.shape, self.diffusion)

    def stationary_density(self, grid: Array, t: float = 0.0) -> Array:
        """Return the density that the force of time t would lead to, with its peak scaled to 1.

        `grid` runs from `low` to `high` in equal steps.
        """
        from scipy.integrate import cumulative_simpson  # Slow to import.

        log_density = work = cumulative_simpson(self.thermal_force(grid, t), x=grid, initial=0)
        if self.periodic:
            # With a current, P(x) ∝ exp(w(x)) ∫ exp(−w) / B over the one turn that begins at x.
            resistance = -work - np.log(self.diffusion_at(grid))
            cells = np.logaddexp(resistance[1:], resistance[:-1])
            behind = np.append(-np.inf, np.logaddexp.accumulate(cells))
            ahead = np.append(np.logaddexp.accumulate(cells[::-1])[::-1], -np.inf)
            log_density = work + np.logaddexp(ahead, behind - work[-1])
        return np.exp(log_density - log_density.max())


Dynamics = LinearDynamics | LineDynamics


class System(Protocol):
    """Anything that `simulate` and `exact_entropy` accept."""

    def dynamics(self) -> Dynamics:
        """Return the equation of motion and the starting state."""
        ...
