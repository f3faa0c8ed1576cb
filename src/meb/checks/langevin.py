"""Whether the steps are those of a Langevin equation with the B that was used."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from meb.arrays import Array, Mask
from meb.checks import camera
from meb.checks.evidence import Evidence
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.displacements import MOST_COUPLED
from meb.diffusion.tails import measure_tails
from meb.results.findings import Effect, Finding, check
from meb.trajectories.ensemble import Ensemble

_FEW_STEPS = 1000  # They give B to 10%.
_TRY_HIDDEN = " With hidden=True (--hidden), the unseen ones are given a bound."


def findings(found: Evidence) -> Iterator[Finding | None]:
    """Yield the checks that apply to every kind of dynamics."""
    for run in (
        _too_little,
        _left_out,
        camera.instrument,
        camera.delay,
        _jumps,
        _wild_diffusion,
        _unsaturated,
        _negative,
    ):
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
    diagonal = np.count_nonzero(found.field.white) == len(constant.matrix) <= MOST_COUPLED
    if found.measured and len(constant.matrix) > 1 and constant.errors.ndim == 2 and diagonal:
        reasons.append("too few steps for so many coordinates, so B was taken to be diagonal")
    listed = "; ".join(reasons)
    return listed and f"There is too little data to trust the error bar: {listed}. Record more."


@check("times-left-out")
def _left_out(found: Evidence) -> str | None:
    return found.groups.recording.pooling.left_out(found.fit.field.bins)


def whirling(found: Evidence) -> Mask:
    """Return which angles turn so far in a frame that they cannot be unwrapped, (M,)."""
    periods = found.groups.recording.periods
    return (periods > 0) & (found.lags.correlation(0)[0] > (periods / 8) ** 2)


@check("coarse", Effect.MODEL_FAILS)
def coarse(found: Evidence, drift: Array | float, known: Mask) -> str | None:
    """`drift` is what the flow adds to the correlation of steps; `known` are coarse in any case."""
    constant, lags = found.constant, found.lags
    if (
        constant.instrument or (constant.unexplained and found.step_correlation.max() > 0.3)
    ) and not known.any():
        return None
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
    doubt = camera.doubt_about_diffusion(found)
    return names and (
        f"The time step is too coarse for the dynamics of {names}: the motion changes within about "
        "three frames, or is lost in measurement noise. Faster processes are missed; record at a "
        "higher rate to see them." + ("" if constant.camera and not constant.unexplained else doubt)
    )


def memory(found: Evidence) -> Finding | None:
    """Whether overdamped steps stay correlated in a way that no instrument explains."""
    lags, constant = found.lags, found.constant
    if len(lags) < 3 or constant.instrument:
        return None
    # Forces can only make steps anticorrelated, once the mean flow has been allowed for.
    later, errors = (
        np.mean(v, axis=0) for v in zip(*map(lags.correlation, range(2, len(lags))), strict=True)
    )
    names = found.excess(later - 1.25 * found.drift, errors, 0.02 * np.diag(constant.matrix))
    persistent = found.step_correlation > 0.3 + 4 / np.sqrt(found.groups.steps)
    smooth = found.ensemble.named(persistent & (constant.camera or constant.unexplained))
    if smooth:
        sentence = (
            f"The motion of {smooth} is smooth: its increments stay correlated for longer than a "
            "camera or a short filter explains. If it has inertia, pass velocities (--velocities), "
            "or inertial=True (--inertial) with positions alone. If it was smoothed, use the raw "
            "data."
        )
        return Finding("smooth-motion", sentence, Effect.MODEL_FAILS)
    if names or constant.unexplained:
        sentence = (
            f"The increments{f' of {names}' if names else ''} stay correlated in a way that "
            "neither forces nor an instrument explain. Memory in the bath, a hidden coordinate or "
            "heavy filtering does that. Use unfiltered data, or record more coordinates."
            + _TRY_HIDDEN
            * found.groups.recording.pooling.is_stationary
        )
        return Finding("memory", sentence, Effect.MODEL_FAILS)
    return None


def _jumps(found: Evidence) -> Finding | None:
    count, largest, kurtosis = measure_tails(
        found.groups.recording, found.field, found.constant.trend
    )
    if not count:
        return None
    rare = 0.7 - ndtri(1e-4 / (count * len(largest)))
    if found.field.local:  # A fitted B is poorly known where few points lie.
        rare *= 1.5
    heavy = (largest > rare) | (kurtosis > 3.6 + 8 * np.sqrt(24 / count))
    if not (names := found.ensemble.named(heavy)):
        return None
    sentence = (
        f"There are jumps in {names} that diffusion cannot explain: up to "
        f"{largest[heavy].max():.0f} standard deviations, with a kurtosis of "
        f"{kurtosis[heavy].max():.1f} in place of 3. Look for tracking errors, particles that "
        "differ in B, or angles that need period (--period)."
    )
    # Jumps of this size that give this kurtosis hold about this share of the variance.
    share = np.max(2 * (kurtosis - 3)[heavy] / largest[heavy] ** 2)
    total = found.entropy.total
    if share < 0.1 and share * total.value < total.stderr / 2:
        return Finding("jumps", f"{sentence} They are too few to change the result.")
    # Jumps swell B, and with a constant B the estimate is then the short-time TUR of Eq. (40).
    bounded = share < 0.1 or (
        not found.groups.recording.pooling.is_stationary and not found.field.local
    )
    return Finding("jumps", sentence, Effect.LOWER_BOUND if bounded else Effect.MODEL_FAILS)


@check("diffusion-mismatch", Effect.UNDETERMINED)
def other_diffusion(ensemble: Ensemble, matrix: Array, constant: MeanDiffusion) -> str | None:
    """Whether a given B δt, (M, M), is more than 15% from what the data show."""
    if not constant.trusted:
        return None
    given, own = np.diag(matrix), np.diag(constant.matrix)
    margin = 4 * np.diag(constant.stderr)
    low, high = constant.readings.min(axis=0) - margin, constant.readings.max(axis=0) + margin
    if not constant.camera or (constant.instrument and constant.instrument.width > 0.6):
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


@check("negative", Effect.MODEL_FAILS)
def _negative(found: Evidence) -> str | None:
    total = found.entropy.total
    if total.value > -3.5 * total.stderr:
        return None
    return (
        "The estimate fell further below zero than chance allows, so the stretches of the record "
        "are not independent samples of one Langevin process. Check for drift, and record longer."
    )
