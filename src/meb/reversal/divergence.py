"""A lower bound on the EP rate of a steady record that needs no B and no Markov property.

For any h that is odd under time reversal, ⟨h + 1 − e^(−h)⟩ is at most the Kullback–Leibler
divergence between a stretch and its reverse (Nguyen, Wainwright and Jordan), which is at most the
stretch's EP. Here h depends on the two ends of the stretch, and is fitted on other groups.

An instrument can feign a divergence, but not one that keeps growing with the length of the
stretch. So the bound is the lesser of the divergence per frame and its growth per frame.
"""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np
from scipy.special import expit

from meb.arrays import Array, Indices
from meb.results.findings import Finding
from meb.trajectories.excerpt import Excerpt, summed_products
from meb.trajectories.groups import stderr

NO_MODEL = "none: the bound needs no model"  # In place of the weights.
MOST_VALUES = 1e6  # In the excerpt; the bound then takes a few seconds.

_LONGEST, _FOLDS, _ROUNDS = 256, 4, 4
_LARGEST = 5.0  # Of h, in k_B, so that e^(−h) has no rare huge values.
_DEGREES = {1: 5, 2: 2, 3: 2}  # Of the polynomials of so many variables: under 50 pairs of them.
_MOST_VARIABLES = 12
# Folds share their fits, and the best of several lengths is taken. With this factor, none of the
# scoreboard's 400 reversible records that get this bound has it above zero.
_CAUTION = 1.4


@dataclass(frozen=True)
class Divergence:
    """The bound at each length of stretch, in k_B a frame."""

    lags: Array
    rates: Array
    stderr: Array

    @property
    def rows(self) -> Array:
        """Lag, rate and standard error, (lags, 3)."""
        return np.column_stack([self.lags, self.rates, self.stderr])

    @property
    def best(self) -> tuple[float, float]:
        """The rate that is most surely high, and its standard error."""
        n = np.argmax(self.rates - 2 * self.stderr)
        return max(0.0, float(self.rates[n])), float(self.stderr[n])


def bound_by_divergence(excerpt: Excerpt) -> Divergence:
    """Return the bound from stretches that outlast anything the instrument could have done."""
    lags, (smooth, crossed) = excerpt.lags(_LONGEST), _step_memory(excerpt)
    found: dict[int, tuple[float, float]] = {}
    # Only a difference between channels feigns circulation, but any causal filter feigns skew.
    for curved, shortest in ((False, 4 * crossed), (True, max(4 * crossed, 3 * smooth))):
        used = [lag for lag in lags if lag >= shortest]
        parts = [_divergence(excerpt, lag, curved) for lag in used]
        rows = [(1, [parts[0]])] if used[:1] == [1] and not shortest else []
        for lag, (shorter, longer) in zip(used[1:], pairwise(parts), strict=True):
            rows.append((lag, [longer / lag, (longer - shorter) * 2 / lag]))
        for lag, options in rows:
            least = min(options, key=lambda part: part[0])
            rate, error = float(least[0]), _CAUTION * float(stderr(least[1:])) + 1e-12
            if lag not in found or rate - 2 * error > found[lag][0] - 2 * found[lag][1]:
                found[lag] = rate, error
    if _is_dragged(excerpt, lags):
        found = dict(sorted(found.items())[:1])
    table = [(lag, *found[lag]) for lag in sorted(found)] or [(1, 0.0, 1.0)]
    return Divergence(*np.array(table, float).T)


def model_free_claim(cause: Finding, least: float) -> tuple[str, str]:
    """Return the verdict and its reason, for a bound whose interval starts at `least`."""
    if least > 0:
        how = "This bound rests on time asymmetry alone, with no model."
        return "lower bound", f"{cause.sentence} {how}"
    return (
        "undetermined",
        f"{cause.sentence} With no model, the record shows no entropy production.",
    )


def _is_dragged(excerpt: Excerpt, lags: list[int]) -> bool:
    """Whether the record moves on more steadily than diffusion allows, as in a moving trap.

    Long stretches then show the precision of whatever moves the trap, which is not the bead's EP.
    """
    moves = []
    for lag in (lags[len(lags) // 2], lags[-1]):
        start, end, paired = excerpt.pairs(excerpt.positions, lag)
        moves.append((end - start)[:, paired] / np.sqrt(lag))
    brief, long = (move.var(axis=1) for move in moves)
    return bool(((moves[1].mean(axis=1) ** 2 > 0.1 * long) & (long < 0.5 * brief)).any())


def _step_memory(excerpt: Excerpt) -> tuple[int, bool]:
    """Return the lag up to which steps persist, and whether one channel's follow another's."""
    steps = excerpt.steps[:_MOST_VARIABLES]
    counted = excerpt.ahead[:, :-1] > 0
    steps = (steps - steps.sum(axis=(1, 2), keepdims=True) / counted.sum()) * counted
    steps /= np.linalg.norm(steps, axis=(1, 2), keepdims=True) + 1e-300
    least, smooth, crossed = max(0.04, 3 / np.sqrt(counted.sum())), 0, False
    for lag in sorted({3, 5, 6, *excerpt.lags(_LONGEST)}):
        early, late, paired = excerpt.pairs(steps, lag, 1)
        products = summed_products(early * paired, late).sum(axis=0) * max(1, lag // 4)
        if np.diag(products).max() > least and lag <= 2 * smooth + 1:
            smooth = lag
        crossed |= lag <= 8 and np.abs(products - products.T).max() > least
    return smooth, bool(crossed or (smooth and len(steps) > 1))


def _divergence(excerpt: Excerpt, lag: int, curved: bool) -> Array:
    """Return the divergence of the two ends of a stretch, then each group's part in its error."""
    terms, group = _odd_terms(excerpt, lag, curved)
    groups, scores = len(excerpt.ahead), np.zeros(len(group))
    fold = group % _FOLDS
    parts = [np.ascontiguousarray(terms[:, fold == n]) for n in range(_FOLDS)]
    grams = [(part @ part.T).astype(float) for part in parts]
    for n, held_out in enumerate(parts):
        others = parts[:n] + parts[n + 1 :]
        h = _fit(others, sum(grams, -grams[n])) @ held_out
        scores[fold == n] = _objective(h)
    counts = np.bincount(group, minlength=groups)
    mean = scores.mean()
    return np.append(mean, (np.bincount(group, scores, groups) - counts * mean) / len(scores))


def _objective(h: Array) -> Array:
    h = h.clip(-_LARGEST, _LARGEST)
    return h - np.expm1(-h)


def _fit(parts: list[Array], gram: Array) -> Array:
    """Return the coefficients of h: logistic regression of forward against backward."""
    inverse = np.linalg.pinv(gram + 1e-5 * np.diag(np.diag(gram)), rtol=1e-9, hermitian=True)
    k = np.zeros(len(gram), np.float32)
    for _ in range(_ROUNDS):  # Newton's method with the curvature at h = 0, its largest.
        k += 4 * inverse @ sum(part @ expit(-(k @ part)) for part in parts)
    h = np.concatenate([k @ part for part in parts])
    if h.std() > 1:  # It is then still on its way.
        k *= max((1, 1.3, 1.7, 2.2, 3), key=lambda s: -np.logaddexp(0, -s * h).sum())
    # James and Stein's factor, for the part of the fit that is noise.
    return k * max(0.0, 1 - 4 * len(k) / (float(h @ h) + 1e-30))


def _odd_terms(excerpt: Excerpt, lag: int, curved: bool) -> tuple[Array, Indices]:
    """Return terms (P, n) that change sign when the two ends are swapped, and each pair's group."""
    start, end, paired = excerpt.pairs(excerpt.positions[:_MOST_VARIABLES], lag)
    moves = (end - start)[:, paired]
    moves /= np.sqrt(np.mean(moves**2, axis=1, keepdims=True)) + 1e-300
    ends = [u[:, paired] for u in excerpt.pairs(excerpt.places[:_MOST_VARIABLES], lag)[:2]]
    count = len(ends[0])
    degree = _DEGREES.get(count, 1) if curved else 1
    powers = [m for n in range(degree + 1) for m in combinations_with_replacement(range(count), n)]
    early, late = (
        np.array([np.prod(u[list(m)], axis=0) for m in powers], np.float32) for u in ends
    )
    terms = [
        early[a] * late[b] - early[b] * late[a] for a, b in combinations(range(len(powers)), 2)
    ]
    # Drift, and for an angle its dependence on place.
    terms += [*moves, *(np.tanh(3 * moves) if curved else ())]
    if curved and count <= 3:
        terms += [move * (a + b) for move in moves for a, b in zip(*ends, strict=True)]
    stacked = np.array(terms, np.float32)
    stacked /= np.sqrt(np.mean(stacked**2, axis=1, keepdims=True)) + np.float32(1e-30)
    return stacked, np.nonzero(paired)[0]
