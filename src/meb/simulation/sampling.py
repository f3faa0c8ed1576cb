"""Running the integrator over an ensemble, whole or block by block."""

from collections.abc import Iterator
from typing import Literal, overload

import numpy as np

from meb.arrays import Array, count, count_steps
from meb.compute.streams import fill_normal, open_streams
from meb.compute.threads import in_threads, serial_blas
from meb.dynamics import LinearDynamics, System
from meb.errors import InputError
from meb.simulation.integrator import integrate
from meb.simulation.tabulation import choose_substeps, starting_state, tabulate

_VALUES_A_TILE = 1280  # Lanes × variables: a step then works on 50 kB, which stay in the cache.
_TILES_A_TASK = 16  # By judgement, enough work to outweigh handing a task to a thread.


class Simulation:
    """An endless ensemble of one system, of which any range of trajectories can be drawn."""

    def __init__(
        self, system: System, dt: float, duration: float, seed: int, substeps: int | None = None
    ) -> None:
        if not hasattr(system, "dynamics") or isinstance(system, type):
            raise InputError(f"{system!r} is not a system. Pass one such as meb.Chain(beads=5).")
        dynamics = system.dynamics()
        asked = None if substeps is None else count("substeps", substeps)
        self.steps = count_steps(dt, duration)
        self.seed = count("seed", seed, least=0)
        self.substeps = choose_substeps(dynamics, dt, duration, asked)
        self.equation = tabulate(dynamics, dt / self.substeps, self.steps * self.substeps)
        self.start = starting_state(dynamics)
        self.variables = self.equation.variables
        self.underdamped = isinstance(dynamics, LinearDynamics) and bool(dynamics.relaxation_rate)

    def draw(self, first: int, last: int) -> tuple[Array, Array | None]:
        """Return positions and velocities (or None) of the trajectories first to last − 1."""
        size = self.variables
        try:
            out = np.empty((last - first, self.steps + 1, size))
        except (MemoryError, ValueError):
            need = 8e-9 * (last - first) * (self.steps + 1) * size
            raise InputError(
                f"These trajectories need {need:,.0f} GB of memory. Ask for fewer or shorter ones."
            ) from None
        lanes = 32 * max(1, min(8, _VALUES_A_TILE // (32 * size)))

        def run(begin: int) -> None:
            block = out[begin : begin + lanes * _TILES_A_TASK]
            states = open_streams(self.seed, first + begin, len(block))
            normals = np.empty((size + size % 2, len(block)), np.float32)
            fill_normal(states, normals)
            x = self.start(normals[:size].astype(float))
            for k in range(0, len(block), lanes):
                tile = slice(k, k + lanes)
                integrate(
                    self.equation,
                    x[:, tile],
                    states[:, tile].copy(),
                    self.substeps,
                    block[tile],
                )

        with serial_blas():
            list(in_threads(run, range(0, len(out), lanes * _TILES_A_TASK), "simulating"))
        if not np.isfinite(out[:, -1]).all():
            raise InputError("The trajectories ran off to infinity. Is the system confining?")
        return (out[..., : size // 2], out[..., size // 2 :]) if self.underdamped else (out, None)

    def blocks(self, first: int, last: int) -> Iterator[tuple[Array, Array | None]]:
        """Yield what `draw` returns in pieces of about 100 MB."""
        size = max(1, 12_500_000 // ((self.steps + 1) * self.variables))
        for begin in range(first, last, size):
            yield self.draw(begin, min(begin + size, last))


@overload
def simulate(
    system: System,
    trajectories: int,
    dt: float,
    duration: float,
    seed: int = ...,
    *,
    substeps: int | None = ...,
    velocities: Literal[False] = ...,
) -> Array: ...
@overload
def simulate(
    system: System,
    trajectories: int,
    dt: float,
    duration: float,
    seed: int = ...,
    *,
    substeps: int | None = ...,
    velocities: Literal[True],
) -> tuple[Array, Array]: ...
def simulate(
    system: System,
    trajectories: int,
    dt: float,
    duration: float,
    seed: int = 0,
    *,
    substeps: int | None = None,
    velocities: bool = False,
) -> Array | tuple[Array, Array]:
    """Return positions of shape (trajectories, duration / dt + 1, coordinates).

    Args:
        system: such as `meb.Chain()`; see `meb.systems`. It starts in its stationary state.
        trajectories: how many. Trajectory n depends only on the seed and on n.
        dt: time between recorded frames, in the system's unit.
        duration: time of the last frame.
        seed: any whole number from 0 up.
        substeps: integration steps a frame. Default: enough for the fastest relaxation.
        velocities: for a system with mass, return (positions, velocities), of equal shape.
    """
    simulation = Simulation(system, dt, duration, seed, substeps)
    if velocities and not simulation.underdamped:
        raise InputError("An overdamped system has no velocities. Give it a mass.")
    x, v = simulation.draw(0, count("trajectories", trajectories))
    return (x, v) if velocities and v is not None else x
