"""The paper's harmonic chain, Eq. (50)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import count, finite, positive
from meb.dynamics import LinearDynamics
from meb.systems.linear import springs


@dataclass(frozen=True)
class Chain:
    """Beads joined by springs, with one end at a wall and the other in a trap that moves.

    Positions are displacements from rest, in any consistent units with k_B = 1.

    Attributes:
        beads: the number of coordinates.
        stiffness: of every spring and of the trap, force / length.
        speed: of the trap, length / time.
        mobility: one number, one per bead, or a matrix for hydrodynamic coupling.
        temperature: one number or one per bead, as an energy.
    """

    beads: int = 5
    stiffness: float = 5.0
    speed: float = 5.0
    mobility: ArrayLike = 1.0
    temperature: ArrayLike = 1.0

    def dynamics(self) -> LinearDynamics:
        """Return the equation of motion and the starting state."""
        size, k = count("beads", self.beads), positive("stiffness", self.stiffness)
        matrix = k * (2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1))
        pull = k * finite("speed", self.speed) * np.eye(size)[-1]
        return springs(matrix, self.mobility, self.temperature, force=lambda t: np.outer(t, pull))
