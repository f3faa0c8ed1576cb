"""Whether the steps are those of a Langevin equation with the B that was used."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from meb.arrays import Array, Mask
from meb.checks.evidence import Evidence
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.tails import measure_tails
from meb.results.findings import Effect, Finding, check
from meb.trajectories.ensemble import Ensemble

_FEW_STEPS = 1000  # They give B to 10%.


def findings(found: Evidence) -> Iterator[Finding | None]:
    """Yield the checks that apply to every kind of dynamics."""
    for run in (_too_little, _left_out, _camera, _jumps, _wild_diffusion, _unsaturated):
        yield run(found)
    if not found.measured:
        yield other_diffusion(found.ensemble, found.field.mean(found.cloud), found.constant)


@check("few-data")
def _too_little(found: Evidence) -> str | None:
    constant = found.constant
    reasons = []
    if found.groups.steps < _FEW_STEPS:
        reasons.append(f"only {found.groups.steps} steps")
    if shortage := found.groups.recording.pooling.shortage(len(found.groups)):
        reasons.append(shortage)
    if found.measured and len(found.lags) < 4:
        reasons.append("too few unbroken stretches of five points to check B")
    if found.measured and len(constant.matrix) > 1 and constant.errors.ndim == 2:
        reasons.append("too few steps for so many coordinates, so B was taken to be diagonal")
    listed = "; ".join(reasons)
    return listed and f"There is too little data to trust the error bar: {listed}. Record more."


@check("times-left-out")
def _left_out(found: Evidence) -> str | None:
    return found.groups.recording.pooling.left_out(found.fit.field.bins)


@check("coarse", Effect.MODEL_FAILS)
def coarse(found: Evidence, drift: Array | float, known: Mask) -> str | None:
    """`drift` is what the flow adds to the correlation of steps; `known` are coarse in any case."""
    constant, lags = found.constant, found.lags
    variance = 2 * np.diag(constant.matrix)
    names = None
    if len(lags) > 1 + constant.camera:
        # Relaxation shows as a negative correlation of steps; a camera leaves lag 2 alone. These
        # limits are what a relaxation time of three frames gives.
        correlation, errors = lags.correlation(1 + constant.camera)
        least = (0.08 if constant.camera else 0.12) * variance
        names = found.excess(0.8 * drift - correlation, errors, least)
    if len(lags) > 2 and not constant.camera:
        (first, first_errors), (second, second_errors) = lags.correlation(1), lags.correlation(2)
        names = names or found.excess(
            np.abs(second - first), second_errors - first_errors, 0.05 * variance
        )
    if constant.camera:
        swamped = lags.correlation(1)[0] - found.drift < -0.38 * (
            lags.correlation(0)[0] - found.drift
        )
        names = names or found.ensemble.named(swamped)
    names = names or found.ensemble.named(known)
    return names and (
        f"The time step is too coarse for the dynamics of {names}: the motion changes within about "
        "three frames, or is lost in measurement noise. Faster processes are missed; record at a "
        "higher rate to see them." + ("" if constant.camera else _doubt_about_diffusion(found))
    )


@check("camera")
def _camera(found: Evidence) -> str | None:
    constant = found.constant
    if not constant.camera:
        return None
    worst = int(np.argmax(_disagreement(constant)))
    blurred = constant.readings[-1, worst] > constant.readings[1, worst]
    cause = "motion blur, inertia or smoothing" if blurred else "error in the positions"
    seen = (
        f"The increments show signs of {cause}: successive ones are correlated by "
        f"{_step_correlation(found)[worst]:+.2f}, which forces alone do not explain."
    )
    if not found.measured:
        return f"{seen} That is harmless if the camera is the reason; memory in the bath is not."
    corrected = "was" if constant.trusted else "could not be"
    return f"{seen} The diffusion B {corrected} corrected for this.{_doubt_about_diffusion(found)}"


def _disagreement(constant: MeanDiffusion) -> Array:
    return np.ptp(constant.readings, axis=0) / np.diag(constant.matrix)


def _doubt_about_diffusion(found: Evidence) -> str:
    if not found.measured:
        return ""
    ensemble, spread = found.ensemble, _disagreement(found.constant)
    worst, total = int(np.argmax(spread)), found.entropy.total
    low, high = np.sort(found.constant.readings[:, worst].clip(0))[[0, -1]] / ensemble.dt
    where = f" for {ensemble.coordinates[worst]}" if len(spread) > 1 else ""
    main = " B is the main doubt." if spread[worst] * total.value > 2 * total.stderr else ""
    return (
        f" Depending on how the camera is modelled, B{where} reads from {low:.3g} to {high:.3g}; "
        f"the result goes as 1/B, and its error bar assumes that our model is right.{main} "
        "If you know B, pass it as diffusion (--diffusion)."
    )


def _step_correlation(found: Evidence) -> Array:
    """The correlation of successive steps about the mean step, (M,)."""
    zero, one = found.lags.correlation(0)[0], found.lags.correlation(1)[0]
    # Under a strong drift, its own error would swamp the difference; lag 2 then stands in for it.
    drift = np.where(found.drift < 0.5 * zero, found.drift, found.lags.correlation(2)[0])
    return np.clip((one - drift) / np.maximum(zero - drift, 1e-300), -1, 1)


@check("memory", Effect.MODEL_FAILS)
def memory(found: Evidence) -> str | None:
    """Whether overdamped steps persist."""
    lags = found.lags
    if len(lags) < 3:
        return None
    # Forces can only make steps anticorrelated, once the mean flow has been allowed for.
    later, errors = (
        np.mean(v, axis=0) for v in zip(*map(lags.correlation, range(2, len(lags))), strict=True)
    )
    names = found.excess(later - 1.25 * found.drift, errors, 0.02 * np.diag(found.constant.matrix))
    if found.constant.camera:
        names = names or found.ensemble.named(
            _step_correlation(found) > 0.3 + 4 / np.sqrt(found.groups.steps)
        )
    return names and (
        f"The increments of {names} stay correlated for longer than forces or a camera explain. "
        "Inertia, smoothing, memory or a hidden coordinate does that, and the result is then not "
        "the whole entropy production. Use unsmoothed data, or pass velocities if there is inertia."
    )


@check("jumps", Effect.MODEL_FAILS)
def _jumps(found: Evidence) -> str | None:
    count, largest, kurtosis = measure_tails(found.groups, found.field, found.lags.trend)
    if not count:
        return None
    rare = 0.7 - ndtri(1e-4 / (count * len(largest)))
    if found.field.local:  # A fitted B is poorly known where few points lie.
        rare *= 1.5
    heavy = (largest > rare) | (kurtosis > 3.6 + 8 * np.sqrt(24 / count))
    names = found.ensemble.named(heavy)
    return names and (
        f"There are jumps in {names} that diffusion cannot explain: up to "
        f"{largest[heavy].max():.0f} standard deviations, with a kurtosis of "
        f"{kurtosis[heavy].max():.1f} in place of 3. Look for tracking errors, particles that "
        "differ in B, or angles that need period (--period)."
    )


@check("diffusion-mismatch", Effect.UNDETERMINED)
def other_diffusion(ensemble: Ensemble, matrix: Array, constant: MeanDiffusion) -> str | None:
    """Whether a given B δt, (M, M), is more than 15% from what the data show."""
    if not constant.trusted:
        return None
    given, own = np.diag(matrix), np.diag(constant.matrix)
    margin = 4 * np.diag(constant.stderr)
    low, high = constant.readings.min(axis=0) - margin, constant.readings.max(axis=0) + margin
    if not constant.camera:
        low, high = own - margin, own + margin
    wrong = (given < 0.85 * low) | (given > 1.15 * high)
    if not wrong.any():
        return None
    i, dt = int(np.argmax(wrong)), ensemble.dt
    return (
        f"The diffusion given for {ensemble.named(wrong)} does not match the data: "
        f"{given[i] / dt:.3g} against {own[i] / dt:.3g}. Check its units and dt; B is "
        "⟨δx²⟩ / (2 δt)."
    )


@check("wild-diffusion", Effect.MODEL_FAILS)
def _wild_diffusion(found: Evidence) -> str | None:
    if found.field.settled:
        return None
    return (
        "The diffusion B varies more sharply, in position or in time, than could be followed, so "
        "the result may be far off. If you know B, pass it as diffusion, a function of x and t."
    )


@check("unsaturated", Effect.LOWER_BOUND)
def _unsaturated(found: Evidence) -> str | None:
    if found.fit.saturated:
        return None
    return (
        "The estimate has not saturated: it was still growing at the largest basis that could be "
        "tried, so it is only a lower bound. Analyse a shorter stretch of time or a smaller region."
    )
