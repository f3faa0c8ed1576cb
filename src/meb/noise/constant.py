"""The mean of B from the data, with or without the offset that a camera adds.

The mean squared displacement at lag n is c + 2 B n δt + O(n²). Forces give the higher terms. Error
in the positions makes c positive and motion blur makes it negative. Allowing for c triples the
error of B, so that is done only when c is there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from meb.arrays import Array
from meb.data.screening import refuse_dependent
from meb.errors import InputError
from meb.noise.lags import Lags, fit_weights

_SIGNIFICANT = 3.0


@dataclass(frozen=True)
class Constant:
    """B δt, averaged over the data, in length²."""

    matrix: Array  # (M, M)
    errors: Array  # Each group's part in the error, (J, M, M), or (J, M) if B is taken as diagonal.
    weights: Array  # Of the squared displacements at each lag.
    camera: bool  # Whether there is an offset.
    trusted: bool  # False if B had to be taken from single steps, with no extrapolation.
    readings: Array  # The diagonal by each of the ways to read it, (ways, M).

    @property
    def stderr(self) -> Array:
        """The standard error of `matrix`."""
        spread = stderr(self.errors)
        return spread if spread.ndim == 2 else np.diag(spread)


def stderr(errors: Array) -> Array:
    """Return the standard error that the parts of J groups, shape (J, ...), stand for."""
    return np.sqrt(np.sum(errors**2, axis=0) * len(errors) / (len(errors) - 1))


def critical(z: float, groups: int, tests: int = 1) -> float:
    """Return the t that is as rare, in any of `tests` tries, as z standard deviations."""
    return float(-stdtrit(groups - 1, ndtr(-z) / tests))


def measure_constant(short: Lags, long: Lags, names: tuple[str, ...]) -> Constant:
    """Return the best reading of B δt that the data allow."""
    single = np.array([0.5])
    plain = fit_weights(len(short), tuple(range(1, len(short) + 1)), 1) / 2
    ways = [(short, single), (short, plain)]
    camera = has_offset(long)
    if camera:
        ways += [(long, fit_weights(len(long), tuple(range(n + 1)), 1) / 2) for n in range(1, min(4, len(long)))]
    readings = np.array([lags.diagonal(weights)[0] for lags, weights in ways])
    coupled = short.place.ndim == 2
    refuse_dependent(names, short.matrix(single)[0] if coupled else np.diag(readings[0]))
    smooth = np.abs(readings[1]) < 1e-7 * readings[0]
    if smooth.any():
        raise InputError(
            f"Coordinate {names[int(np.argmax(smooth))]} moves smoothly, with no thermal noise. "
            "If it is the time or the position of a trap, leave it out."
        )
    # From the best way down, take the first that is clearly positive; single steps always are.
    for lags, weights in [*(ways[:1:-1] if camera else ways[1:]), ways[0]]:
        diagonal, errors = lags.diagonal(weights)
        if weights is single or (diagonal > 4 * stderr(errors)).all():
            break
    matrix = np.diag(diagonal)
    if coupled:
        full, full_errors = lags.matrix(weights)
        if _invertible(full, full_errors):
            matrix, errors = full, full_errors
    return Constant(matrix, errors, weights, camera, weights is not single, readings)


def _invertible(matrix: Array, errors: Array) -> bool:
    """Whether B is positive definite, by a margin that its error does not come near."""
    scale = np.diag(matrix) ** -0.5
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    if values[0] <= 1e-9:
        return False
    white = (vectors * values**-0.5).T * scale
    return bool(np.sum((white @ errors @ white.T) ** 2, axis=(0, 2)).max() < 0.15)


def has_offset(lags: Lags) -> bool:
    """Whether the mean squared displacement has a constant term that stiffness cannot explain."""
    if len(lags) < 3:
        return False
    squares = lags.correlation(0)[0]
    if not (squares > 0).all():
        return False
    # A polynomial cannot follow fast relaxation exactly, and so finds a small false offset. Its
    # size goes with the square of the correlation at lag 2, which no camera affects.
    stiffness = np.minimum(lags.correlation(2)[0] / squares, 0) ** 2

    def offset(degree: int) -> tuple[Array, Array]:
        """For each coordinate, and then for their mean."""
        value, errors = lags.diagonal(fit_weights(len(lags), tuple(range(degree + 1)), 0))
        return _with_mean(value / squares), stderr(_with_mean(errors / squares))

    groups, size = len(lags.windows), len(squares)
    chance = np.append(np.full(size, critical(_SIGNIFICANT + 0.5, groups, size)), critical(_SIGNIFICANT, groups))
    cubic, error = offset(min(3, len(lags) - 1))
    found = np.abs(cubic) > np.hypot(chance * error, 10 * _with_mean(stiffness))
    if len(lags) > 4:
        # One more power leaves a true offset as it is, and takes most of a false one away.
        quartic, error = offset(4)
        found &= quartic * np.sign(cubic) > np.abs(cubic) / 2 - 1.5 * error
        agree = np.abs(quartic - cubic) < np.abs(cubic) / 3
        found |= agree & (np.abs(quartic) > np.hypot(chance * error, 3 * _with_mean(stiffness)))
    return bool(found.any())


def _with_mean(values: Array) -> Array:
    return np.concatenate([values, values.mean(axis=-1, keepdims=True)], axis=-1)
