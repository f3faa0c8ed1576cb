"""What the data can claim, given what the checks found."""

from dataclasses import dataclass, replace

import numpy as np

from meb.arrays import Array
from meb.checks.evidence import Evidence
from meb.checks.langevin import whirling
from meb.diffusion.ceiling import PRECISION, largest_diffusion
from meb.estimator.hidden import LONGEST_MEMORY, detector_memory, hidden_rate
from meb.estimator.resolution import resolution
from meb.fitting.mean_square import ErrorBar, MeanSquare
from meb.results.findings import Effect, Finding
from meb.reversal.divergence import MOST_VALUES, NO_MODEL, bound_by_divergence, model_free_claim
from meb.trajectories.excerpt import take_excerpt

_HIDING_B = {"smooth-motion", "memory", "coarse"}  # These leave one coordinate's current as it is.


@dataclass(frozen=True)
class Verdict:
    """The claim, why, and the numbers that go with it. Time is in frames."""

    word: str
    reason: str
    entropy: MeanSquare
    resolution: Array
    method: str | None = None  # In place of the weights, if the number is not theirs alone.
    diffusion: Array | None = None  # B δt, if it is not the measured one.


def judge(found: Evidence, findings: list[Finding]) -> Verdict:
    """Return the verdict that the gravest finding allows; `findings` has the gravest first."""
    worst = findings[0] if findings else Finding("", "")
    if worst.effect == Effect.MODEL_FAILS and (cautious := _with_largest_b(found, findings)):
        return cautious
    if worst.effect == Effect.MODEL_FAILS and found.groups.recording.pooling.is_stationary:
        # A drive from outside is not reversed with the record, so its asymmetry is not EP.
        drive = next((f for f in findings if f.code == "rhythm" and f.effect), None)
        if not drive:
            return _without_model(found, worst)
        worst = Finding(drive.code, drive.sentence, Effect.UNDETERMINED)
    word, reason = "undetermined", worst.sentence
    if worst.effect == Effect.NONE:
        word, reason = "estimate", "The data pass the checks of a Langevin equation."
    elif worst.effect == Effect.LOWER_BOUND:
        word = "lower bound"
    return Verdict(word, reason, found.entropy, resolution(found))


def not_explained_by_hidden(found: Evidence, findings: list[Finding]) -> list[Finding]:
    """Return the findings that still count once unseen coordinates and a detector are allowed."""
    explained = {"memory", "hidden-coordinates", "time-asymmetry"}
    if len(found.ensemble.low) == 1 and detector_memory(found) < LONGEST_MEMORY:
        explained.add("smooth-motion")
    if not found.groups.recording.pooling.is_stationary:  # Nothing is then done about them.
        return findings
    return [finding for finding in findings if finding.code not in explained]


def judge_hidden(found: Evidence, findings: list[Finding]) -> Verdict:
    """Return the bound that allows for unseen coordinates."""
    verdict = judge(found, findings)
    if verdict.word == "undetermined" or verdict.method:
        return verdict
    recording = found.groups.recording
    if not recording.pooling.is_stationary or len(found.ensemble.low) > recording.size:
        reason = "This is the recorded part alone; a bound on the rest needs steady positions."
        return replace(verdict, word="lower bound", reason=reason)
    rate, error, skipped = hidden_rate(found)
    duration, seen = found.duration, found.entropy.total
    if found.constant.unexplained:  # B, and so this, is in doubt.
        seen = replace(seen, value=0 * seen.value, floor=0 * seen.floor)
    total = max(0.0, float(seen.value)) + rate * duration
    entropy = _with_total(found, total, float(np.hypot(seen.stderr, error * duration)))
    reason = (
        "The bound allows for coordinates that were not recorded. It assumes that the recorded "
        "ones are overdamped, feel white thermal noise of constant B, and are seen by a detector "
        f"that forgets within {found.in_time(skipped + 4)}. A slower detector would feign it."
    )
    rows = np.array([[max(1, skipped), total / duration, entropy.total.stderr / duration]])
    return Verdict(
        "lower bound", reason, entropy, rows, "those of the flow, and the memory of the kicks"
    )


def _with_largest_b(found: Evidence, findings: list[Finding]) -> Verdict | None:
    """Return the bound of one coordinate whose current is known and whose B is not."""
    failures = {f.code for f in findings if f.effect == Effect.MODEL_FAILS}
    if len(found.ensemble.low) > 1 or not found.measured or failures - _HIDING_B:
        return None
    if found.field.local or found.entropy.total.interval[0] <= 0 or whirling(found).any():
        return None
    used, largest = found.constant.matrix[0, 0], largest_diffusion(found.excerpt)
    if largest == np.inf:
        return None
    readings = found.constant.readings
    smallest, largest = min(used, *readings[readings > 0]), max(largest, used, readings.max())
    entropy = found.entropy.scaled(used / largest)
    entropy.unseen = float(found.entropy.total.interval[1] * (used / smallest - used / largest))
    entropy.doubt = float(np.hypot(entropy.doubt, PRECISION * entropy.total.value))
    dt, total = found.ensemble.dt, entropy.total
    reason = (
        f"The current is clear, but B is not: it reads from {smallest / dt:.2g} to "
        f"{largest / dt:.2g}, for the reason in the warning below. This bound takes the largest. "
        "If you know B, pass it as diffusion (--diffusion)."
    )
    rows = np.array([[1, *np.divide([total.value, total.stderr], found.duration)]])
    return Verdict("lower bound", reason, entropy, rows, diffusion=np.array([[largest]]))


def _without_model(found: Evidence, cause: Finding) -> Verdict:
    divergence = bound_by_divergence(take_excerpt(found.groups, MOST_VALUES))
    entropy = _with_total(found, *np.multiply(divergence.best, found.duration))
    word, reason = model_free_claim(cause, entropy.total.interval[0])
    return Verdict(word, reason, entropy, divergence.rows, NO_MODEL)


class _GivenTotal(MeanSquare):
    """A steady EP that was not fitted. Its one bin has the error of the whole."""

    @property
    def in_bins(self) -> ErrorBar:
        return self.running


def _with_total(found: Evidence, total: float, error: float) -> MeanSquare:
    """Return a steady EP with this total and a Gaussian error, shared as the flow's is."""
    error = max(error, 2.0 / found.ensemble.trajectories)  # What one fitted weight scatters by.
    shares = found.entropy.fitted + 1e-300
    shares /= shares.sum()
    return _GivenTotal(
        by_bin=total * shares,
        fitted=(total + 100 * error) * shares,  # So far from zero, the χ² of noise is Gaussian.
        influence=0 * found.entropy.influence,
        influence_by_bin=0 * found.entropy.influence_by_bin,
        scatter=error * shares.T,
        functions=1,
        linked=found.entropy.linked,
        kept=found.entropy.kept,
    )
