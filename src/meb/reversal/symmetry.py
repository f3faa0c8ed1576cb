"""A test of time-reversal symmetry.

A reversible steady record keeps its law when any long stretch of it is played backwards. So the
sign of each group's sum of an antisymmetric statistic is a fair coin, whatever the dynamics.
"""

from collections.abc import Iterator

import numpy as np

from meb.arrays import Array
from meb.trajectories.excerpt import Excerpt, summed_products

_FLIPS, _FEWEST_FLIPS, _EFFORT = 1999, 199, 1e6  # Flips × statistics that take about 5 ms.
_MOST_SQUARED, _MOST_PAIRED = 3, 128  # Coordinates; the statistics grow as their square.
_TIME_DEGREE = 5


def p_equilibrium(excerpt: Excerpt) -> float:
    """Return the chance of this much time asymmetry in a stationary, reversible record."""
    sums = np.hstack([part.reshape(len(part), -1) for part in _asymmetries(excerpt)])
    scores = sums / (np.linalg.norm(sums, axis=0) + 1e-30)
    flips = int(np.clip(_EFFORT // scores.shape[1], _FEWEST_FLIPS, _FLIPS))
    signs = 1 - 2 * np.random.default_rng(0).integers(2, size=(flips + 1, len(scores)))
    signs[0] = 1
    # A mean likelihood ratio is near the best test both for one strong sign and for many weak.
    evidence = np.exp((signs.astype(np.float32) @ scores) ** 2 / 2).sum(axis=1, dtype=float)
    return float(np.mean(evidence >= evidence[0] * (1 - 1e-5)))


def _asymmetries(excerpt: Excerpt) -> Iterator[Array]:
    """Yield sums (J, ...) that are odd in time: drift, circulation, skew and change."""
    u, steps = excerpt.places[:_MOST_PAIRED].astype(np.float32), excerpt.steps[:_MOST_PAIRED]
    scale = steps[..., ::3].std(axis=(1, 2), keepdims=True) + 1e-300
    steps = (steps / scale).astype(np.float32).clip(-8, 8)
    few = len(steps) <= _MOST_SQUARED
    functions = np.concatenate([u, u * u]) if few else u
    yield steps.sum(axis=2).T
    for lag in excerpt.lags(64)[:: 2 if few else 4]:
        for values, spare in ((functions, 0), (steps, 1))[: 1 + (few and len(steps) > 1)]:
            early, late, paired = excerpt.pairs(values, lag, spare)
            products = summed_products(early * paired, late)
            a, b = np.triu_indices(len(values), 1)
            yield products[:, a, b] - products[:, b, a]
        early, late, paired = excerpt.pairs(excerpt.positions[:_MOST_PAIRED], lag)
        moves = ((late - early) / (scale * np.sqrt(lag))).astype(np.float32).clip(-8, 8) * paired
        yield np.einsum("ijt,ijt,ijt->ji", moves, moves, moves)
    pooling = excerpt.recording.pooling
    if not pooling.is_stationary:  # In a stationary record, no mean changes at any time.
        table = pooling.slow_terms(np.arange(pooling.instants), _TIME_DEGREE).T.astype(np.float32)
        weights = table.take(pooling.instant(excerpt.frame[:, :-1]), axis=1, mode="clip")
        changes = np.diff(u * u) * (excerpt.ahead[:, :-1] > 0)
        yield summed_products(np.concatenate([steps, changes]), weights)
