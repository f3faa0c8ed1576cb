"""Closed forms for the dragged particle of the paper's Fig. 1.

Times are in units of the trap's relaxation time 1 / (μ k), and the current is the displacement.
"""

import numpy as np

from meb.arrays import Array


def koyuk_seifert_whole(t: Array) -> Array:
    """Return the Koyuk–Seifert bound, Eq. (42), over [0, t], divided by the EP of that stretch."""
    return _response(t) ** 2 / (-np.expm1(-t) * _entropy(t))


def koyuk_seifert_segment(t: Array, length: float) -> Array:
    """Return the same ratio for [t, t + length], with the start t held fixed in the derivatives."""
    risen, lost = -np.expm1(-t), -np.expm1(-length)
    # ∫ (1 − e⁻ˢ)² ds over the segment, in a form that takes no difference of nearly equal numbers.
    entropy = risen**2 * length + 2 * risen * (1 - risen) * (length - lost)
    entropy += (1 - risen) ** 2 * _entropy(np.asarray(length))
    return np.exp(-2 * t) * _response(np.asarray(length)) ** 2 / (lost * entropy)


def _response(t: Array) -> Array:
    return -np.expm1(-t) - t * np.exp(-t)


def _entropy(t: Array) -> Array:
    """Return the integral of Eq. (B9) from 0 to t, in units of ω² / (μ T)."""
    return t + 2 * np.expm1(-t) - np.expm1(-2 * t) / 2


def mean_velocity(t: Array, inertia: float = 0.0) -> Array:
    """Return ⟨v⟩ / ω: Eq. (B8), or from Eq. (B12) if `inertia`, m μ² k, is not 0."""
    if not inertia:
        return -np.expm1(-t)
    damping = 1 / (2 * inertia)
    frequency = np.sqrt(complex(1 / inertia - damping**2)) or 1e-8  # Zero at critical damping.
    slow, fast = -damping + 1j * frequency, -damping - 1j * frequency
    return 1 - ((fast * np.exp(slow * t) - slow * np.exp(fast * t)) / (fast - slow)).real
