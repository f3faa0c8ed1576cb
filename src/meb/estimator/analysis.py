"""The paper's three steps (Sec. II C): B, the currents, and the bound until it saturates."""

import numpy as np

from meb.checks.evidence import Evidence, Tracks
from meb.diffusion.constant import MeanDiffusion, measure_mean_diffusion
from meb.diffusion.correlated_noise import CorrelatedNoise, correlated_noise
from meb.diffusion.displacements import Displacements, measure_displacements
from meb.diffusion.field import given_field, measured_field
from meb.diffusion.given import Diffusion, given_diffusion
from meb.errors import InputError
from meb.estimator.corrections import (
    allow_for_diffusion,
    allow_for_instrument,
    allow_for_phase_blur,
)
from meb.estimator.many_coordinates import for_ladder, with_couplings
from meb.fitting.cloud import find_cloud
from meb.fitting.fit import fit_field
from meb.fitting.mean_square import measure_mean_square
from meb.motion.base import Motion
from meb.trajectories.blocks import Recording
from meb.trajectories.editing import realigned
from meb.trajectories.excerpt import take_excerpt
from meb.trajectories.groups import Groups, make_groups

_FEWEST_STEPS = 40  # Five in each of the fewest groups.
_MOST_BINS, _EFFORT = 512, 4e8  # Two bins a polynomial; multiplications that take about 0.1 s.
# The excerpt has this many values, or this share of a large record, which keeps its cost a tenth.
_EXCERPT_VALUES, _EXCERPT_SHARE = (2e5, 2e6), 0.1


def analyse(motion: Motion, diffusion: Diffusion) -> Evidence:
    """Fit the flow of a Langevin equation to the data, whether or not they follow one."""
    given = None if diffusion is None else given_diffusion(diffusion, motion.recording)
    recording, direction = (motion.recording, 1) if callable(given) else motion.oriented()
    groups, lags, constant = _measure_diffusion(motion, recording)
    leads = constant.instrument.leads if constant.instrument else np.zeros(recording.size)
    if leads.any():
        recording = realigned(recording, leads)
        groups, lags, constant = _measure_diffusion(motion, recording)
    cloud = find_cloud(groups, lags.trend.mean if lags.trend else None)
    noise = correlated_noise(constant, groups) if given is None else CorrelatedNoise(constant)
    if given is None:
        field = measured_field(noise.constant, groups, cloud)
    else:
        field = given_field(given, recording, cloud)

    regression = for_ladder(motion.flow(field, cloud, constant), groups, field)
    fit = fit_field(groups, cloud, regression, _MOST_BINS, _EFFORT)
    entropy, flow = measure_mean_square(fit), fit.field(cloud.states, cloud.frames)
    from_diffusion = allow_for_diffusion(entropy, fit, field, flow) if given is None else 0.0
    if constant.instrument:
        allow_for_instrument(entropy, fit, constant.instrument)
    if fit.field.bins.wraps:
        allow_for_phase_blur(entropy, fit)
    root = np.linalg.inv(field.white_at(cloud.states, cloud.frames))
    values = np.clip(_EXCERPT_SHARE * groups.steps * recording.size, *_EXCERPT_VALUES)
    found = Evidence(
        groups,
        cloud,
        lags,
        constant,
        field,
        fit,
        entropy,
        velocity=np.einsum("...ij,...j->...i", root, flow),
        tracks=Tracks(motion.recording),
        excerpt=take_excerpt(groups, values),
        leads=direction * leads,
        direction=direction,
        from_diffusion=from_diffusion,
    )
    return with_couplings(found, noise)


def _measure_diffusion(
    motion: Motion, recording: Recording
) -> tuple[Groups, Displacements, MeanDiffusion]:
    if (steps := recording.ensemble.steps) < _FEWEST_STEPS:
        raise InputError(
            f"There are too few points: {steps} steps between successive frames, where at "
            f"least {_FEWEST_STEPS} are needed and thousands are usual."
        )
    groups = make_groups(recording)
    recording.pooling.shortage(len(groups))
    short, long = measure_displacements(groups)
    plain = measure_mean_diffusion(short, long, recording.ensemble.coordinates)
    return groups, long, motion.look_closer(groups, long, plain)
