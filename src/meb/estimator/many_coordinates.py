"""What the analysis does besides, where there are too many coordinates for the ladder to mix."""

from dataclasses import replace

import numpy as np

from meb.checks.evidence import Evidence
from meb.couplings.linear_sums import LinearSums, take_linear_sums
from meb.couplings.search import NO_COUPLINGS, Couplings, not_searched, search_couplings
from meb.diffusion.correlated_noise import CorrelatedNoise
from meb.diffusion.field import DiffusionField
from meb.estimator.corrections import allow_for_diffusion
from meb.fitting.basis import FEW_COORDINATES
from meb.fitting.group_sums import Regression
from meb.trajectories.groups import Groups

_MOST_COORDINATES = 640  # The search then takes about 2 GB.
_FEWEST_STEPS = 10  # For each coordinate.


def obstacle(groups: Groups, field: DiffusionField) -> str | None:
    """Say why the couplings cannot be searched by matrix products, if so."""
    recording = groups.recording
    reasons = {
        "there are too many with velocities": recording.ensemble.velocities is not None,
        "there are too many, and some are angles": recording.periods.any(),
        "there are too many for a B that varies": field.local is not None,
        f"there are more than {_MOST_COORDINATES}": recording.size > _MOST_COORDINATES,
        "there are too few steps for so many": groups.steps < _FEWEST_STEPS * recording.size,
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def for_ladder(flow: Regression, groups: Groups, field: DiffusionField) -> Regression:
    """Leave steady couplings to the search, which needs half the weights and far less time."""
    recording = groups.recording
    many = recording.size > FEW_COORDINATES and recording.pooling.is_stationary
    return replace(flow, mixing=not many or bool(obstacle(groups, field)))


def linear_sums(found: Evidence) -> LinearSums:
    """Return the sums of all linear weights, corrected for the instrument as the ladder's are."""
    instrument = found.constant.instrument
    triangles = instrument.triangles if instrument else Regression.triangles
    smear = instrument.smear if instrument else None
    return take_linear_sums(found.groups, found.field.white, triangles, smear)


def with_couplings(found: Evidence, noise: CorrelatedNoise) -> Evidence:
    """Add the linear flow among the coordinates, and allow for the correlations of their noise."""
    if noise.finding:
        return replace(found, couplings=Couplings(finding=noise.finding))
    found = _searched(found)
    if noise.inflation:
        entropy = found.entropy
        entropy.adjust(-noise.inflation * entropy.by_bin.sum(axis=0), 0 * entropy.influence)
    return found


def _searched(found: Evidence) -> Evidence:
    fit, cloud, entropy = found.fit, found.cloud, found.entropy
    if found.groups.recording.size <= FEW_COORDINATES or fit.mixes(fit.model):
        return found
    if reason := obstacle(found.groups, found.field):
        tried = any(map(fit.mixes, fit.found.models))
        return replace(found, couplings=NO_COUPLINGS if tried else not_searched(reason))
    couplings = search_couplings(linear_sums(found), fit.models, entropy)
    velocity, from_diffusion = found.velocity, found.from_diffusion
    if couplings.flow:
        added, flow = (
            couplings.flow.mean_square(fit.models),
            couplings.flow(cloud.states, cloud.frames),
        )
        if found.measured:
            error = allow_for_diffusion(added, fit, found.field, flow)
            from_diffusion = float(np.hypot(from_diffusion, error))
        # `velocity` stands for the true flow, so it takes only the share that is not noise.
        share = np.clip(added.by_bin.sum() / (added.fitted.sum() + 1e-300), 0, 1)
        velocity = velocity + share * flow @ np.linalg.inv(found.field.white).T
        entropy = entropy.plus(added)
    entropy = replace(entropy, larger=entropy.larger + couplings.larger)
    return replace(
        found,
        couplings=couplings,
        entropy=entropy,
        velocity=velocity,
        from_diffusion=from_diffusion,
    )
