"""Refusing data from which no estimator could get a meaningful number."""

import numpy as np

from meb.arrays import Array
from meb.data.ensemble import Ensemble
from meb.errors import InputError


def screen(ensemble: Ensemble) -> None:
    """Raise `InputError` for a coordinate that never changes, or for swapped axes."""
    names = list(ensemble.coordinates)
    names += [f"the velocity of {name}" for name in names if ensemble.velocities is not None]
    for name, low, high in zip(names, ensemble.low, ensemble.high, strict=True):
        if low == high:
            raise InputError(f"Coordinate {name} is constant, at {low:g}. Leave it out.")
        if not 1e-100 < high - low < 1e100:
            raise InputError(
                f"Coordinate {name} runs from {low:g} to {high:g}. Change its unit, or mark "
                "placeholders for missing points with NaN."
            )
    corner = np.asarray(ensemble.data[:64, :64, :64], float)
    in_time = _roughness(corner, 1)
    frames, size = ensemble.data.shape[1:]
    for axis, what in ((0, "trajectory"), (2, "coordinate"))[: 1 + (size > frames)]:
        if corner.shape[axis] >= 8 and _roughness(corner, axis) < 0.4 * in_time:
            raise InputError(
                f"x has shape {ensemble.data.shape} and changes less from one {what} to the next "
                "than from one frame to the next, so its axes look swapped. They must be "
                "trajectories × times × coordinates; for a single trajectory, pass x[None]."
            )


def _roughness(values: Array, axis: int) -> float:
    """The mean squared second difference, which a steady drift does not affect."""
    bends = np.diff(values, min(2, values.shape[axis] - 1), axis=axis) ** 2
    return float(np.nanmean(bends)) if np.isfinite(bends).any() else np.nan


def refuse_dependent(names: tuple[str, ...], squares: Array) -> None:
    """Raise `InputError` if the mean products of steps, `squares` (M, M), are singular."""
    scale = np.sqrt(np.diag(squares))
    if not scale.all():
        raise InputError(
            f"Coordinate {names[int(np.argmin(scale))]} never changes within a trajectory. "
            "Leave it out."
        )
    values, vectors = np.linalg.eigh(squares / np.outer(scale, scale))
    if values[0] < 1e-7:
        involved = np.flatnonzero(np.abs(vectors[:, 0]) > 0.1 * np.abs(vectors[:, 0]).max())
        listed = ", ".join(names[i] for i in involved[:6]) + ", ..." * (len(involved) > 6)
        raise InputError(
            f"Coordinates {listed} move as one: each is a copy or a sum of the others, or there "
            "are too few steps to tell them apart. Leave one of them out."
        )
