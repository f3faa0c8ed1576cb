"""The paper's dragged particle: Eq. (46), or with a mass Eq. (48)."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import finite, positive
from meb.dynamics import LinearDynamics
from meb.systems.linear import springs


@dataclass(frozen=True)
class DraggedParticle:
    """A particle under the force −stiffness × (x − speed × t); underdamped if it has a mass.

    Any consistent units, with k_B = 1.
    """

    stiffness: float = 1.0
    speed: float = 1.0
    mobility: float = 1.0
    temperature: float = 1.0
    mass: float | None = None

    def dynamics(self) -> LinearDynamics:
        """Return the equation of motion and the starting state."""
        k = np.array([[positive("stiffness", self.stiffness)]])
        pull = k * finite("speed", self.speed)
        return springs(k, self.mobility, self.temperature, self.mass, lambda t: np.outer(t, pull))
