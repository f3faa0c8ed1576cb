"""The free energy from pulls one way: Jarzynski's equality, or its second cumulant. In kT.

The mean of exp(−W) is ruled by rare pulls of little work. Where these have not been seen, the
dissipated work comes out too low, and the pulls that were seen do not show it. The thresholds were
set on simulated Gaussian and two-state pulls; docs/pulls.md gives the coverage on other seeds.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri, logsumexp, stdtrit

from meb.arrays import Array
from meb.pulling.solution import Solution
from meb.results.findings import Effect, Finding

_LEAST_PULLS = 20  # Fewer do not show the shape of the distribution.
_LEAST_EFFECTIVE = 40  # Pulls that share the weight in Jarzynski's mean; 2 √N if that is more.
_SKEW_HIDES = 80  # In so few pulls, the exponential tail of a rupture often looks Gaussian.
_NOT_GAUSSIAN = 6.0  # Jarque and Bera's statistic, at p = 0.05.
_RESAMPLES = 400  # Ten of them lie beyond each end of a 95% interval.


def one_way(work: Array) -> Solution:
    """Return the best estimate that the works of one direction allow, shape (pulls,)."""
    count, spread = len(work), work.std()
    exponential = jarzynski(work)
    weights = np.exp(work.min() - work)
    effective = weights.sum() ** 2 / (weights @ weights)
    if effective >= max(_LEAST_EFFECTIVE, 2 * np.sqrt(count)) or not spread:
        return exponential
    scores = (work - work.mean()) / spread
    skew, excess = np.mean(scores**3), np.mean(scores**4) - 3
    is_gaussian = count * (skew**2 / 6 + excess**2 / 24) < _NOT_GAUSSIAN
    # Gaussian pulls that matter lie σ deviations below the mean; the data reach √(2 ln N).
    if count >= _LEAST_PULLS and is_gaussian and spread**2 <= 2 * np.log(count):
        return second_cumulant(work)
    sentence = (
        f"{count:,} pulls one way are too few for works that scatter by {spread:.3g} kT: the rare "
        "pulls of little work, which fix the free energy, may be missing. "
        + (f"If the work is Gaussian, {spread**2 / 2:.3g} kT are dissipated. " * int(is_gaussian))
        + "Add reverse pulls, or pull more slowly or more often."
    )
    return replace(
        exponential,
        ci95=(lower_limit(work), exponential.ci95[1]),
        doubt=Finding("too-few-pulls", sentence, Effect.LOWER_BOUND),
    )


def jarzynski(work: Array) -> Solution:
    """Return ΔF = −ln ⟨exp(−W)⟩."""
    count = len(work)
    free_energy = float(np.log(count) - logsumexp(-work))
    weights = np.exp(work.min() - work)
    weights /= weights.mean()
    entropy = float(work.mean() - free_energy)
    stderr = float((work - work.mean() + weights).std() / np.sqrt(max(count - 1, 1)))
    # The error grows with the estimate, so the interval is symmetric in the logarithm. Its top has
    # two more errors, since a sample that lacks the rare pulls understates both.
    reach = float(stdtrit(max(count - 1, 1), 0.975)) * stderr
    factor = float(np.exp(min(reach / entropy, 2))) if entropy > 0 else 1.0
    ci95 = entropy / factor, entropy * factor + 2 * stderr
    return Solution("Jarzynski", free_energy, float(weights.std() / np.sqrt(count)), stderr, ci95)


def second_cumulant(work: Array) -> Solution:
    """Return ΔF = ⟨W⟩ − Var W / 2, with room in the interval for the next term, κ₃ / 6."""
    count, variance = len(work), float(work.var())
    entropy = variance / 2
    low, high = count * entropy / chdtri(count - 1, [0.025, 0.975])
    third = -float(np.mean((work - work.mean()) ** 3)) / 6
    third_error = float(np.sqrt(variance**3 / (6 * count)))
    # An exponential tail has κ₃ = 2σ³, and higher cumulants that add at least as much again.
    unseen = variance**1.5 / 3 * min((_SKEW_HIDES / count) ** 2, 2)
    # Few pulls may also hide a skew to high work, with which the cumulant is too high.
    ci95 = (
        min(max(entropy - np.hypot(entropy - low, 1.96 * third_error), 0), lower_limit(work)),
        entropy + np.hypot(high - entropy, 1.96 * third_error) + max(third, 0) + unseen,
    )
    gaussian_error = variance / np.sqrt(2 * (count - 1))
    return Solution(
        "second cumulant",
        float(work.mean() - entropy),
        float(np.sqrt(variance / count + gaussian_error**2)),
        float(np.hypot(gaussian_error, third_error)),
        (float(ci95[0]), float(ci95[1])),
    )


def lower_limit(work: Array) -> float:
    """Return a dissipated work that the truth exceeds: a low quantile of Jarzynski's, resampled."""
    random, centred = np.random.default_rng(0), np.sort(work) - work.mean()
    batches = 1 + _RESAMPLES * len(work) // 10**6  # Each of some 8 MB.
    shape = -(-_RESAMPLES // batches), len(work)
    samples = (random.choice(centred, shape) for _ in range(min(batches, _RESAMPLES)))
    found = [s.mean(axis=1) + logsumexp(-s, axis=1) - np.log(len(work)) for s in samples]
    return max(float(np.quantile(found, 0.025)), 0.0)
