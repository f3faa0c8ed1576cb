"""What the equation of motion says of three successive positions, at any time step.

Split the force as f = K x + g. The linear equation is solved exactly over two steps, and the
unknown velocity is eliminated. With D₁x = (x₊ − x₋) / 2 and D₂x = x₊ − 2x + x₋, what is left is

    N₂ D₂x + N₁ D₁x − K x = ∫ G(t) [g(t) + √(2B) ξ(t)] dt,    −1 < t < 1,    ∫ G dt = 1.

For short steps N₂ = 1, N₁ = Γ and G = 1 − |t|.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from meb.arrays import Array

NODES = 32  # Of the midpoint rule in a step, which then misses ∫ G² by 0.02%. A power of two.
_TIMES = (np.arange(2 * NODES) + 0.5) / NODES - 1


def drift_matrix(slope: Array, friction: Array) -> Array:
    """Return A of d(x, v)/dt = A (x, v), (..., 2M, 2M), from K and Γ, both (..., M, M)."""
    zero = np.zeros_like(slope)
    return np.block([[zero, zero + np.eye(slope.shape[-1])], [slope, -friction]])


@dataclass(frozen=True)
class Propagator:
    """The terms of the equation above. Leading axes, if any, run over trial parameters."""

    slope: Array  # K, (..., M, M)
    first: Array  # N₁
    second: Array  # N₂
    kernel: Array  # G at the nodes, (..., 2 NODES, M, M)

    def residual(self, force: Array) -> Array:
        """Return the weights that give the random force, for f = force · φ with force (..., M, F).

        They have shape (..., M, 3F + 2M), and multiply φ, D₁φ, D₂φ, D₁x and D₂x. The mean of g is
        taken to be the parabola through its three values.
        """
        odd, even = (
            np.einsum("t,...tij->...ij", weight / NODES, self.kernel)
            for weight in (_TIMES, _TIMES**2 / 2)
        )
        of_positions = [self.first + odd @ self.slope, self.second + even @ self.slope]
        return np.concatenate([-force, -odd @ force, -even @ force, *of_positions], axis=-1)

    @property
    def taps(self) -> Array:
        """The weights of x₋, x and x₊ on the left side, (3, M, M)."""
        half = self.first / 2
        return np.array([self.second - half, -2 * self.second - self.slope, self.second + half])


def propagate(slope: Array, friction: Array) -> Propagator:
    """Return the equation for K and Γ, both of shape (..., M, M)."""
    size = slope.shape[-1]
    half = expm(drift_matrix(slope, friction) / (2 * NODES))
    responses, step = half[..., None, :, size:], half @ half
    while responses.shape[-3] < NODES:  # The state at the end of a step, after a kick before it.
        responses = np.concatenate([step[..., None, :, :] @ responses, responses], axis=-3)
        step = step @ step
    once, twice = step[..., :size, :], step[..., :size, :] @ step
    # x₊ + now x + before x₋ does not depend on the state at the first of the three frames.
    now = -twice[..., size:] @ np.linalg.inv(once[..., size:])
    before = -twice[..., :size] - now @ once[..., :size]
    carried = once + now @ np.eye(size, 2 * size)
    kernel = np.concatenate([carried[..., None, :, :] @ responses, responses[..., :size, :]], -3)
    scale, one = np.linalg.inv(kernel.sum(axis=-3) / NODES), np.eye(size)
    return Propagator(
        slope, scale @ (one - before), scale @ (one + before) / 2, scale[..., None, :, :] @ kernel
    )
