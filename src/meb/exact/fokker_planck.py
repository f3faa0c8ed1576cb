"""The Fokker–Planck equation, Eq. (3), in one dimension, as a jump process on a fine lattice.

The hopping rates obey local detailed balance, so equilibrium is exact and the lattice's own EP,
Σ (forward − backward) ln(forward / backward), converges to Eq. (6) as the square of the spacing.
"""

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_simpson, solve_ivp
from scipy.special import exprel

from meb.arrays import Array
from meb.dynamics import LineDynamics
from meb.errors import InputError

_EMPTY = 1e-13  # A cell with less probability holds only the solver's error: 10 × its atol.


def solve_fokker_planck(
    dynamics: LineDynamics, times: Array, cells: int = 1600
) -> tuple[Array, Array, Array]:
    """Return the EP rate (times,), the EP so far (times, 1) and the last density (cells,).

    Entropy is in k_B; the cells divide the interval equally, and by default give four digits.
    """
    grid = np.linspace(dynamics.low, dynamics.high, 2 * cells + 1)
    width, faces = grid[2] - grid[0], grid[2::2]  # Face k joins cell k to the next.
    hopping = dynamics.diffusion_at(faces) / width**2
    hopping[-1] *= dynamics.periodic
    following = sparse.eye_array(cells, k=1) + sparse.eye_array(cells, k=1 - cells)
    inflow = (following.T - sparse.eye_array(cells)).tocsr()

    def rates(t: float) -> tuple[Array, Array]:
        work = width * dynamics.thermal_force(faces, t)
        return hopping / exprel(-work), hopping / exprel(work)  # Scharfetter–Gummel.

    def derivative(t: float, p: Array) -> Array:
        right, left = rates(t)
        return inflow @ (right * p - left * np.roll(p, -1))

    def jacobian(t: float, p: Array) -> sparse.sparray:
        right, left = rates(t)
        return inflow @ (sparse.diags_array(right) - sparse.diags_array(left) @ following)

    def entropy_rate(t: float, p: Array) -> float:
        right, left = rates(t)
        used = (p > _EMPTY) & (np.roll(p, -1) > _EMPTY) & (hopping > 0)
        forward, backward = (right * p)[used], (left * np.roll(p, -1))[used]
        return float((forward - backward) @ np.log(forward / backward))

    start = dynamics.stationary_density(grid)[1::2]
    fine = np.linspace(0, times[-1], 2001)
    solution = solve_ivp(
        derivative,
        (0, times[-1]),
        start / start.sum(),
        method="BDF",
        t_eval=fine,
        jac=jacobian,
        rtol=1e-7,
        atol=_EMPTY / 10,
        max_step=times[-1] / 200,
    )
    if not solution.success:
        raise InputError(f"The Fokker–Planck equation could not be solved: {solution.message}")
    rate = np.array([entropy_rate(t, p) for t, p in zip(fine, solution.y.T, strict=True)])
    total = np.interp(times, fine, cumulative_simpson(rate, x=fine, initial=0))
    return np.interp(times, fine, rate), total[:, None], solution.y[:, -1] / width
