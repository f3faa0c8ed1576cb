"""Looking for signs that the data are not what the estimator assumes.

Each check returns a sentence, or None. A check fires only if its sign is both significant and large
enough to matter, so that neither little data nor a great deal of it raises a false alarm.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from meb.arrays import Array, Mask
from meb.data.groups import Groups, critical, stderr
from meb.errors import InputError
from meb.fitting.errors import Energy
from meb.fitting.fit import Fit
from meb.fitting.frame import Frame
from meb.noise.constant import Constant
from meb.noise.lags import Lags
from meb.noise.model import Noise
from meb.noise.relaxation import measure_relaxation
from meb.noise.tails import measure_tails

_FEWEST_STEPS, _FEWEST_TRAJECTORIES = 40, 4
_FEW_STEPS, _FEW_TRAJECTORIES = 1000, 20
_SIGNIFICANT = 3.5


def require_enough(groups: Groups, steady: bool) -> None:
    """Raise `InputError` if there is too little to form an error bar."""
    if groups.steps < _FEWEST_STEPS:
        raise InputError(
            f"There are too few points: {groups.steps} steps between successive frames, where at "
            f"least {_FEWEST_STEPS} are needed and thousands are usual."
        )
    if not steady and len(groups) < _FEWEST_TRAJECTORIES:
        raise InputError(
            f"To follow a process in time takes at least {_FEWEST_TRAJECTORIES} trajectories, and "
            f"there are {len(groups)}. If it does not change in time, pass steady=True (--steady)."
        )


@dataclass(frozen=True)
class Evidence:
    """What the estimator found on its way. Time is in steps."""

    groups: Groups
    frame: Frame
    lags: Lags
    constant: Constant
    noise: Noise
    fit: Fit
    energy: Energy
    velocity: Array  # The fitted mean velocity at the frame's sample, (n, M).
    relaxation: Array | None  # γ δt / m
    relaxation_given: bool

    @property
    def measured(self) -> bool:
        """Whether B came from the data."""
        return self.noise.constant is not None

    @cached_property
    def drift(self) -> Array:
        """The mean square of the mean step, (M,). It adds to the correlation of steps."""
        flow = self.velocity
        # If the lags have lost the mean at each time, the flow must too.
        if trend := self.lags.trend:
            cells = self.fit.field.clock.cell_at(self.frame.frames)
            flow = flow - trend.at(self.frame.frames)
            if not self.fit.field.clock.steady:
                counts = np.bincount(cells)[cells, None]
                means = (
                    np.transpose([np.bincount(cells, values)[cells] for values in flow.T]) / counts
                )
                flow = (flow - means) * np.sqrt(counts / np.maximum(counts - 1, 1))
        unbiased = self.energy.by_component.value / np.maximum(
            self.energy.fitted.sum(axis=0), 1e-300
        )
        return np.mean(flow**2, axis=0) * np.clip(unbiased, 0, 1)

    def excess(self, values: Array, errors: Array, least: Array | float) -> str | None:
        """Name the coordinates in which `values` exceeds both `least` and chance."""
        chance = critical(_SIGNIFICANT, len(errors), len(values)) * stderr(errors)
        return self.name(values > np.maximum(least, chance))

    def name(self, which: Mask) -> str | None:
        """List the coordinates for which `which` is true, if any."""
        return self.groups.reader.ensemble.named(which)


def all_warnings(evidence: Evidence) -> list[str]:
    """Return a sentence for each check that fires."""
    checks = (
        _too_little,
        _left_out,
        _coarse,
        _camera,
        _memory,
        _jumps,
        _other_diffusion,
        _other_relaxation,
        _wild_diffusion,
        _unsaturated,
    )
    return [sentence for check in checks if (sentence := check(evidence))]


def _too_little(found: Evidence) -> str | None:
    steady, constant = found.fit.field.clock.steady, found.constant
    reasons = []
    if found.groups.steps < _FEW_STEPS:
        reasons.append(f"only {found.groups.steps} steps")
    if not steady and len(found.groups) < _FEW_TRAJECTORIES:
        reasons.append(f"only {len(found.groups)} trajectories")
    if found.measured and len(found.lags) < 4:
        reasons.append("too few unbroken stretches of five points to check B")
    if found.measured and len(constant.matrix) > 1 and constant.errors.ndim == 2:
        reasons.append("too few steps for so many coordinates, so B was taken to be diagonal")
    if not reasons:
        return None
    remedy = "" if steady else ", or pass steady=True (--steady) if the process does not change"
    listed = "; ".join(reasons)
    return f"There is too little data to trust the error bar: {listed}. Record more{remedy}."


def _left_out(found: Evidence) -> str | None:
    clock, ensemble = found.fit.field.clock, found.groups.reader.ensemble
    if clock.steady:
        return None
    span = int(np.ptp(ensemble.spans))
    if clock.unseen > 0.05 * span:
        return (
            f"In {clock.unseen} of {span} steps, few or no trajectories were seen. The rate there "
            "is carried over from the time before, so check that nothing happened in those gaps."
        )
    if clock.lengths.sum() < 0.98 * span:
        begin, end = clock.edges[[0, -1]] * ensemble.dt
        return (
            f"Only times from {begin:g} to {end:g} have enough trajectories, so the result covers "
            "those. If the process does not change in time, pass steady=True (--steady) to use all."
        )
    return None


def _coarse(found: Evidence) -> str | None:
    constant, lags, reader = found.constant, found.lags, found.groups.reader
    variance = 2 * np.diag(constant.matrix)
    names = None
    if len(lags) > 1 + constant.camera:
        # Relaxation shows as a negative correlation of steps; a camera leaves lag 2 alone. These
        # limits are what a relaxation time of three frames gives.
        correlation, errors = lags.correlation(1 + constant.camera)
        least = (0.08 if constant.camera else 0.12) * variance
        names = found.excess(
            0.8 * found.drift * (not reader.underdamped) - correlation, errors, least
        )
    if len(lags) > 2 and not constant.camera:
        (first, first_errors), (second, second_errors) = lags.correlation(1), lags.correlation(2)
        names = names or found.excess(
            np.abs(second - first), second_errors - first_errors, 0.05 * variance
        )
    if constant.camera:
        swamped = lags.correlation(1)[0] - found.drift < -0.38 * (
            lags.correlation(0)[0] - found.drift
        )
        names = names or found.name(swamped)
    if found.relaxation is not None:
        names = names or found.name(found.relaxation > 1 / 3)
    else:
        names = names or found.name(
            (reader.periods > 0) & (lags.correlation(0)[0] > (reader.periods / 8) ** 2)
        )
    return names and (
        f"The time step is too coarse for the dynamics of {names}: the motion changes within about "
        "three frames, or is lost in measurement noise. Faster processes are missed; record at a "
        "higher rate to see them." + ("" if constant.camera else _doubt_about_diffusion(found))
    )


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


def _disagreement(constant: Constant) -> Array:
    return np.ptp(constant.readings, axis=0) / np.diag(constant.matrix)


def _doubt_about_diffusion(found: Evidence) -> str:
    if not found.measured:
        return ""
    ensemble, spread = found.groups.reader.ensemble, _disagreement(found.constant)
    worst, total = int(np.argmax(spread)), found.energy.total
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


def _memory(found: Evidence) -> str | None:
    lags = found.lags
    if found.relaxation is not None or len(lags) < 3:
        return None
    # Forces can only make steps anticorrelated, once the mean flow has been allowed for.
    later, errors = (
        np.mean(v, axis=0) for v in zip(*map(lags.correlation, range(2, len(lags))), strict=True)
    )
    names = found.excess(later - 1.25 * found.drift, errors, 0.02 * np.diag(found.constant.matrix))
    if found.constant.camera:
        names = names or found.name(
            _step_correlation(found) > 0.3 + 4 / np.sqrt(found.groups.steps)
        )
    return names and (
        f"The increments of {names} stay correlated for longer than forces or a camera explain. "
        "Inertia, smoothing, memory or a hidden coordinate does that, and the result is then not "
        "the whole entropy production. Use unsmoothed data, or pass velocities if there is inertia."
    )


def _jumps(found: Evidence) -> str | None:
    count, largest, kurtosis = measure_tails(found.groups, found.noise, found.lags.trend)
    if not count:
        return None
    rare = 0.7 - ndtri(1e-4 / (count * len(largest)))
    if found.noise.local:  # A fitted B is poorly known where few points lie.
        rare *= 1.5
    heavy = (largest > rare) | (kurtosis > 3.6 + 8 * np.sqrt(24 / count))
    names = found.name(heavy)
    return names and (
        f"There are jumps in {names} that diffusion cannot explain: up to "
        f"{largest[heavy].max():.0f} standard deviations, with a kurtosis of "
        f"{kurtosis[heavy].max():.1f} in place of 3. Look for tracking errors, particles that "
        "differ in B, or angles that need period (--period)."
    )


def _other_diffusion(found: Evidence) -> str | None:
    constant = found.constant
    if found.measured or not constant.trusted:
        return None
    given, own = np.diag(found.noise.mean(found.frame)), np.diag(constant.matrix)
    margin = 4 * np.diag(constant.stderr)
    low, high = constant.readings.min(axis=0) - margin, constant.readings.max(axis=0) + margin
    if not constant.camera:
        low, high = own - margin, own + margin
    wrong = (given < 0.85 * low) | (given > 1.15 * high)
    if not wrong.any():
        return None
    i, dt = int(np.argmax(wrong)), found.groups.reader.ensemble.dt
    return (
        f"The diffusion given for {found.name(wrong)} does not match the data: {given[i] / dt:.3g} "
        f"against {own[i] / dt:.3g}. Check its units and dt; B is ⟨δx²⟩ / (2 δt)."
    )


def _other_relaxation(found: Evidence) -> str | None:
    if found.relaxation is None or not found.relaxation_given:
        return None
    groups = found.groups
    try:
        own, errors = measure_relaxation(groups, found.fit.field.clock.steady)
    except InputError:
        return None
    given = found.relaxation / groups.reader.ensemble.dt
    names = found.excess(np.abs(given - own), errors, (0.05 + found.relaxation) * own)
    i = int(np.argmax(np.abs(given / own - 1)))
    return names and (
        f"The relaxation rate given for {names} does not match the data: {given[i]:.3g} against "
        f"{own[i]:.3g}. A wrong one feigns entropy production. Check it, or leave it out to have "
        "it measured; it is γ/m in 1 / time, with no factor of 2π."
    )


def _wild_diffusion(found: Evidence) -> str | None:
    if found.noise.settled:
        return None
    return (
        "The diffusion B varies more sharply, in position or in time, than could be followed, so "
        "the result may be far off. If you know B, pass it as diffusion, a function of x and t."
    )


def _unsaturated(found: Evidence) -> str | None:
    if found.fit.saturated:
        return None
    return (
        "The estimate has not saturated: it was still growing at the largest basis that could be "
        "tried, so it is only a lower bound. Analyse a shorter stretch of time or a smaller region."
    )
