"""The default estimator: unbiased, with an error bar, and with no settings."""

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.compute.threads import serial_blas
from meb.data.clock import decide_steady
from meb.data.groups import make_groups
from meb.estimators import checks
from meb.estimators.flow import overdamped_flow, underdamped_flow
from meb.estimators.saturation import describe, saturation_curve
from meb.estimators.shared import Data, common_fields, open_data, sample_trajectories
from meb.estimators.track_checks import track_warnings
from meb.fitting.errors import Energy, measure_energy
from meb.fitting.fit import Fit, fit_field
from meb.fitting.frame import Frame, find_frame
from meb.noise.constant import measure_constant
from meb.noise.given import Diffusion, given_diffusion, given_relaxation
from meb.noise.lags import measure_lags
from meb.noise.model import Noise, effect_on_entropy, given_noise, measured_noise
from meb.noise.relaxation import measure_relaxation
from meb.result import Diagnostics, Estimate

_MOST_CELLS, _EFFORT = 512, 4e8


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
    reader = open_data(x, dt, period, velocities)
    ensemble, dt = reader.ensemble, reader.ensemble.dt
    steady = decide_steady(ensemble, steady)
    given = None if diffusion is None else given_diffusion(diffusion, reader)
    rate, rate_errors = given_relaxation(relaxation_rate, reader), None
    groups = make_groups(reader, steady)
    checks.require_enough(groups, steady)

    with serial_blas():
        short, long = measure_lags(groups, steady)
        constant = measure_constant(short, long, ensemble.coordinates)
        frame = find_frame(groups, steady, long.trend.mean if long.trend else None)
        if given is None:
            noise = measured_noise(constant, groups, frame, steady)
        else:
            noise = given_noise(given, reader, frame)

        if not reader.underdamped:
            aim = overdamped_flow(reader, noise, frame)
        else:
            if rate is None:
                rate, rate_errors = measure_relaxation(groups, steady)
            aim = underdamped_flow(reader, noise, rate, rate_errors)
        fit = fit_field(groups, frame, aim, steady, _MOST_CELLS, _EFFORT)
        energy = measure_energy(fit)
        flow = fit.field(frame.states, frame.frames)
        from_diffusion = (
            _allow_for_diffusion(energy, fit, noise, frame, flow) if given is None else 0.0
        )

        root = np.linalg.inv(noise.white_at(frame.states, frame.frames))
        velocity = np.einsum("...ij,...j->...i", root, flow)
        relaxation = None if rate is None else rate * dt
        evidence = checks.Evidence(
            groups,
            frame,
            long,
            constant,
            noise,
            fit,
            energy,
            velocity,
            relaxation,
            rate_errors is None,
        )
        warnings = [*ensemble.warnings, *checks.all_warnings(evidence)]
        warnings += track_warnings(reader, np.diag(constant.matrix), steady, energy.by_cell.sum())

    clock, total, in_cells = fit.field.clock, energy.total, energy.in_cells
    fields = common_fields(ensemble, clock, energy.by_cell)
    edges, cells = clock.for_display(dt)
    lengths, ends = clock.lengths * dt, clock.edges * dt
    low, high = total.interval
    apparent = np.array([long.diagonal(w)[0] for w in np.diag(0.5 / np.arange(1, len(long) + 1))])
    return Estimate(
        **fields,
        stderr=float(total.stderr),
        ci95=(float(low), float(high)),
        rate_stderr=(in_cells.stderr / lengths)[cells],
        rate_ci95=(in_cells.interval / lengths)[:, cells],
        cumulative_ci95=np.array(
            [np.interp(edges[1:], ends, [0, *end]) for end in energy.running.interval]
        ),
        by_coordinate_stderr=energy.by_component.stderr,
        diffusion=noise.mean(frame) / dt,
        diffusion_stderr=constant.stderr / dt * (given is None),
        diffusion_source="given"
        if given is not None
        else "camera"
        if constant.camera and constant.trusted
        else "increments",
        diffusion_varies=noise.local is not None,
        stderr_from_diffusion=from_diffusion,
        relaxation_rate=rate,
        consistent_with_zero=bool(low <= 0),
        saturated=fit.saturated,
        weights=describe(fit),
        warnings=warnings,
        _diagnostics=Diagnostics(
            saturation_curve(fit, total),
            sample_trajectories(ensemble),
            lags=dt * np.arange(1, len(long) + 1),
            apparent_diffusion=apparent / dt,
            velocity_field=None
            if reader.underdamped or reader.size > 2
            else (
                frame.frames * dt,
                reader.wrapped(frame.states),
                velocity / dt,
            ),
        ),
    )


def _allow_for_diffusion(
    energy: Energy, fit: Fit, noise: Noise, frame: Frame, flow: Array
) -> float:
    """Add the error of a measured B to `energy`, and return the standard error that it causes."""
    weighted = (
        flow * np.sqrt(fit.models.sums.weights[fit.field.clock.cell_at(frame.frames)])[:, None]
    )
    weighted *= np.sqrt(np.maximum(energy.by_cell.sum(), 0) / (np.sum(weighted**2) + 1e-300))
    change, influence = effect_on_entropy(noise, frame, weighted)
    energy.adjust(change, influence)
    return float(np.sqrt(energy.variance(influence.sum(axis=1))))
