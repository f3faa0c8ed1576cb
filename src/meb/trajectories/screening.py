"""Refusing data from which no estimator could get a meaningful number."""

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.errors import InputError
from meb.trajectories.ensemble import Ensemble


def screen(ensemble: Ensemble) -> None:
    """Raise `InputError` for a coordinate that never changes, or for swapped axes."""
    for name, low, high in zip(ensemble.variables, ensemble.low, ensemble.high, strict=True):
        if low == high:
            raise InputError(f"Coordinate {name} is constant, at {low:g}. Leave it out.")
        if not 1e-100 < high - low < 1e100:
            raise InputError(
                f"Coordinate {name} runs from {low:g} to {high:g}. Change its unit, or mark "
                "placeholders for missing points with NaN."
            )
    corner = ensemble.data[:64, :64, :64]
    frames, size = ensemble.data.shape[1:]
    for axis, what in ((0, "trajectory"), (2, "coordinate"))[: 1 + (size > frames)]:
        if corner.shape[axis] >= 8 and is_smoother_along(corner, axis, share=0.4):
            raise InputError(
                f"x has shape {ensemble.data.shape} and changes less from one {what} to the next "
                "than from one frame to the next, so its axes look swapped. They must be "
                "trajectories × times × coordinates; for a single trajectory, pass x[None]."
            )


def is_smoother_along(x: ArrayLike, axis: int, share: float) -> bool:
    """Whether `x` is less than `share` times as rough along `axis` as along axis 1, its times.

    Successive points of one trajectory are closer than points of two trajectories, so this is the
    sign of swapped axes. A corner of the data is enough to show it.
    """
    values = np.asarray(x, float)
    with np.errstate(all="ignore"):
        return _roughness(values, axis) < share * _roughness(values, 1)


def _roughness(values: Array, axis: int) -> float:
    """The mean squared second difference, which a steady drift does not affect."""
    bends = np.diff(values, 2 if values.shape[axis] > 2 else 1, axis=axis) ** 2
    bends = bends[np.isfinite(bends)]
    return float(bends.mean()) if bends.size > 20 else np.nan  # Fewer would decide by chance.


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
