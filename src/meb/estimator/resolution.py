"""The estimate when motion faster than some time scale is left out.

The fitted flow is kept. B is read again from lags of n, 2n and 4n frames, as the slope at lag zero
of a parabola with an offset. The circulation of the flow's linear part is read again from the
covariances at n and 2n, as the slope at lag zero of the matrix exponential through them.
"""

import numpy as np

from meb.arrays import Array
from meb.checks.evidence import Evidence
from meb.trajectories.excerpt import summed_products
from meb.trajectories.groups import stderr

_LONGEST, _MOST_TURNING = 64, 8  # Frames, and coordinates: the cost stays a few milliseconds.
_SLOPE = np.array([-2, 2.5, -0.5])  # Of the parabola through lags 1, 2 and 4.
_SLOWEST = 0.2  # The last time scale, in relaxation times; the parabola is then 10% off.
_DIRECTIONS = 3  # The flow lies mostly along a few, and B matters only there.


def resolution(found: Evidence) -> Array:
    """Return rows of time scale, rate and standard error, in frames and k_B a frame."""
    excerpt, total = found.excerpt, found.entropy.total
    duration, lags = found.duration, excerpt.lags(_LONGEST)
    rate, error = total.value / duration, total.stderr / duration
    if len(lags) < 3:
        return np.array([[1, rate, error]])
    white, size = found.field.white, excerpt.recording.size
    flow = found.velocity @ white.T
    square = np.mean(np.sum(flow**2, axis=1)) + 1e-300
    shares, directions = np.linalg.eigh(flow.T @ flow / (len(flow) * square) + 1e-12 * np.eye(size))
    shares, directions = shares[-_DIRECTIONS:], directions[:, -_DIRECTIONS:]
    kicks = _kick_path(found, (directions * np.sqrt(shares / shares.sum())).T @ white)
    changes, relaxation = _change_of_current(found, flow, lags)

    def spread_at(lag: int) -> Array:
        early, late, paired = excerpt.pairs(kicks, lag)
        moves = (late - early) * paired
        return _with_jackknife(np.einsum("ijt,ijt->j", moves, moves), paired.sum(axis=1))

    spreads, rows = np.array([spread_at(lag) for lag in lags]), []
    for n, (lag, change) in enumerate(zip(lags[:-2], changes, strict=False)):
        ratio = _SLOPE @ spreads[n : n + 3] / (2 * lag)  # This B over the one that was used.
        clear = (ratio > 0).all() and stderr(ratio[1:] - ratio[0]) < ratio[0] / 3
        if clear and (n < 3 or lag * relaxation < _SLOWEST):
            rates = (rate + 2 * change + change**2 / square * (rate > error)) / ratio
            if (own := stderr(rates[1:] - rates[0])) < 3 * (abs(rate) + error):
                rows.append([lag, rates[0], np.hypot(error / ratio[0], own)])
    return np.array(rows or [[1, rate, error]])


def _with_jackknife(sums: Array, counts: Array) -> Array:
    """Return the mean over all J groups, and then with each left out; (J + 1, ...)."""
    sums, counts = (
        np.concatenate([v.sum(axis=0)[None], v.sum(axis=0) - v]) for v in (sums, counts)
    )
    return (sums.T / np.maximum(counts, 1)).T


def _change_of_current(found: Evidence, flow: Array, lags: list[int]) -> tuple[Array, float]:
    """Return how the circulation differs at each scale, (scales, J + 1), and a relaxation rate."""
    excerpt, cloud, white = found.excerpt, found.cloud, found.field.white
    recording, size = excerpt.recording, len(white)
    places = (cloud.states - cloud.shift(cloud.frames))[:, recording.noisy] @ white.T
    places -= places.mean(axis=0)
    precision = np.linalg.pinv(places.T @ places / len(places), hermitian=True)
    changes, relaxation = np.zeros((len(lags), len(excerpt.ahead) + 1)), np.trace(precision) / size
    plain = size == len(excerpt.state) and not recording.periods.any()
    if not (plain and recording.pooling.is_stationary and 1 < size <= _MOST_TURNING):
        return changes, relaxation
    slope = flow.T @ places / len(places) @ precision
    y = np.tensordot(white, excerpt.positions - cloud.states.mean(axis=0)[:, None, None], 1)
    covariances = []
    for lag in lags[:-1]:
        early, late, paired = excerpt.pairs(y, lag)
        # Taken about the covariance of all points, so that only the moves carry noise.
        moves = _with_jackknife(summed_products((late - early) * paired, early), paired.sum(axis=1))
        covariances.append(moves)
    symmetric = np.linalg.pinv(precision, hermitian=True)
    weight, table = (slope - slope.T) / 2, np.array(covariances)
    chords = np.sum(weight * table, axis=(2, 3))
    instrument, used = found.constant.instrument, chords[0].copy()
    for n, share in enumerate((instrument.triangles if instrument else (0.5,))[: len(chords) - 1]):
        used += share * (2 * chords[n] - chords[n + 1])
    table += symmetric
    factors, modes = np.linalg.eig(table[1:] @ np.linalg.pinv(table[:-1]))
    factors = factors + 1e-12j
    backwards = (modes * (np.log(factors) / factors)[..., None, :] @ np.linalg.pinv(modes)).real
    currents = np.sum(weight * (backwards @ table[:-1]), axis=(2, 3))
    return currents / np.array(lags[:-2])[:, None] - used, relaxation


def _kick_path(found: Evidence, mixing: Array) -> Array:
    """Return the running sum of the mixed steps, less their trend; (directions, J, T)."""
    excerpt, trend = found.excerpt, found.constant.trend
    steps = np.diff(excerpt.state[excerpt.recording.noisy])
    if trend:
        states, flat = (
            excerpt.state[..., :-1].reshape(len(excerpt.state), -1),
            steps.reshape(len(steps), -1),
        )
        steps = trend.deviations(flat.T, states.T, excerpt.frame[:, :-1].ravel()).T.reshape(
            steps.shape
        )
    steps = np.tensordot(mixing, steps, 1) * (excerpt.ahead[:, :-1] > 0)
    return np.pad(np.cumsum(steps, axis=2), ((0, 0), (0, 0), (1, 0)))
