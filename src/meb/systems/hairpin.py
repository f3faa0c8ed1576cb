"""The paper's RNA hairpin, Eq. (51), with stand-ins for the force that it does not publish."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array, finite, numbers, positive
from meb.dynamics import LineDynamics
from meb.errors import InputError
from meb.systems.protocol import increasing

# Force coefficients in pN, and D in nm²/ns. Neither is a fit to P5GA: the soft one was chosen to
# behave as the paper describes, the stiff one to show a false plateau in ℓ.
_STAND_INS = {
    "soft": (
        (2.36, 10.27, -37.33, 0.66, 124.72, -90.38, -223.22, 110.77, 211.23, -47.91, -78.16),
        0.5,
    ),
    "stiff": (
        (4.9904, 20.5421, -74.6666, 1.3196, 249.4483, -180.7616,
         -446.4456, 221.5422, 422.4606, -95.8231, -156.3261),
        1.0,
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Hairpin:
    """The end-to-end distance of an RNA hairpin under a growing pull, in nm, ns and pN.

    Attributes:
        force: "soft" or "stiff" for a stand-in, or the coefficients of your own force at t = 0, in
            pN, constant term first, as a polynomial in u, which is −1 and 1 at the walls.
        diffusion: D in nm²/ns. Default: the stand-in's; required with your own force.
        loading_rate: growth of the pull, in pN/ns.
        thermal_energy: kT in pN nm.
        walls: the two reflecting walls, in nm.
    """

    force: ArrayLike = "soft"
    diffusion: float | None = None
    loading_rate: float = 5 / 7.19
    thermal_energy: float = 4.141947
    walls: ArrayLike = (1.01, 9.07)

    def dynamics(self) -> LineDynamics:
        """Return the equation of motion and the starting state."""
        force, diffusion = self.force, self.diffusion
        if isinstance(force, str):
            if force not in _STAND_INS:
                raise InputError(f"force is {force!r}. Give soft, stiff or a list of coefficients.")
            force, default = _STAND_INS[force]
            diffusion = default if diffusion is None else diffusion
        if diffusion is None:
            raise InputError("diffusion is missing. With your own force, give D in nm²/ns.")
        coefficients, walls = numbers("force", force).ravel(), increasing("walls", self.walls)
        if len(walls) != 2 or not len(coefficients):
            raise InputError("walls must be two numbers, and force at least one.")
        rate = finite("loading_rate", self.loading_rate) * np.eye(len(coefficients))[0]
        energy = positive("thermal_energy", self.thermal_energy)

        def polynomial(times: Array) -> Array:
            return (coefficients + np.outer(times, rate)) / energy

        return LineDynamics(walls[0], walls[1], polynomial, positive("diffusion", diffusion))
