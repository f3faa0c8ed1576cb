"""Array types, and checks of the numbers that callers pass."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meb.errors import InputError

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, or say that `name` must be a finite number."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, but it is {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, or say that `name` must be positive."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, but it is {number:g}.")
    return number


def count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int; 1e5 is a fine count, 2.5 is not."""
    number = finite(name, value)
    if number < least or number != int(number):
        raise InputError(f"{name} must be a whole number, {least} or more, but it is {value!r}.")
    return int(value)


def count_steps(dt: float, duration: float) -> int:
    """Return duration / dt, which must be a whole number."""
    ratio = positive("duration", duration) / positive("dt", dt)
    if round(ratio) < 1 or abs(ratio - round(ratio)) > 1e-6 * ratio:
        raise InputError(
            f"duration = {duration:g} is {ratio:.6g} steps of dt = {dt:g}. "
            "Change one of them so that the number of steps is whole."
        )
    return round(ratio)


def numbers(name: str, value: Any) -> Array:
    """Return `value` as an array of finite floats, of any shape."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length: {value!r}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array


def square(name: str, value: Any, size: int) -> Array:
    """Return a (size, size) matrix from one number, the diagonal, or the matrix itself."""
    array = numbers(name, value)
    if array.shape in ((), (1,), (size,)):
        return np.eye(size) * array
    if array.shape != (size, size):
        raise InputError(
            f"{name} has shape {array.shape}, but there are {size} coordinates. Give one number, "
            f"one per coordinate, or a {size} × {size} matrix."
        )
    return array


def whitening(diffusion: Array) -> Array:
    """Return W with W B Wᵀ = 1, for B of shape (..., M, M).

    Of all such W it is the one that mixes the coordinates least, whatever their units and order:
    scale each by its own B, then take the symmetric root of what is left.
    """
    scale = np.diagonal(diffusion, axis1=-2, axis2=-1)[..., None, :] ** -0.5
    if _is_diagonal(diffusion):
        return scale * np.eye(diffusion.shape[-1])
    values, vectors = np.linalg.eigh(diffusion * scale * scale.mT)
    return (vectors * values[..., None, :] ** -0.5) @ vectors.mT * scale


def positive_definite(name: str, matrix: Array) -> Array:
    """Return `matrix`, shape (..., M, M), or say that `name` must be positive definite."""
    diagonal = np.diagonal(matrix, axis1=-2, axis2=-1)
    if np.isfinite(matrix).all() and (diagonal > 0).all():
        if _is_diagonal(matrix):
            return matrix
        scaled = matrix / np.sqrt(diagonal[..., None] * diagonal[..., None, :])
        if np.allclose(scaled, scaled.mT, atol=1e-8) and np.linalg.eigvalsh(scaled).min() > 1e-10:
            return matrix
    raise InputError(f"{name} must be positive; as a matrix, symmetric and positive definite.")


def _is_diagonal(matrix: Array) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(np.diagonal(matrix, axis1=-2, axis2=-1))
