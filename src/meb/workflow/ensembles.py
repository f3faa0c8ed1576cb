"""The description of a simulated ensemble that rules pass around, and what it stands for.

It holds `system` (with its `kind`), `trajectories`, `dt`, `duration`, `substeps`, `steady`, and one
of `seeds` for each repeat.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from meb.arrays import Array, count_steps
from meb.dynamics import LinearDynamics, System
from meb.simulation.sampling import Simulation
from meb.systems import BY_NAME
from meb.workflow.records import Record


def system_of(description: Record) -> System:
    """Return the system that `kind` and the other keys describe."""
    return BY_NAME[description["kind"]](**{k: v for k, v in description.items() if k != "kind"})


def simulations(ensemble: Record) -> list[Simulation]:
    """Return each repeat of the ensemble."""
    shared = system_of(ensemble["system"]), ensemble["dt"], ensemble["duration"]
    return [Simulation(*shared, seed, ensemble["substeps"]) for seed in ensemble["seeds"]]


def load(path: str, ensemble: Record) -> Array:
    """Return (repeats, trajectories, frames, variables), from a file that may have more frames."""
    stored = np.load(path, "r")
    return stored[
        :, :, :: (stored.shape[2] - 1) // count_steps(ensemble["dt"], ensemble["duration"])
    ]


def bath_of(ensemble: Record) -> tuple[Array | Callable[..., Any], float | None, float | None]:
    """Return the true B, γ/m (None if overdamped) and period (None unless it is an angle)."""
    dynamics = system_of(ensemble["system"]).dynamics()
    if isinstance(dynamics, LinearDynamics):
        return dynamics.diffusion, dynamics.relaxation_rate, None
    period = dynamics.high - dynamics.low if dynamics.periodic else None
    if callable(dynamics.diffusion):
        return (lambda x, t: dynamics.diffusion_at(x)[..., None]), None, period
    return np.array([[dynamics.diffusion]]), None, period
