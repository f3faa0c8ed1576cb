"""Any system of springs, with or without mass, under a tabulated protocol, such as Eq. (B1)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, solve_continuous_lyapunov

from meb.arrays import Array, numbers, positive, positive_definite, square
from meb.dynamics import LinearDynamics, Schedule
from meb.errors import InputError
from meb.systems.protocol import through_points


@dataclass(frozen=True)
class LinearSystem:
    """Force −s(t) K x + f(t) on M coordinates, in any consistent units with k_B = 1.

    It starts in the stationary state of t = 0: equilibrium, if K is symmetric and there is one
    temperature.

    Attributes:
        stiffness: K, shape (M, M), or one number for M = 1.
        mobility: one number, one per coordinate, or a symmetric matrix.
        temperature: one number, or one per coordinate if the mobility is diagonal.
        mass: one number, for underdamped motion; the mobility must then be one number too.
        times: increasing times at which the protocol is given; it is linear between them and
            constant outside.
        forces: f at those times, shape (times, M).
        stiffness_factors: s at those times, shape (times,).
    """

    stiffness: ArrayLike
    mobility: ArrayLike = 1.0
    temperature: ArrayLike = 1.0
    mass: float | None = None
    times: ArrayLike | None = None
    forces: ArrayLike | None = None
    stiffness_factors: ArrayLike | None = None

    def dynamics(self) -> LinearDynamics:
        """Return the equation of motion and the starting state."""
        given = numbers("stiffness", self.stiffness)
        stiffness = square("stiffness", given, len(np.atleast_1d(given)))
        force = factor = None
        if self.forces is not None:
            force = through_points(self.times, "forces", self.forces, len(stiffness))
        if self.stiffness_factors is not None:
            factor = through_points(self.times, "stiffness_factors", self.stiffness_factors, 1)
        return springs(stiffness, self.mobility, self.temperature, self.mass, force, factor)


def springs(
    stiffness: Array,
    mobility: ArrayLike,
    temperature: ArrayLike,
    mass: float | None = None,
    force: Schedule | None = None,
    factor: Schedule | None = None,
) -> LinearDynamics:
    """Return the dynamics under the force −factor(t) × stiffness · x + force(t)."""
    size = len(stiffness)
    mobilities = positive_definite("mobility", square("mobility", mobility, size))
    temperatures = positive_definite("temperature", square("temperature", temperature, size))
    diffusion = positive_definite("mobility × temperature", mobilities @ temperatures)
    if mass is None:
        friction, response, inertia = None, mobilities, np.zeros((size, size))
        restoring = -response @ stiffness
    else:
        if not np.array_equal(mobilities, mobilities[0, 0] * np.eye(size)):
            raise InputError("With a mass, mobility must be one number.")
        friction = 1 / (positive("mass", mass) * mobilities[0, 0])
        diffusion = friction**2 * diffusion
        response = np.kron(np.array([[0], [1 / mass]]), np.eye(size))
        inertia = np.kron([[0, 1], [0, -friction]], np.eye(size))
        restoring = np.kron(np.array([[0, 0], [-1 / mass, 0]]), stiffness)

    def push(times: Array) -> Array:
        return (np.zeros((1, size)) if force is None else force(times)) @ response.T

    initial = inertia + restoring * (1.0 if factor is None else factor(np.zeros(1)).item())
    if np.linalg.eigvals(initial).real.max() >= 0:
        raise InputError(
            "stiffness does not confine the system at t = 0, so it has no stationary state to "
            "start from. Its eigenvalues must be positive."
        )
    noise = block_diag(np.zeros((len(initial) - size,) * 2), diffusion)
    dynamics = LinearDynamics(
        matrix=initial,
        push=push,
        diffusion=diffusion,
        mean=-np.linalg.solve(initial, push(np.zeros(1))[0]),
        covariance=solve_continuous_lyapunov(initial, -2 * noise),
        relaxation_rate=friction,
    )
    if factor is None:
        return dynamics
    return replace(dynamics, matrix=inertia, change=restoring, ramp=lambda t: factor(t).ravel())
