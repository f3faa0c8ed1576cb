"""A dragged particle whose diffusion depends on where it is."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import Array, finite, positive
from meb.dynamics import LineDynamics
from meb.errors import InputError


@dataclass(frozen=True)
class VaryingDiffusion:
    """Force −stiffness × (x − speed × t), with kT = 1 and mobility and B = 1 + contrast × sin x.

    Reflecting walls stand at ± `reach`.
    """

    stiffness: float = 3.0
    speed: float = 3.0
    contrast: float = 0.6
    reach: float = 8.0

    def dynamics(self) -> LineDynamics:
        """Return the equation of motion and the starting state."""
        k, speed = positive("stiffness", self.stiffness), finite("speed", self.speed)
        contrast, reach = finite("contrast", self.contrast), positive("reach", self.reach)
        if abs(contrast) >= 1:
            raise InputError("contrast must lie between −1 and 1, so that B stays positive.")

        def polynomial(times: Array) -> Array:
            return np.column_stack([k * speed * times, np.full_like(times, -k * reach)])

        return LineDynamics(-reach, reach, polynomial, lambda x: 1 + contrast * np.sin(x))
