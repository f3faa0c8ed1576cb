"""The EP of a protocol with mass, from velocities that stand in for the true ones.

Given Γ and B, Eq. (38) needs only the distribution of x and v at each time. The slope of a local
polynomial is a velocity with too little variance, by an amount that B and the errors of position
fix. With that much noise added it has the right distribution, and is analysed as if recorded.
"""

from dataclasses import replace

import numpy as np

from meb.arrays import Array, Indices
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.field import given_field
from meb.fitting.cloud import find_cloud
from meb.fitting.fit import Fit, fit_field
from meb.fitting.mean_square import MeanSquare, measure_mean_square
from meb.inertia.force_fit import UnresolvedError
from meb.inertia.law import Law
from meb.motion.underdamped import Underdamped
from meb.trajectories.groups import Groups
from meb.trajectories.pieces import AFTER, BEFORE, cut
from meb.trajectories.runs import FRAME, LENGTH, OFFSET, ROW

_DEGREE = 4  # Of the local polynomial.
_LONGEST = 120  # Frames to either side; as far as a block can see.
_STEPS_A_BLOCK = 30_000
_MOST_BINS, _EFFORT = 512, 4e8  # As for recorded velocities.


class Surrogate(Underdamped):
    """Motion whose γ/m was measured beforehand, with each group's part in its error."""

    def __init__(self, groups: Groups, law: Law) -> None:
        super().__init__(groups.recording, np.diag(law.fit.friction), None)
        self._friction = self.relaxation_rate, np.einsum("jii->ji", law.fit.friction_errors)


def protocol_entropy(law: Law) -> tuple[Fit, MeanSquare, float, float]:
    """Return the fitted flow, its EP, and the standard errors due to B and to the time step."""
    weights, lacking = choose_stencil(law)
    groups = _with_velocities(law, weights, lacking)
    cloud, none = find_cloud(groups, None), np.empty(0)
    constant = MeanDiffusion(
        law.diffusion, law.diffusion_errors, none, False, None, 0, True, 0, none
    )
    field = replace(given_field(law.diffusion, groups.recording, cloud), constant=constant)
    regression = Surrogate(groups, law).flow(field, cloud, constant)
    fit = fit_field(groups, cloud, regression, _MOST_BINS, _EFFORT)
    entropy = measure_mean_square(fit)
    totals = entropy.by_bin.sum(axis=0)
    influence = -totals * np.einsum("jii->ji", law.diffusion_errors) / np.diag(law.diffusion)
    entropy.adjust(0 * totals, influence)

    # The polynomial damps the fastest mode, and the added noise blurs what is not thermal.
    reach, bins = weights.shape[1] // 2, fit.field.bins
    fastest = law.modes[np.abs(law.modes).argmax()]
    damping = abs(weights[1] @ np.exp(fastest * np.arange(-reach, reach + 1)) / fastest - 1)
    blurring = np.max(np.diag(lacking) * np.diag(law.fit.friction) / np.diag(law.diffusion))
    noisy = np.diag(law.bath.position_error).clip(0).max() * weights[0] @ weights[0]
    from_step = (2 * damping + blurring**2 + noisy) * abs(totals.sum())
    if not bins.wraps:  # The first and last frames repeat the nearest state.
        rates = entropy.by_bin.sum(axis=1) / bins.lengths
        inner = np.interp(
            [2 * reach, bins.lengths.sum() - 2 * reach], bins.edges[1:] - bins.edges[0], rates
        )
        from_step += reach / 2 * np.abs(rates[[0, -1]] - inner).sum()
    entropy.doubt = from_step
    return fit, entropy, float(np.sqrt(entropy.variance(influence.sum(axis=1)))), float(from_step)


def choose_stencil(law: Law) -> tuple[Array, Array]:
    """Return the shortest weights (2, frames) for x and v that leave v some variance (M, M) short.

    The covariance of the positions at lag n is a smooth part, which the polynomial follows, plus
    B |n|³ / 6, the errors at n = 0, and the exposure's B (|n| / 6 + δₙ / 60).
    """
    bath = law.bath
    for reach in range(_DEGREE // 2, _LONGEST + 1):
        frames = np.arange(-reach, reach + 1)
        weights = np.linalg.pinv(np.vander(frames / reach, _DEGREE + 1, increasing=True))[:2]
        slope = weights[1] = weights[1] / reach
        lags = np.abs(frames[:, None] - frames)
        lacking = -(
            law.diffusion * (slope @ lags**3 @ slope) / 6
            + bath.blur * (slope @ lags @ slope) / 6
            + (bath.position_error + bath.blur / 60) * (slope @ slope)
        )
        if np.linalg.eigvalsh(lacking).min() > 0:
            return weights, lacking
    raise UnresolvedError


def _with_velocities(law: Law, weights: Array, lacking: Array) -> Groups:
    """Return the same groups of a recording with surrogate states, in the units of the fit."""
    windows, reach = law.windows, weights.shape[1] // 2
    recording, ensemble = replace(windows.recording, margin=0), windows.recording.ensemble
    arrays = np.zeros((2, *ensemble.data.shape), np.float32)
    periods, root = recording.periods / windows.spread, np.linalg.cholesky(lacking)
    random, bins = np.random.default_rng(0), recording.pooling.bins(_MOST_BINS, trim=True)
    seen, fastest = np.zeros(bins.count), np.zeros(recording.size)
    kept = [p[p[:, [BEFORE, LENGTH, AFTER]].sum(axis=1) >= 2 * reach] for p in law.groups.pieces]
    if not all(map(len, kept)):
        raise UnresolvedError
    for pieces in kept:
        for part in cut(pieces, np.arange(_STEPS_A_BLOCK, pieces[:, LENGTH].sum(), _STEPS_A_BLOCK)):
            wide, piece, step, centres = _stencil_centres(part, reach)
            x = (recording.read(wide).state - windows.centre) / windows.spread
            place, speed = (
                np.transpose([np.correlate(column, w)[centres - reach] for column in x.T])
                for w in weights
            )
            speed += random.standard_normal(speed.shape) @ root.T
            place[:, periods > 0] %= periods[periods > 0]
            arrays[:, part[piece, ROW], part[piece, OFFSET] + step] = place, speed
            starts = (part[piece, FRAME] + step)[step < part[piece, LENGTH]]
            seen += np.bincount(bins.bin_at(starts), minlength=bins.count)
            fastest = np.maximum(fastest, np.abs(speed).max(axis=0))
    if not seen.all():
        raise UnresolvedError
    arrays.flags.writeable = False
    low, high = ((end - windows.centre) / windows.spread for end in (ensemble.low, ensemble.high))
    low, high = np.append(low, -fastest), np.append(high, fastest)
    ensemble = replace(ensemble, arrays=tuple(arrays), low=low, high=high, dt=1.0)
    return Groups(replace(recording, ensemble=ensemble, periods=periods), kept)


def _stencil_centres(part: Indices, reach: int) -> tuple[Indices, Indices, Indices, Indices]:
    """Return the pieces widened, and for each of their own points its piece, step and stencil."""
    before, after = np.minimum(part[:, [BEFORE, AFTER]], 2 * reach).T
    wide = part.copy()
    wide[:, [OFFSET, FRAME]] -= before[:, None]
    wide[:, LENGTH] += before + after
    wide[:, [BEFORE, AFTER]] = 0
    points = part[:, LENGTH] + 1
    piece = np.repeat(np.arange(len(part)), points)
    step = np.arange(len(piece)) - (np.cumsum(points) - points)[piece]
    first = np.cumsum(wide[:, LENGTH] + 1) - wide[:, LENGTH] - 1
    inside = np.clip(before[piece] + step, reach, wide[piece, LENGTH] - reach)
    return wide, piece, step, first[piece] + inside
