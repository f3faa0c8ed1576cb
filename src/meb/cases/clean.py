"""Processes that are recorded as the paper assumes, or through a plain camera."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from meb import systems
from meb.arrays import count
from meb.dynamics import LinearDynamics, LineDynamics, System
from meb.exact import exact_entropy
from meb.simulation.sampling import Simulation

_EXPOSURE_POINTS = 16  # Positions averaged into one blurred frame.


@dataclass(frozen=True)
class Case:
    """A system and how it is recorded, in the system's units.

    Attributes:
        limit: the RMS error of `meb.estimate` that the tests allow, in k_B.
        substeps: integration steps a frame, enough that their error is negligible.
        steady: whether the process is a steady state.
        blurred: whether each point is the mean position over its frame.
        noise: standard deviation of the error added to each point.
    """

    system: System
    dt: float
    duration: float
    trajectories: int
    limit: float
    substeps: int = 4
    steady: bool = False
    blurred: bool = False
    noise: float = 0.0
    is_rate: ClassVar[bool] = False

    def exact(self) -> float:
        """Return the exact EP of one trajectory over `duration`, in k_B."""
        return exact_entropy(self.system, self.duration / 100, self.duration).entropy

    def sample(
        self, seed: int = 0, trajectories: int | None = None, missing: float = 0.0
    ) -> dict[str, Any]:
        """Return one data set, as keyword arguments for `meb.estimate` or `meb.bound`.

        `missing` is the share of points to replace with NaN, at random.
        """
        size = count("trajectories", self.trajectories if trajectories is None else trajectories)
        x, v = self._record(seed, size)
        random = np.random.default_rng([seed, 1])
        if self.noise:
            x += self.noise * random.standard_normal(x.shape)
        if missing:
            x[random.random(x.shape[:2]) < missing] = np.nan
        arguments: dict[str, Any] = {"x": x, "dt": self.dt, "steady": self.steady or None}
        dynamics = self.system.dynamics()
        if isinstance(dynamics, LinearDynamics) and v is not None:
            arguments |= {"velocities": v, "relaxation_rate": dynamics.relaxation_rate}
        if isinstance(dynamics, LineDynamics) and dynamics.periodic:
            arguments["period"] = dynamics.high - dynamics.low
        return arguments

    def _record(self, seed: int, size: int) -> tuple[Any, Any]:
        if not self.blurred:
            return Simulation(self.system, self.dt, self.duration, seed, self.substeps).draw(
                0, size
            )
        # Exposures are centred on the frames, so that the record covers the same stretch of time.
        # The first would begin before t = 0, and is cut to its second half.
        n = _EXPOSURE_POINTS
        fine = Simulation(self.system, self.dt / n, self.duration + self.dt / 2, seed, substeps=1)
        path = fine.draw(0, size)[0]
        starts = np.append(0, np.arange(n // 2, fine.steps, n))
        totals = np.add.reduceat((path[:, 1:] + path[:, :-1]) / 2, starts, axis=1)
        return totals / np.diff(starts, append=fine.steps)[:, None], None


_CHAIN = systems.Chain()
_PAIR = systems.Chain(beads=2, mobility=((1, 0.6), (0.6, 1)))

CASES = {
    "dragged": Case(systems.DraggedParticle(), 0.02, 5, 1000, limit=0.096),
    "chain-few": Case(_CHAIN, 0.01, 1, 100, limit=0.92),
    "chain": Case(_CHAIN, 0.01, 1, 1000, limit=0.275),
    "chain-many": Case(_CHAIN, 0.01, 1, 10_000, limit=0.087),
    "long-chain": Case(systems.Chain(beads=100), 0.01, 1, 1000, limit=0.30),
    "chain-at-rest": Case(systems.Chain(speed=0), 0.01, 1, 1000, limit=0.014),
    "coupled-pair": Case(_PAIR, 0.01, 1, 1000, limit=0.135),
    "stiffening-trap": Case(systems.StiffeningTrap(), 0.005, 1, 1000, limit=0.058),
    "varying-diffusion": Case(systems.VaryingDiffusion(), 0.01, 1, 1000, limit=0.148),
    "bit-erasure": Case(systems.BitErasure(), 0.005, 1, 1000, limit=0.089, substeps=8),
    "soft-hairpin": Case(systems.Hairpin("soft"), 0.0719, 7.19, 1000, limit=0.090, substeps=20),
    "stiff-hairpin": Case(systems.Hairpin("stiff"), 0.0719, 7.19, 1000, limit=0.087, substeps=40),
    "dragged-with-mass": Case(systems.DraggedParticle(mass=1), 0.02, 5, 1000, limit=0.120),
    "stiffening-with-mass": Case(
        systems.StiffeningTrap(growth=4, mass=1), 0.01, 2, 1000, limit=0.086
    ),
    "gyrator": Case(systems.Gyrator(), 0.02, 2000, 1, limit=82, substeps=2, steady=True),
    "ring": Case(systems.Ring(), 0.005, 50, 10, limit=15.2, substeps=2, steady=True),
    "chain-blurred": Case(_CHAIN, 0.01, 1, 1000, limit=0.40, blurred=True),
    "chain-noisy": Case(_CHAIN, 0.01, 1, 1000, limit=0.55, noise=0.07),
}
