"""A particle driven round a ring."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import finite, positive
from meb.dynamics import LineDynamics


@dataclass(frozen=True)
class Ring:
    """An angle θ, in radians and not wrapped, under the torque `torque + ripple × sin θ`.

    Torques are in kT a radian and `diffusion` in rad² a unit of time. The state is steady.
    """

    torque: float = 2.0
    ripple: float = 1.5
    diffusion: float = 1.0

    def dynamics(self) -> LineDynamics:
        """Return the equation of motion and the starting state."""
        torque, ripple = finite("torque", self.torque), finite("ripple", self.ripple)
        return LineDynamics(
            low=0.0,
            high=2 * np.pi,
            polynomial=lambda t: np.array([[torque]]),
            diffusion=positive("diffusion", self.diffusion),
            profile=lambda angle: ripple * np.sin(angle),
            periodic=True,
        )
