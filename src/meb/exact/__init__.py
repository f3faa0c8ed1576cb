"""The exact entropy production of a system, Eq. (6), with no trajectories."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import Array, count_steps
from meb.dynamics import LinearDynamics, System


@dataclass(frozen=True)
class Exact:
    """Entropy production in k_B, at the frames that `simulate` would record.

    Attributes:
        times: 0, dt, ..., duration; shape (frames,).
        rate: EP per unit time, shape (frames,).
        cumulative_by_coordinate: EP since t = 0, shape (frames, coordinates).
    """

    times: Array
    rate: Array
    cumulative_by_coordinate: Array

    @property
    def cumulative(self) -> Array:
        """EP since t = 0, shape (frames,)."""
        return self.cumulative_by_coordinate.sum(axis=1)

    @property
    def by_coordinate(self) -> Array:
        """Each coordinate's share of `entropy`, shape (coordinates,)."""
        return self.cumulative_by_coordinate[-1]

    @property
    def entropy(self) -> float:
        """EP over the whole duration."""
        return float(self.by_coordinate.sum())


def exact_entropy(system: System, dt: float, duration: float) -> Exact:
    """Return the entropy production (EP) of a system in k_B, solved with no trajectories.

    Args:
        system: such as `meb.Chain()`; see `meb.systems`.
        dt: time between the values, in the system's unit. They do not depend on it.
        duration: time of the last value.
    """
    # SciPy's solvers are slow to import.
    from meb.exact.fokker_planck import solve_fokker_planck
    from meb.exact.moments import solve_moments

    dynamics = system.dynamics()
    times = np.linspace(0, duration, count_steps(dt, duration) + 1)
    if isinstance(dynamics, LinearDynamics):
        return Exact(times, *solve_moments(dynamics, times))
    return Exact(times, *solve_fokker_planck(dynamics, times)[:2])
