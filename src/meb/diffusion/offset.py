"""Telling a camera from fast dynamics, by the mean squared displacement at the first few lags.

Error in the positions and motion blur add a constant to it. A polynomial cannot follow fast
relaxation or oscillation exactly, and so finds a small false constant; but how large that can be
shows in the correlations of steps beyond lag 1, which no camera affects.
"""

import numpy as np

from meb.arrays import Array
from meb.diffusion.displacements import Displacements, fit_weights
from meb.trajectories.groups import critical, stderr

_SIGNIFICANT = 3.0  # Standard deviations: a false camera in about one clean data set of 300.


def has_offset(lags: Displacements) -> bool:
    """Whether one coordinate, or their mean, has a constant that the dynamics cannot explain."""
    squares = lags.correlation(0)[0]
    if len(lags) < 3 or not (squares > 0).all():
        return False
    groups, size = len(lags.windows), len(squares)
    alone, together = critical(_SIGNIFICANT + 0.5, groups, size), critical(_SIGNIFICANT, groups)
    chance, doubt = np.append(np.full(size, alone), together), _false_offset(lags)

    def offset(degree: int) -> tuple[Array, Array]:
        value, errors = _relative(
            lags, lags.diagonal(fit_weights(len(lags), tuple(range(degree + 1)), 0))
        )
        return value, stderr(errors)

    cubic, error = offset(min(3, len(lags) - 1))
    found = np.abs(cubic) > np.hypot(chance * error, doubt)
    if len(lags) > 4:
        # One more power leaves a true offset as it is, and takes most of a false one away.
        quartic, error = offset(4)
        found &= quartic * np.sign(cubic) > np.abs(cubic) / 2 - 1.5 * error
        agree = np.abs(quartic - cubic) < np.abs(cubic) / 4
        found |= agree & (np.abs(quartic) > np.hypot(chance * error, doubt / 2))
    return bool(found.any())


def quickness(lags: Displacements) -> float:
    """Return about the relative error that fast dynamics can cause in a local reading of B."""
    if len(lags) < 3:
        return 0.0
    early, late = (_relative(lags, lags.correlation(k))[0] for k in (2, len(lags) - 1))
    return float(np.max([-1.5 * early, 4 * np.minimum(early, early - late), 0 * early]))


def _false_offset(lags: Displacements) -> Array:
    (early, early_errors), (late, late_errors) = (
        _relative(lags, lags.correlation(k)) for k in (2, len(lags) - 1)
    )
    relaxing, turning = np.maximum(-early, 0), np.maximum(np.minimum(early, early - late), 0)
    # A correlation that decays at the rate κ a step feigns an offset of some 5 κ² times itself.
    # Where the data cannot show κ, assume a mixture of modes, with κ² up to twice the correlation.
    lost = np.maximum(late - early, 0) + 1.5 * stderr(late_errors - early_errors)
    area = np.maximum(-(early + late) / 2 * (len(lags) - 3), 1e-9)
    squared_rate = np.minimum((lost / area) ** 2, 2 * relaxing) if len(lags) > 3 else 2 * relaxing
    return 7 * relaxing * squared_rate + turning


def _relative(lags: Displacements, measured: tuple[Array, Array]) -> tuple[Array, Array]:
    """Divide a value and its errors by ⟨δ²⟩, and add the mean over the coordinates as one more."""
    squares = np.maximum(lags.correlation(0)[0], 1e-300)
    value, errors = (
        np.concatenate([r, r.mean(axis=-1, keepdims=True)], axis=-1)
        for r in (m / squares for m in measured)
    )
    return value, errors
