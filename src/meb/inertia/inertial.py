"""`estimate` for positions with inertia: fit the law, find its EP, and say what that claims."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.compute.threads import serial_blas
from meb.diffusion.given import Diffusion, given_diffusion
from meb.errors import InputError
from meb.fitting.mean_square import ErrorBar, MeanSquare
from meb.fitting.saturation import describe, saturation_curve
from meb.inertia import misfit
from meb.inertia.force_fit import UnresolvedError
from meb.inertia.heat import SteadyEntropy, steady_entropy
from meb.inertia.law import Law, fit_law
from meb.inertia.surrogate import protocol_entropy
from meb.inertia.windows import Windows, choose_windows
from meb.motion.underdamped import Underdamped
from meb.result import Estimate, common_fields, error_fields
from meb.results.fields import Saturation
from meb.results.findings import Effect, Finding
from meb.reversal.divergence import MOST_VALUES, NO_MODEL, bound_by_divergence, model_free_claim
from meb.reversal.symmetry import p_equilibrium
from meb.trajectories.blocks import Recording
from meb.trajectories.excerpt import Excerpt, take_excerpt
from meb.trajectories.groups import Groups, make_groups, stderr
from meb.trajectories.pooling import TimeBins
from meb.trajectories.runs import LENGTH

_MOST_COORDINATES = 8  # A cubic force then has 1,320 coefficients.
_SHORTEST_RUN, _FEWEST_WINDOWS = 7, 200  # The longest stencil, and 25 in each of the fewest groups.
_EXCERPT_VALUES = 2e5  # As for overdamped data.
_MOST_FROM_STEP = 0.1  # The share of the EP that the doubt about the time step may reach.


class Inertial(Underdamped):
    """Motion with mass, as a result describes it."""

    description = "with inertia, from positions alone, "


@dataclass(frozen=True)
class Answer:
    """The EP, and how it was found. Time is in frames."""

    entropy: MeanSquare | SteadyEntropy
    bins: TimeBins
    weights: str
    saturation: Saturation
    saturated: bool = False
    from_diffusion: float = 0.0
    from_step: float = 0.0
    resolution: Array | None = None  # If it has more rows than the estimate's own.


def estimate_inertial(
    recording: Recording, diffusion: Diffusion = None, relaxation_rate: ArrayLike | None = None
) -> Estimate:
    """Return the EP of motion with mass from its positions, with γ/m, B and the temperatures.

    Args:
        recording: the positions.
        diffusion: B of the velocities in length² / time³, a constant. Default: from the data.
        relaxation_rate: γ/m in 1 / time: one number, or one a coordinate. Default: from the data.

    Raises:
        InputError: if the data or an argument cannot be used.
    """
    _refuse_unfit(recording, diffusion)
    rate, dt = Inertial(recording, relaxation_rate, None).given, recording.ensemble.dt
    with serial_blas():
        groups = make_groups(recording)
        shortage = recording.pooling.shortage(len(groups))
        excerpt = take_excerpt(groups, _EXCERPT_VALUES)
        windows = choose_windows(excerpt)
        unit = np.outer(windows.spread, windows.spread) / dt**3
        given = (
            None if diffusion is None else np.asarray(given_diffusion(diffusion, recording)) / unit
        )
        law, answer, findings = _analyse(
            groups, windows, given, None if rate is None else rate * dt
        )
        if shortage:
            findings.append(Finding("few-data", f"The error bar is itself uncertain: {shortage}."))
        if left_out := recording.pooling.left_out(answer.bins):
            findings.append(Finding("times-left-out", left_out))
        verdict, reason, answer = _judge(groups, answer, findings)
        return _report(excerpt, windows, law, answer, findings, verdict, reason, given, rate)


def _refuse_unfit(recording: Recording, diffusion: Diffusion) -> None:
    ensemble = recording.ensemble
    if ensemble.velocities is not None:
        raise InputError("inertial is for positions alone. Leave out either it or the velocities.")
    if callable(diffusion):
        raise InputError(
            "With inertia from positions alone, diffusion must be constant. Give a number, a "
            "vector or a matrix, or leave it out."
        )
    if recording.size > _MOST_COORDINATES:
        raise InputError(
            f"Inertia from positions alone is limited to {_MOST_COORDINATES} coordinates, and "
            f"there are {recording.size}. Choose fewer, or record the velocities too."
        )
    if (count := (ensemble.runs[:, LENGTH] - _SHORTEST_RUN + 1).clip(0).sum()) < _FEWEST_WINDOWS:
        raise InputError(
            f"There are too few points: {count} stretches of {_SHORTEST_RUN} successive frames, "
            f"where inertia needs at least {_FEWEST_WINDOWS} and many thousands are usual. Record "
            "longer tracks, with fewer gaps."
        )


def _analyse(
    groups: Groups, windows: Windows, diffusion: Array | None, rate: Array | None
) -> tuple[Law | None, Answer, list[Finding]]:
    """Return the law if there is one, its EP, and the findings with the gravest first."""
    pooling = groups.recording.pooling
    law, answer, found = None, _no_answer(groups), list[Finding | None]([misfit.UNRESOLVED])
    with suppress(UnresolvedError):
        law = fit_law(groups, windows, diffusion, rate)
        checks = list(misfit.findings(law, diffusion, rate))
        answer = _steady(law) if pooling.is_stationary else _protocol(law)
        found = [*checks, *_doubts(law, answer)]
    if pooling.is_stationary:
        error = float(answer.entropy.total.stderr / answer.bins.lengths.sum())
        rhythm = misfit.rhythm(windows, law, error) if law else None
        # A strong drive can pass for a swing with no friction, and so leave no line in the rest.
        if not rhythm and any(f and f.effect > Effect.LOWER_BOUND for f in found):
            rhythm = misfit.rhythm(windows, None, error)
        found.insert(0, rhythm)
    return law, answer, sorted(filter(None, found), key=lambda finding: -finding.effect)


def _steady(law: Law) -> Answer:
    bins = law.groups.recording.pooling.bins()
    rungs = [steady_entropy(law, fit, bins.lengths.sum()) for fit in law.fits]
    values, errors = np.array([[r.total.value, r.total.stderr] for r in rungs]).T
    labels, last = tuple(fit.basis.labels[-1] for fit in law.fits), rungs[-1]
    weights = f"the heat of a force of {labels[-1]}, with {law.fit.force.size} coefficients"
    curve = Saturation(labels, values, errors, len(rungs) - 1)
    return Answer(last, bins, weights, curve, True, last.from_diffusion, last.from_step)


def _protocol(law: Law) -> Answer:
    fit, entropy, from_diffusion, from_step = protocol_entropy(law)
    curve = saturation_curve(fit, entropy)
    return Answer(
        entropy, fit.field.bins, describe(fit), curve, fit.saturated, from_diffusion, from_step
    )


def _no_answer(groups: Groups, rate: float = 0.0, error: float = 0.0) -> Answer:
    """Return a rate a frame that rests on no model, spread evenly over time and coordinates."""
    bins, size = groups.recording.pooling.bins(1), groups.recording.size
    total, error = np.multiply([rate, error], bins.lengths.sum())
    error = max(error, 2.0 / groups.recording.ensemble.trajectories)  # One weight's scatter.
    # With so much noise taken away, its χ² is Gaussian.
    bar = ErrorBar(total, np.array(error**2), np.zeros(()), len(groups) - 1, np.array(100 * error))
    curve = Saturation(("no model",), np.array([total]), np.array([error]), 0)
    entropy = SteadyEntropy(bar, np.full(size, 1 / size), np.zeros(size))
    return Answer(entropy, bins, NO_MODEL, curve)


def _doubts(law: Law, answer: Answer) -> Iterable[Finding]:
    """Yield what the error bar cannot cover: a long time step, or too small a basis."""
    total = answer.entropy.total
    if answer.from_step > max(_MOST_FROM_STEP * abs(total.value), 0.8 * total.stderr):
        yield Finding(
            "too-coarse",
            "The force changes too much from one velocity that the positions give to the next. "
            "Record faster, or with less error in the positions.",
            Effect.UNDETERMINED,
        )
    if not law.saturated and _still_changing(law, answer):
        yield Finding(
            "force-unresolved",
            "The force has finer structure than the largest basis can follow, such as a wall or a "
            "sudden switch, and the result depends on it. Record the velocities too.",
            Effect.MODEL_FAILS,
        )
    elif not answer.saturated:
        yield Finding(
            "unsaturated",
            "The estimate has not saturated: larger bases might find more, so it is a lower bound.",
            Effect.LOWER_BOUND,
        )


def _still_changing(law: Law, answer: Answer) -> bool:
    """Whether the last rung moved the result, or in a protocol Γ, by more than its error."""
    if len(law.fits) < 2:
        return True
    if isinstance(answer.entropy, SteadyEntropy):
        return bool(np.ptp(answer.saturation.entropy[-2:]) > answer.entropy.total.stderr)
    change = np.diag(law.fit.friction - law.fits[-2].friction)
    return bool((np.abs(change) > np.diag(stderr(law.fit.friction_errors))).any())


def _judge(groups: Groups, answer: Answer, findings: list[Finding]) -> tuple[str, str, Answer]:
    """Return the verdict that the gravest finding allows, its reason, and the answer to give."""
    worst = findings[0] if findings else Finding("", "")
    if worst.effect == Effect.NONE:
        return "estimate", "The data pass the checks of a Langevin equation with inertia.", answer
    if worst.effect == Effect.LOWER_BOUND:
        return "lower bound", worst.sentence, answer
    if worst.effect == Effect.UNDETERMINED or not groups.recording.pooling.is_stationary:
        return "undetermined", worst.sentence, answer
    found = bound_by_divergence(take_excerpt(groups, MOST_VALUES))
    answer = replace(_no_answer(groups, *found.best), resolution=found.rows)
    return *model_free_claim(worst, answer.entropy.total.interval[0]), answer


def _rough_bath(excerpt: Excerpt, windows: Windows) -> tuple[Array, Array]:
    """Return Γ (M,) and B (M, M) for want of a fit, from ⟨(D₂x)²⟩ = 4B / 3 and ⟨v²⟩ = B / Γ."""
    steps, usable = excerpt.steps / windows.spread[:, None, None], excerpt.ahead[:, :-2] >= 2
    diffusion = 0.75 * np.mean(np.diff(steps)[:, usable] ** 2, axis=1) + 1e-30
    return diffusion / np.mean(steps[..., :-1][:, usable] ** 2, axis=1), np.diag(diffusion)


def _report(
    excerpt: Excerpt,
    windows: Windows,
    law: Law | None,
    answer: Answer,
    findings: list[Finding],
    verdict: str,
    reason: str,
    given: Array | None,
    given_rate: Array | None,
) -> Estimate:
    recording, dt = windows.recording, windows.recording.ensemble.dt
    unit = np.outer(windows.spread, windows.spread) / dt**3
    if law is None:
        rate, diffusion = _rough_bath(excerpt, windows)
        rate = rate if given_rate is None else given_rate * dt
        errors, shown = diffusion * (given is None), {}
        diffusion = diffusion if given is None else given
    else:
        rate, diffusion = np.abs(np.diag(law.fit.friction)), law.diffusion
        errors, apparent = stderr(law.diffusion_errors), law.bath.apparent[1:] * np.diag(unit)
        lags = dt * windows.width * np.arange(1, len(apparent) + 1)
        shown = {"lags": lags, "apparent_diffusion": apparent}
    entropy, bins, total = answer.entropy, answer.bins, answer.entropy.total
    own_row = np.array(
        [[windows.width, *np.divide([total.value, total.stderr], bins.lengths.sum())]]
    )
    motion = Inertial(recording, rate / dt, None)
    return Estimate(
        **common_fields(
            motion, bins, entropy.by_bin, findings, saturation=answer.saturation, **shown
        ),
        verdict=verdict,
        reason=reason,
        p_equilibrium=p_equilibrium(excerpt),
        resolution=(own_row if answer.resolution is None else answer.resolution)
        * [dt, 1 / dt, 1 / dt],
        **error_fields(recording, bins, entropy),
        diffusion=diffusion * unit,
        diffusion_stderr=errors * unit,
        diffusion_source="given" if given is not None else "camera" if law else "increments",
        diffusion_varies=False,
        stderr_from_diffusion=answer.from_diffusion,
        saturated=answer.saturated,
        weights=answer.weights,
        temperature=np.diag(diffusion * unit) * dt / rate,
    )
