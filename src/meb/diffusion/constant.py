"""The mean of B from the data, with or without the offset that a camera adds.

The mean squared displacement at lag n is c + 2 B n δt + O(n²). Forces give the higher terms. Error
in the positions makes c positive and motion blur makes it negative. Allowing for c triples the
error of B, so that is done only when c is there.
"""

from dataclasses import dataclass

import numpy as np

from meb.arrays import Array
from meb.diffusion.displacements import Displacements, fit_weights
from meb.diffusion.instrument import Instrument
from meb.diffusion.offset import has_offset, quickness
from meb.diffusion.trend import Trend
from meb.errors import InputError
from meb.trajectories.groups import stderr
from meb.trajectories.screening import refuse_dependent


@dataclass(frozen=True)
class MeanDiffusion:
    """B δt, averaged over the data, in length²."""

    matrix: Array  # (M, M)
    errors: Array  # Each group's part in the error, (J, M, M), or (J, M) if B is taken as diagonal.
    weights: Array  # Of the squared displacements at each lag.
    camera: bool  # Whether there is an offset.
    trend: Trend | None  # To be taken out of the steps.
    delay: int  # Steps from the point at which B is wanted to the start of the displacements.
    trusted: bool  # False if B had to be taken from single steps, with no extrapolation.
    quickness: float  # The variation of B that fast dynamics could feign.
    readings: Array  # The diagonal by each of the ways to read it, (ways, M).
    instrument: Instrument | None = None  # Set if B came from the kicks, not from plain steps.
    unexplained: bool = False  # Whether steps are correlated in a way that no instrument fits.
    lingering: bool = False  # Whether they are so only at long lags, which leaves B as it is.
    weighed: Array | None = None  # The mean of what `weights` give, if it is not `matrix`.

    @property
    def stderr(self) -> Array:
        """The standard error of `matrix`."""
        spread = stderr(self.errors)
        return spread if spread.ndim == 2 else np.diag(spread)


def measure_mean_diffusion(
    short: Displacements, long: Displacements, names: tuple[str, ...]
) -> MeanDiffusion:
    """Return the best reading of B δt that the data allow: the limit in Eqs. (34) and (35)."""
    single = np.array([0.5])
    plain = fit_weights(len(short), tuple(range(1, len(short) + 1)), 1) / 2
    ways = [(short, single), (short, plain)]
    camera = has_offset(long)
    ways += [
        (long, fit_weights(len(long), tuple(range(n + 1)), 1) / 2)
        for n in range(1, min(4, len(long)))
    ]
    readings = np.array([lags.diagonal(weights)[0] for lags, weights in ways])
    coupled = short.place.ndim == 2
    removed = np.mean(long.trend.mean**2, axis=0) if long.trend else 0
    smooth = np.abs(readings[1]) < 1e-9 * (readings[0] + removed)
    if smooth.any():
        raise InputError(
            f"Coordinate {names[int(np.argmax(smooth))]} moves smoothly, with no thermal noise. "
            "If it is the time or the position of a trap, leave it out."
        )
    refuse_dependent(names, short.matrix(single)[0] if coupled else np.diag(readings[0]))
    # From the best way down, take the first that is clearly positive; single steps always are.
    for lags, weights in [*(ways[:1:-1] if camera else ways[1:2]), ways[0]]:
        diagonal, errors = lags.diagonal(weights)
        if weights is single or (diagonal > 4 * stderr(errors)).all():
            break
    matrix = np.diag(diagonal)
    if coupled:
        full, full_errors = lags.matrix(weights)
        if is_invertible(full, full_errors):
            matrix, errors = full, full_errors
    # A point's own error would make B seem to depend on where the point lies.
    delay = int(camera and long.spare)
    return MeanDiffusion(
        matrix,
        errors,
        weights,
        camera,
        long.trend,
        delay,
        weights is not single,
        quickness(long),
        readings,
    )


def is_invertible(matrix: Array, errors: Array) -> bool:
    """Whether B is positive definite, by a margin that its error does not come near."""
    scale = np.diag(matrix) ** -0.5
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    if values[0] <= 1e-9:
        return False
    white = (vectors * values**-0.5).T * scale
    return bool(np.sum((white @ errors @ white.T) ** 2, axis=(0, 2)).max() < 0.15)
