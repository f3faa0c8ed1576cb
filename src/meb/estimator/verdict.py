"""What the data can claim, given what the checks found."""

from dataclasses import dataclass, replace

import numpy as np

from meb.arrays import Array
from meb.checks.evidence import Evidence
from meb.estimator.resolution import resolution
from meb.fitting.mean_square import MeanSquare
from meb.results.findings import Effect, Finding
from meb.reversal.divergence import bound_by_divergence
from meb.trajectories.excerpt import take_excerpt

_MOST_VALUES = 1e6  # For the bound with no model, which then takes a few seconds.


@dataclass(frozen=True)
class Verdict:
    """The claim, why, and the numbers that go with it. Time is in frames."""

    word: str
    reason: str
    entropy: MeanSquare
    resolution: Array
    model_free: bool = False


def judge(found: Evidence, findings: list[Finding]) -> Verdict:
    """Return the verdict that the gravest finding allows; `findings` has the gravest first."""
    worst = findings[0] if findings else Finding("", "")
    if worst.effect == Effect.MODEL_FAILS and found.groups.recording.pooling.is_stationary:
        return _without_model(found, worst)
    word, reason = "undetermined", worst.sentence
    if worst.effect == Effect.NONE:
        word, reason = "estimate", "The data pass the checks of a Langevin equation."
    elif worst.effect == Effect.LOWER_BOUND:
        word = "lower bound"
    return Verdict(word, reason, found.entropy, resolution(found))


def _without_model(found: Evidence, cause: Finding) -> Verdict:
    divergence = bound_by_divergence(take_excerpt(found.groups, _MOST_VALUES))
    total, error = np.multiply(divergence.best, found.fit.field.bins.lengths.sum())
    error = max(error, 2.0 / found.ensemble.trajectories)  # What one fitted weight scatters by.
    shares = found.entropy.fitted + 1e-300
    shares /= shares.sum()
    entropy = replace(
        found.entropy,
        by_bin=total * shares,
        fitted=(total + 100 * error) * shares,  # So far from zero, the χ² of noise is Gaussian.
        influence=0 * found.entropy.influence,
        influence_by_bin=0 * found.entropy.influence_by_bin,
        scatter=error * shares.T,
        functions=1,
        larger=(),
        doubt=0.0,
        unseen=0.0,
    )
    rows = np.column_stack([divergence.lags, divergence.rates, divergence.stderr])
    if entropy.total.interval[0] > 0:
        reason = f"{cause.sentence} This bound rests on time asymmetry alone, with no model."
        return Verdict("lower bound", reason, entropy, rows, model_free=True)
    reason = f"{cause.sentence} With no model, the record shows no entropy production."
    return Verdict("undetermined", reason, entropy, rows, model_free=True)
