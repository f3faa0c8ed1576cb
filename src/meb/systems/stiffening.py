"""A trap that stays put and gets stiffer."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import finite, positive
from meb.dynamics import LinearDynamics
from meb.systems.linear import springs


@dataclass(frozen=True)
class StiffeningTrap:
    """A particle under the force −stiffness × (1 + growth × t) x; underdamped if it has a mass.

    Any consistent units, with k_B = 1.
    """

    stiffness: float = 1.0
    growth: float = 9.0
    mobility: float = 1.0
    temperature: float = 1.0
    mass: float | None = None

    def dynamics(self) -> LinearDynamics:
        """Return the equation of motion and the starting state."""
        k, growth = positive("stiffness", self.stiffness), finite("growth", self.growth)
        return springs(
            np.array([[k]]),
            self.mobility,
            self.temperature,
            self.mass,
            factor=lambda t: 1 + growth * t,
        )
