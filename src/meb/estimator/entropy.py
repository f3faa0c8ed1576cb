"""The default estimator: unbiased, with an error bar, and with no settings."""

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.checks import langevin, tracking
from meb.checks.evidence import Evidence
from meb.compute.threads import serial_blas
from meb.diffusion.constant import measure_mean_diffusion
from meb.diffusion.displacements import measure_displacements
from meb.diffusion.field import DiffusionField, effect_on_entropy, given_field, measured_field
from meb.diffusion.given import Diffusion, given_diffusion
from meb.entry import Data, choose_motion, open_recording
from meb.errors import InputError
from meb.estimator.saturation import describe, saturation_curve
from meb.fitting.cloud import Cloud, find_cloud
from meb.fitting.fit import Fit, fit_field
from meb.fitting.mean_square import MeanSquare, measure_mean_square
from meb.motion.base import Motion
from meb.result import Estimate, common_fields
from meb.trajectories.groups import make_groups

_FEWEST_STEPS = 40  # Five in each of the fewest groups.
_MOST_BINS, _EFFORT = 512, 4e8  # Two bins a polynomial; multiplications that take about 0.1 s.


def estimate(
    x: Data,
    dt: float | None = None,
    *,
    diffusion: Diffusion = None,
    steady: bool | None = None,
    period: ArrayLike | None = None,
    velocities: Data | None = None,
    relaxation_rate: ArrayLike | None = None,
) -> Estimate:
    """Return the entropy production in k_B: in total, over time and by coordinate, with errors.

    Args:
        x: positions, shape (trajectories, times, coordinates), or (trajectories, times) for one
            coordinate, with NaN for a missing point; or what `meb.read` returned.
        dt: time between frames. Not needed with `meb.read`.
        diffusion: B in length² / time (velocity² / time for underdamped data): a number, a vector,
            a matrix, or a function of x (n, M) and t (n,) that gives one of these for each point.
            Default: from the data.
        steady: True if the process does not change in time, so that all steps can be pooled.
            Default: true for one trajectory, or for tracks with no common start.
        period: for angles, wrapped or not: one number, or one a coordinate with None for the rest.
        velocities: for underdamped data, an array like `x`, in length / time.
        relaxation_rate: γ/m in 1 / time: one number, or one a coordinate. Default: from the data.

    Raises:
        InputError: if the data or an argument cannot be used.
    """
    motion = choose_motion(open_recording(x, dt, steady, period, velocities), relaxation_rate)
    with serial_blas():
        found, from_diffusion = _analyse(motion, diffusion)
        return _report(motion, found, from_diffusion)


def _analyse(motion: Motion, diffusion: Diffusion) -> tuple[Evidence, float]:
    """The paper's three steps (Sec. II C): B, the currents, and the bound until it saturates."""
    recording = motion.recording
    given = None if diffusion is None else given_diffusion(diffusion, recording)
    groups = make_groups(recording)
    if groups.steps < _FEWEST_STEPS:
        raise InputError(
            f"There are too few points: {groups.steps} steps between successive frames, where at "
            f"least {_FEWEST_STEPS} are needed and thousands are usual."
        )
    recording.pooling.shortage(len(groups))

    short, long = measure_displacements(groups)
    constant = measure_mean_diffusion(short, long, recording.ensemble.coordinates)
    cloud = find_cloud(groups, long.trend.mean if long.trend else None)
    if given is None:
        field = measured_field(constant, groups, cloud)
    else:
        field = given_field(given, recording, cloud)

    fit = fit_field(groups, cloud, motion.flow(field, cloud), _MOST_BINS, _EFFORT)
    entropy, flow = measure_mean_square(fit), fit.field(cloud.states, cloud.frames)
    from_diffusion = _allow_for_diffusion(entropy, fit, field, cloud, flow) if given is None else 0
    root = np.linalg.inv(field.white_at(cloud.states, cloud.frames))
    velocity = np.einsum("...ij,...j->...i", root, flow)
    return Evidence(groups, cloud, long, constant, field, fit, entropy, velocity), from_diffusion


def _report(motion: Motion, found: Evidence, from_diffusion: float) -> Estimate:
    recording, dt = motion.recording, found.ensemble.dt
    fit, entropy, constant, cloud = found.fit, found.entropy, found.constant, found.cloud
    bins, total, in_bins, lags = fit.field.bins, entropy.total, entropy.in_bins, found.lags
    edges, which = recording.pooling.intervals(bins)
    lengths, (low, high) = bins.lengths * dt, total.interval
    steps = np.arange(1, len(lags) + 1)
    flow = (bins.edges[bins.bin_at(cloud.frames)] * dt, recording.wrapped(cloud.states))
    drawn = recording.size == cloud.states.shape[1] <= 2
    source = "camera" if constant.camera and constant.trusted else "increments"
    return Estimate(
        **common_fields(
            motion,
            bins,
            entropy.by_bin,
            [*langevin.findings(found), *motion.findings(found), *tracking.findings(found)],
            saturation=saturation_curve(fit, total),
            lags=dt * steps,
            apparent_diffusion=np.array([lags.diagonal(w)[0] for w in np.diag(0.5 / steps)]) / dt,
            velocity_field=(*flow, found.velocity / dt) if drawn else None,
        ),
        stderr=float(total.stderr),
        ci95=(float(low), float(high)),
        rate_stderr=(in_bins.stderr / lengths)[which],
        rate_ci95=(in_bins.interval / lengths)[:, which],
        cumulative_ci95=np.array(
            [np.interp(edges[1:], bins.edges, [0, *end]) for end in entropy.running.interval]
        ),
        by_coordinate_stderr=entropy.by_component.stderr,
        diffusion=found.field.mean(cloud) / dt,
        diffusion_stderr=constant.stderr / dt * found.measured,
        diffusion_source=source if found.measured else "given",
        diffusion_varies=found.field.local is not None,
        stderr_from_diffusion=float(from_diffusion),
        consistent_with_zero=bool(low <= 0),
        saturated=fit.saturated,
        weights=describe(fit),
    )


def _allow_for_diffusion(
    entropy: MeanSquare, fit: Fit, field: DiffusionField, cloud: Cloud, flow: Array
) -> float:
    """Add the error of a measured B to `entropy`, and return the standard error that it causes."""
    weighted = flow * np.sqrt(fit.models.sums.weights[fit.field.bins.bin_at(cloud.frames)])[:, None]
    weighted *= np.sqrt(np.maximum(entropy.by_bin.sum(), 0) / (np.sum(weighted**2) + 1e-300))
    change, influence = effect_on_entropy(field, cloud, weighted)
    entropy.adjust(change, influence)
    return float(np.sqrt(entropy.variance(influence.sum(axis=1))))
