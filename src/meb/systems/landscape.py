"""Any force in one dimension, as a polynomial or a table of free energy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from meb.arrays import Array, numbers, positive
from meb.dynamics import LineDynamics
from meb.errors import InputError
from meb.systems.protocol import increasing, through_points


@dataclass(frozen=True)
class Landscape:
    """Overdamped motion between two reflecting walls, in any consistent units.

    Give either `force` and `walls`, or `positions` and `free_energy`.

    Attributes:
        force: coefficients of a polynomial in x, constant term first.
        positions: of a table, shape (rows,).
        free_energy: at those positions, shape (rows,); joined by a cubic spline.
        walls: where they stand. Default: at the ends of the table.
        diffusion: D, length² / time.
        thermal_energy: kT, in the unit of `free_energy`, or of force × length.
        times: at which `forces` are given, shape (times,).
        forces: a uniform force that is added; linear between these times, constant outside.
    """

    force: ArrayLike | None = None
    positions: ArrayLike | None = None
    free_energy: ArrayLike | None = None
    walls: ArrayLike | None = None
    diffusion: float = 1.0
    thermal_energy: float = 1.0
    times: ArrayLike | None = None
    forces: ArrayLike | None = None

    def dynamics(self) -> LineDynamics:
        """Return the equation of motion and the starting state."""
        if (self.force is None) == (self.free_energy is None):
            raise InputError("Give either force (a polynomial) or free_energy (a table).")
        energy = positive("thermal_energy", self.thermal_energy)
        table = None if self.free_energy is None else self._table(energy)
        ends = table.x[[0, -1]] if table is not None and self.walls is None else self.walls
        walls = increasing("walls", ends)
        if len(walls) != 2:
            raise InputError("walls must be two numbers.")
        if table is not None and (walls[0] < table.x[0] or walls[1] > table.x[-1]):
            raise InputError("walls must lie within positions; the table is not extrapolated.")
        force = numbers("force", 0 if self.force is None else self.force).ravel()
        if not len(force):
            raise InputError("force is empty. Give at least the constant term.")
        terms = Polynomial(force).convert(domain=walls).coef
        pull = None if self.forces is None else through_points(self.times, "forces", self.forces, 1)

        def polynomial(times: Array) -> Array:
            added = np.zeros((1, 1)) if pull is None else pull(times)
            return (terms + added * np.eye(len(terms))[0]) / energy

        profile = None if table is None else table.derivative()
        diffusion = positive("diffusion", self.diffusion)
        return LineDynamics(walls[0], walls[1], polynomial, diffusion, profile)

    def _table(self, energy: float) -> Any:
        """Return −F(x) / kT, as a spline."""
        from scipy.interpolate import CubicSpline  # Slow to import.

        positions = increasing("positions", self.positions, least=3)
        values = numbers("free_energy", self.free_energy)
        if values.shape != positions.shape:
            raise InputError(f"free_energy needs one value for each of {len(positions)} positions.")
        return CubicSpline(positions, -values / energy)
