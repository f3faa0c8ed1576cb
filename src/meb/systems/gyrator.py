"""The Brownian gyrator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import finite, positive
from meb.dynamics import LinearDynamics
from meb.systems.linear import springs


@dataclass(frozen=True)
class Gyrator:
    """Two coupled coordinates at two temperatures, circulating in a steady state.

    The force is −[[stiffness, coupling], [coupling, stiffness]] x. Any consistent units, k_B = 1.
    """

    stiffness: float = 1.0
    coupling: float = 0.5
    mobility: float = 1.0
    temperature: ArrayLike = (1.0, 4.0)

    def dynamics(self) -> LinearDynamics:
        """Return the equation of motion and the starting state."""
        k, c = positive("stiffness", self.stiffness), finite("coupling", self.coupling)
        return springs(np.array([[k, c], [c, k]]), self.mobility, self.temperature)
