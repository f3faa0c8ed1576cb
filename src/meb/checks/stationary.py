"""Whether overdamped tracks hold more than a Langevin equation of their coordinates explains."""

import numpy as np

from meb.arrays import Array
from meb.checks.evidence import Evidence, Tracks
from meb.diffusion.drift import DriftTerms
from meb.results.findings import Effect, Finding, check
from meb.reversal.rhythm import SHORTEST, centred, find_lines
from meb.trajectories.groups import critical, stderr

_MOST_COORDINATES = 8  # With more, these searches would cost as much as the estimate.
_SIGNIFICANT = 3.7
_HIDDEN = "Coordinates that were not recorded may produce any amount of entropy"
_RECORD = "Record them too, or pass hidden=True (--hidden) for a bound on their part."


def rhythm(found: Evidence) -> Finding | None:
    """Whether the force or the noise has a narrow spectral line that the model does not."""
    series = _kick_series(found)
    lines = [] if series is None else find_lines(series)
    if not lines:
        return None
    ensemble, size = found.ensemble, min(_MOST_COORDINATES, found.groups.recording.size)
    line, pooling = lines[0], found.groups.recording.pooling
    seen = line.describe(ensemble.coordinates[line.series % size], ensemble.dt, ensemble.time_unit)
    # A swing of the mean counts as ⟨v²⟩ / B if it is real, and feigns no more if it is not.
    swing = sum(line.power for line in lines if line.series < size) * found.duration
    if line.series < size and swing < found.entropy.total.stderr / 2:
        return Finding("rhythm", f"{seen} It is too weak to change the result.")
    remedy = (
        "If it is a repeated protocol, pass its period as cycle (--cycle auto finds it). If it is "
        "mains hum or vibration, remove it from the data."
    )
    if pooling.cycle:
        remedy = (
            "The cycle that was used does not account for it. Check that period against this one; "
            "if the period wanders, record the drive and pass it as trigger (--trigger)."
        )
    elif not pooling.is_stationary:
        remedy = "It is not in step with the protocol. If it is hum, remove it from the data."
    harmless = size == 1 and (pooling.is_stationary or bool(pooling.cycle))
    return Finding(
        "rhythm", f"{seen} {remedy}", Effect.LOWER_BOUND if harmless else Effect.UNDETERMINED
    )


def _kick_series(found: Evidence) -> Array | None:
    """Return whitened kicks, which show a swinging force, and for steady data two more series.

    Kicks times the position show a swinging stiffness, and their squares a swinging B.
    """
    recording, trend, sample = found.groups.recording, found.constant.trend, found.tracks
    if trend and trend.forced:  # It belongs to the direction of time that was analysed.
        sample = Tracks(recording)
    frames = min(len(x) for x in sample.positions[: 1 + len(sample.positions) // 2])
    if frames <= SHORTEST:
        return None
    tracks = [(t[: frames - 1], x[:frames]) for t, x in sample.timed if len(x) >= frames]
    x, periods = np.array([x for _, x in tracks]), recording.periods
    starts = np.rint(np.array([t for t, _ in tracks]) / recording.ensemble.dt).astype(int)
    kicks = np.diff(x, axis=1)
    if periods.any():
        kicks -= periods * np.rint(kicks / np.where(periods, periods, np.inf))
    if trend and trend.forced:
        kicks -= trend.forced(x[:, :-1].reshape(-1, x.shape[2]), starts.ravel()).reshape(
            kicks.shape
        )
    scale = np.sqrt(np.diag(found.constant.matrix))[:_MOST_COORDINATES, None, None]
    kicks = (np.moveaxis(kicks, 2, 0)[:_MOST_COORDINATES] / scale).astype(np.float32, order="C")
    instants = None if recording.pooling.is_stationary else recording.pooling.instant(starts)
    if instants is not None and np.median(np.bincount(instants.ravel())[instants[0]]) < 4:
        return None

    def unexplained(series: Array) -> Array:
        """Less the mean at each instant, which is the protocol's."""
        if instants is None:
            return centred(series)
        flat, seen = instants.ravel(), ~np.isnan(series[0]).ravel()
        counts = np.maximum(np.bincount(flat, seen), 1)
        means = [np.bincount(flat, np.nan_to_num(row.ravel())) / counts for row in series]
        return np.nan_to_num(series - np.array(means, np.float32)[:, instants])

    if instants is not None and not recording.pooling.cycle:  # Repeats can only hide hum.
        return unexplained(kicks)
    place = centred(np.moveaxis(x[:, :-1], 2, 0)[:_MOST_COORDINATES] / scale).astype(
        np.float32, order="C"
    )
    place[periods[:_MOST_COORDINATES] > 0] = 0
    moves = kicks - np.nanmean(kicks, axis=2, keepdims=True)
    squares = [] if found.field.local and instants is None else [moves * moves]
    return np.concatenate([unexplained(series) for series in (kicks, place * moves, *squares)])


@check("hidden-coordinates", Effect.LOWER_BOUND)
def long_memory(found: Evidence) -> str | None:
    """Whether the past helps to predict a step once the present is known."""
    excerpt, recording = found.excerpt, found.groups.recording
    size, lags = recording.size, excerpt.lags(64)
    if found.constant.lingering:
        return (
            f"The steps stay correlated for longer than the camera explains. {_HIDDEN}. {_RECORD}"
        )
    if size > _MOST_COORDINATES or found.constant.camera or found.distorted or lags[-1] < 8:
        return None
    # Steps are summed four at a time, and predicted from the moves of two stretches before them.
    span = lags[-1] - 4
    x, usable = excerpt.positions, excerpt.ahead[:, : -span - 4 : 4] >= span + 4
    long, short, now, then = (
        x[..., n::4][..., : usable.shape[1]][:, usable]
        for n in (0, span - span // 4, span, span + 4)
    )
    if now.shape[1] < 200:
        return None
    degree = {1: 9, 2: 5}.get(size, 3)
    present = np.vstack(
        [now[:1] ** 0, DriftTerms(recording, degree)(now.T, np.zeros(now.shape[1], int)).T]
    )
    values = np.vstack([then - now, now - short, now - long])
    values -= np.linalg.lstsq(present @ present.T, present @ values.T, rcond=1e-12)[0].T @ present
    values /= values.std(axis=1, keepdims=True) + 1e-300
    products = (values[:size, None] * values[size:]).reshape(2 * size**2, -1)
    group, groups = np.nonzero(usable)[0], len(usable)
    correlation = products.mean(axis=1)
    parts = [np.bincount(group, row - row.mean(), groups) / len(group) for row in products]
    chance = critical(_SIGNIFICANT, groups, len(parts)) * stderr(np.transpose(parts))
    # It matters if it is a fair share of the correlation of a step with the restoring force.
    restoring = np.sqrt(4 * np.diag(found.constant.matrix) / (2 * now.var(axis=1) + 1e-300)).max()
    least = max(0.015, 0.12 * restoring)
    names = found.ensemble.named(
        (np.abs(correlation) > np.maximum(chance, least)).reshape(size, -1).any(axis=1)
    )
    return names and (
        f"The motion of {names} has memory: where it came from in the last {found.in_time(span)} "
        f"helps to predict where it goes. {_HIDDEN}. {_RECORD}"
    )


def lone_coordinate(found: Evidence) -> Finding | None:
    """One steady coordinate that goes nowhere has no current, so any structure in it counts."""
    instrument = found.constant.instrument
    if found.groups.recording.size > 1 or found.entropy.total.interval[0] > 0:
        return None
    if instrument and (instrument.memory > 1 or instrument.pole):
        sentence = (
            "In one coordinate, a filter cannot be told from memory in the motion. "
            f"{_HIDDEN}; hidden=True (--hidden) looks for a bound on their part."
        )
        return Finding("hidden-coordinates", sentence, Effect.LOWER_BOUND)
    if found.p_equilibrium < 0.01:
        sentence = (
            f"The record does not look the same played backwards (p = {found.p_equilibrium:.1g}), "
            "yet it has no current. Drift of the apparatus or a hidden coordinate does that. Look "
            "at the track, and record more coordinates if you can."
        )
        return Finding("time-asymmetry", sentence, Effect.MODEL_FAILS)
    return None
