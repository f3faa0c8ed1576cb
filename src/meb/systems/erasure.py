"""Erasing one bit."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import Array, finite, positive
from meb.dynamics import LineDynamics


@dataclass(frozen=True)
class BitErasure:
    """A double well whose barrier is lowered while it is tilted, with mobility and kT of 1.

    The force is −depth × [x³ − (1 − sin φ) x] + tilt × sin² φ, with φ = π t / cycle.
    """

    depth: float = 8.0
    tilt: float = 3.0
    cycle: float = 1.0

    def dynamics(self) -> LineDynamics:
        """Return the equation of motion and the starting state."""
        depth, tilt = positive("depth", self.depth), finite("tilt", self.tilt)
        cycle = positive("cycle", self.cycle)
        # The walls stand where the energy is tens of kT, so that no trajectory meets them.
        wall = 0.5 + (abs(tilt) / depth) ** (1 / 3) / 2 + (120 / depth) ** 0.25

        def polynomial(times: Array) -> Array:
            sine = np.sin(np.pi * times / cycle)
            terms = [tilt * sine**2, depth * (1 - sine), 0 * sine, -depth + 0 * sine]
            return np.column_stack(terms) * wall ** np.arange(4)

        return LineDynamics(-wall, wall, polynomial, diffusion=1.0)
