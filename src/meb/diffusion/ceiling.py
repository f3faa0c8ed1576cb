"""The largest B that one coordinate allows, for steps that do not give B itself.

The EP is at least the mean square of the flow of the positions over B. By Jensen's inequality
that holds with inertia too, if B is the long-time kT / γ. The noise's power at zero frequency is
S = 2 B τ², where τ is the mean relaxation time, and an autoregression gives both. Inertia and a
detector's lag cannot be told apart, so τ is that of the slowest mode alone, which errs on the side
of a larger B. So does taking the largest value of any time and place.
"""

import numpy as np

from meb.arrays import Array, Indices
from meb.diffusion.instrument import COMPARABLE
from meb.trajectories.excerpt import Excerpt

_ORDER = 4  # Earlier steps in the autoregression: two for inertia, and two for a camera.
_MOST_PARTS, _LEAST_STEPS = 8, 1500  # Of time or place, and in each.
PRECISION = 0.15  # The ceiling's relative scatter on a dragged particle with mass.
_RESOLVED = 0.5  # The least correlation of successive positions at which B can be read.


def largest_diffusion(excerpt: Excerpt) -> float:
    """Return the ceiling of B δt, in length²; infinite if the frames do not resolve the motion."""
    pooling = excerpt.recording.pooling
    row, start = np.nonzero(excerpt.ahead > _ORDER)
    x = excerpt.positions[0][row[:, None], start[:, None] + np.arange(_ORDER + 2)]
    instants = pooling.instant(excerpt.frame[row, start + _ORDER])
    counts = np.bincount(instants)[instants]
    if np.sum(counts >= 4) < _LEAST_STEPS:
        return np.inf
    place = excerpt.places[0][row, start][counts >= 4]
    x, instants, counts = (v[counts >= 4] for v in (x, instants, counts))
    # The mean at each instant is the protocol's doing.
    x -= np.transpose([np.bincount(instants, column)[instants] / counts for column in x.T])
    x *= np.sqrt(counts / (counts - 1))[:, None]
    by_time = [np.arange(len(x))] if pooling.is_stationary else _parts(instants)
    readings = [_apparent(x[part]) for part in [*by_time, *_parts(place)]]
    return max(*readings, *(_at_zero_frequency(x[part]) for part in by_time))


def _parts(key: Array | Indices) -> list[Indices]:
    return np.array_split(np.argsort(key), min(_MOST_PARTS, len(key) // _LEAST_STEPS))


def _apparent(x: Array) -> float:
    """Return the largest mean squared displacement over twice the lag, of windows (n, frames)."""
    return float(np.max(np.var(x[:, 1:] - x[:, :1], axis=0) / (2 * np.arange(1, x.shape[1]))))


def _at_zero_frequency(x: Array) -> float:
    """Return S / (2 τ²) of an autoregression, from windows (n, frames)."""
    past, now = x[:, -2::-1], x[:, -1]
    if now @ past[:, 0] < _RESOLVED * now @ now:
        return np.inf
    # The order is Schwarz's, since needless weights bring poles of their own.
    fits = [np.linalg.lstsq(past[:, :n], now)[0] for n in range(1, _ORDER + 2)]
    left = np.array([np.mean((now - past[:, : len(w)] @ w) ** 2) for w in fits])
    best = np.argmin(len(x) * np.log(left) + np.log(len(x)) * np.arange(len(fits)))
    weights, kicks = fits[best], left[best]
    poles = np.roots([1, *-weights]).astype(complex)
    # A pole that swings within a few frames belongs to the camera, or to hum.
    slowest = np.argmin(np.abs(np.log(poles + 1e-300)))
    pole = poles[slowest]
    rate = -np.log(pole) + 1e-12
    gain = abs(rate / (1 - np.exp(-rate))) / np.prod(np.abs(1 - np.delete(poles, slowest)))
    if pole.imag:  # τ is then that of the pair, 2 Re(1 / rate).
        gain *= max(1, abs(rate) / max(2 * rate.real, 1e-12))
    rates = np.sort(np.abs(np.log(poles + 1e-300)))
    if len(rates) > 1 and rates[1] * COMPARABLE < rates[0]:  # The detector may be the slower.
        gain *= max(1, rates[1] / rates[0])
    return float(kicks / 2 * gain**2)
