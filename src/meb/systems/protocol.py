"""Protocols given as tables."""

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array, numbers
from meb.dynamics import Schedule
from meb.errors import InputError


def increasing(name: str, values: ArrayLike | None, least: int = 2) -> Array:
    """Return `values` as an array, if there are at least `least` and each exceeds the last."""
    array = numbers(name, [] if values is None else values)
    if array.ndim != 1 or len(array) < least or (np.diff(array) <= 0).any():
        raise InputError(f"{name} must be a list of {least} or more increasing numbers.")
    return array


def through_points(times: ArrayLike | None, name: str, values: ArrayLike, width: int) -> Schedule:
    """Return the schedule that joins `values`, shape (times, width), by straight lines."""
    knots, rows = increasing("times", times), numbers(name, values)
    if width == 1 and rows.ndim == 1:
        rows = rows[:, None]
    if rows.shape != (len(knots), width):
        raise InputError(
            f"{name} has shape {rows.shape}. Give {width} number(s) for each of the "
            f"{len(knots)} times."
        )
    return lambda t: np.column_stack([np.interp(t, knots, column) for column in rows.T])
