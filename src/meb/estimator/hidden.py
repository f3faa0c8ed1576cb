"""A bound on the EP that unseen coordinates cause, from the memory of the kicks.

For overdamped coordinates with constant B, the variance sum rule (Di Terlizzi and others, Science
383, 971) and Jensen's inequality give σ ≥ B I − C″(0⁺) / B, with I the Fisher information of the
density and C the covariance in time. Once the force that the seen coordinates explain is taken out
of the steps, the right side is the covariance of what is left, at lag 0⁺, over B. In equilibrium
that is never positive, whatever the memory of the bath.
"""

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy import fft

from meb.arrays import Array
from meb.checks.evidence import Evidence
from meb.diffusion.drift import DriftTerms
from meb.trajectories.excerpt import Excerpt, take_excerpt
from meb.trajectories.groups import stderr

_MOST_VALUES = 2e6  # About two seconds.
_DETECTOR = 0.025  # A correlation of steps above this, at short lags, is put down to the detector.
_SLOWEST = 12  # Frames; a correlation that takes longer to fade is inertia's or the process's.
LONGEST_MEMORY = 4 * _SLOWEST
_SHORTEST = 16  # Frames that the memory must outlast the detector by.
# A parabola is fitted up to where the covariance changes sign. For one exponential memory, its
# value at 0 is then under this many times the mean, which in equilibrium is not positive.
_STEEPEST = 3.5


def hidden_rate(found: Evidence) -> tuple[float, float, int]:
    """Return the bound and its standard error, in k_B a frame, and the detector's memory."""
    excerpt, skipped = take_excerpt(found.groups, _MOST_VALUES), detector_memory(found)
    reached = excerpt.lags(2**14)[-1]
    if reached < skipped + _SHORTEST:
        return 0.0, 0.0, skipped
    kicks, relaxation = _kicks(excerpt, skipped, found.field.white)
    # Beyond half a relaxation time, memory in equilibrium can turn the covariance positive.
    longest = min(reached, skipped + int(0.5 / max(relaxation, 1e-9)))
    if longest < skipped + _SHORTEST // 2:
        return 0.0, 0.0, skipped
    length = fft.next_fast_len(kicks.shape[2] + longest, real=True)
    sums = fft.irfft(np.sum(np.abs(fft.rfft(kicks, length)) ** 2, axis=0), length)[:, : longest + 1]
    reach = [np.bincount(row.clip(0, longest + 1), minlength=longest + 2) for row in excerpt.ahead]
    counts = np.cumsum(np.array(reach)[:, ::-1], axis=1)[:, -2::-1]
    mean = sums.sum(axis=0) / counts.sum(axis=0)
    parts = np.vstack([mean, (sums - counts * mean) / counts.sum(axis=0)])
    # Whatever B was used, the kicks themselves say what it is beyond the detector's memory.
    parts /= abs(mean[0] + 2 * mean[1 : skipped + 1].sum()) / (2 * len(kicks))
    later = parts[:, skipped + 1 :]
    window = int(np.clip(1.15 * np.argmax(np.cumsum(later[0])), _SHORTEST, later.shape[1]))
    later = later[:, :window]
    at_zero = later @ np.linalg.pinv(polyvander(np.arange(1, later.shape[1] + 1) / window, 2))[0]
    outlasting = (
        3 * _STEEPEST * later[:, _SHORTEST // 4 : window // 2 + _SHORTEST // 2].mean(axis=1)
    )
    options = [
        (float(p[0]), float(stderr(p[1:])))
        for p in (at_zero, _STEEPEST * later.mean(axis=1), outlasting)
    ]
    rate, lowest = min(v for v, _ in options), min(v - 2 * error for v, error in options)
    return max(0.0, rate), (rate - lowest) / 2 if rate > 0 else options[0][1], skipped


def detector_memory(found: Evidence) -> int:
    """Return the frames within which a correlation of steps may be the detector's."""
    constant = found.constant
    if instrument := constant.instrument:
        return instrument.memory + (int(-7 / np.log(instrument.pole)) if instrument.pole > 0 else 0)
    if not (constant.camera or constant.unexplained):
        return 0
    steps = found.excerpt.steps
    lags = range(min(_SLOWEST + 1, steps.shape[2]))
    products = np.array(
        [np.sum(steps[..., n:] * steps[..., : -n or None], axis=(1, 2)) for n in lags]
    )
    shares = (products / np.abs(2 * np.cumsum(products, axis=0) - products[0])).max(axis=1)
    faded = next((n for n in lags[2:] if shares[n] < _DETECTOR and n * shares[n] < 0.15), _SLOWEST)
    return 2 if faded == 2 else 4 * faded


def _kicks(excerpt: Excerpt, skipped: int, white: Array) -> tuple[Array, float]:
    """Return whitened steps less the seen force, (M, J, T − 1), and the fastest relaxation."""
    recording, (size, groups, frames) = excerpt.recording, excerpt.steps.shape
    basis = DriftTerms(recording, {1: 5}.get(size, 3) if not skipped else 1)
    states = excerpt.positions[..., :-1].reshape(size, -1).T
    terms = np.vstack([np.ones(len(states)), basis(states, np.zeros(len(states), int)).T])
    steps, ahead = white @ excerpt.steps.reshape(size, -1), excerpt.ahead[:, :-1].ravel()
    # The state of `skipped` frames before is an instrumental variable.
    early = (terms * (ahead > skipped))[:, : len(ahead) - skipped]
    force = np.linalg.lstsq(
        early @ terms[:, skipped:].T, early @ steps[:, skipped:].T, rcond=1e-12
    )[0]
    kicks = (steps - force.T @ terms) * (ahead > 0)
    slopes = force[1:].T @ basis.mean_slopes @ np.linalg.inv(white)
    return kicks.reshape(size, groups, frames), float(np.abs(np.linalg.eigvals(slopes)).max())
