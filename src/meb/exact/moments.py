"""Linear systems stay Gaussian, so their mean and covariance give everything: Appendix B."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline

from meb.arrays import Array, whitening
from meb.dynamics import LinearDynamics
from meb.errors import InputError

_MOST_OUTPUTS = 2001  # By judgement: each holds a covariance, so longer grids are interpolated.


def solve_moments(dynamics: LinearDynamics, times: Array) -> tuple[Array, Array]:
    """Return Eq. (6), shape (times,), and the EP so far by coordinate (times, M), in k_B."""
    if dynamics.cubic is not None or dynamics.radial:
        raise InputError("A cubic force has no exact solution here. Leave it out, or simulate it.")
    size, noisy = len(dynamics.mean), len(dynamics.diffusion)
    noise = np.zeros((size, size))
    noise[-noisy:, -noisy:] = dynamics.diffusion
    white = whitening(dynamics.diffusion)

    def derivative(t: float, state: Array) -> Array:
        mean, covariance = state[noisy : noisy + size], state[noisy + size :].reshape(size, size)
        matrix, push = dynamics.matrix_at(t), dynamics.push(np.array([t]))[0]
        # Eq. (5), J_irr / P = flow + shear · (q − mean). With mass, only friction is irreversible.
        if dynamics.relaxation_rate is None:
            irreversible, flow = matrix, matrix @ mean + push
        else:
            irreversible = -dynamics.relaxation_rate * np.eye(size)[-noisy:]
            flow = irreversible @ mean
        shear = white @ (irreversible + np.linalg.solve(covariance, noise[-noisy:].T).T)
        rates = (white @ flow) ** 2 + np.sum(shear @ covariance * shear, axis=1)
        spreading = matrix @ covariance + noise
        return np.concatenate([rates, matrix @ mean + push, (spreading + spreading.T).ravel()])

    spread = np.sqrt(np.diag(dynamics.covariance))
    scale = np.concatenate([np.ones(noisy), spread, np.outer(spread, spread).ravel()])
    start = np.concatenate([np.zeros(noisy), dynamics.mean, dynamics.covariance.ravel()])
    outputs = np.linspace(0, times[-1], min(len(times), _MOST_OUTPUTS))
    solution = solve_ivp(
        derivative,
        (0, times[-1]),
        start,
        t_eval=outputs,
        rtol=1e-9,
        atol=1e-12 * scale,
        max_step=outputs[1],  # Or a short pulse after a quiet stretch could be stepped over.
    )
    if not solution.success:
        raise InputError(f"The moment equations could not be solved: {solution.message}")
    rates = [derivative(t, state)[:noisy] for t, state in zip(outputs, solution.y.T, strict=True)]
    curve = CubicHermiteSpline(outputs, solution.y[:noisy].T, rates)
    return curve(times, 1).sum(axis=1), curve(times)
