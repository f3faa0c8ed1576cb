"""What the plot page shows of where, and in which trajectory, entropy is produced."""

from dataclasses import dataclass

from meb.arrays import Array
from meb.results.mode import Mode


@dataclass(frozen=True)
class Picture:
    """In the caller's units. The first four arrays have a row for each of n recorded points."""

    times: Array  # Within the protocol or the cycle; all zero if steady.
    places: Array  # (n, 1 or 2)
    velocities: Array  # Like `places`.
    rates: Array
    axes: tuple[str, ...]  # What the columns of `places` are.
    modes: list[Mode]
    entropies: Array  # Of trajectories, cycles or stretches.
    each: str  # What one of them is.
    running: list[tuple[Array, Array]]  # Times and totals of a few trajectories.
    missing: str = ""  # Why there are no entropies.
