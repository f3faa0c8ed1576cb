"""Looking, in a sample of the tracks, for faults of recording and of preprocessing.

Each of them gives a plausible and wrong number, and none shows in the pooled statistics.
"""

from collections.abc import Iterator

import numpy as np

from meb.arrays import Array, Indices
from meb.checks.evidence import Evidence, Tracks
from meb.results.findings import Effect, Finding, check
from meb.trajectories.blocks import Recording
from meb.trajectories.groups import critical
from meb.trajectories.runs import LENGTH, OFFSET, ROW, TRACK

# A track's variance over that of free diffusion, after about 8 and 30 relaxation times.
_CONFINED, _MIXED = 0.3, 0.1


def findings(found: Evidence) -> Iterator[Finding | None]:
    """Yield the checks that apply to every kind of dynamics."""
    yield from (_copies(found.tracks.recording), _lost(found))
    if len(found.tracks.steps) >= 40:
        yield from (_repeated_frames(found.tracks), _wrapped(found.tracks))


@check("copied-tracks", Effect.UNDETERMINED)
def _copies(recording: Recording) -> str | None:
    data, runs = recording.ensemble.data, recording.ensemble.runs
    row, offset, length = runs[runs[:, LENGTH] >= 8][:, [ROW, OFFSET, LENGTH]].T
    marks = data[row, offset + 1, 0] + np.pi * data[row, offset + length - 1, -1].astype(float)
    order = np.argsort(marks)
    suspects = np.flatnonzero(np.diff(marks[order]) == 0)
    for pair in suspects[:: 1 + len(suspects) // 50]:
        a, b = (data[row[n], offset[n] : offset[n] + length[n]] for n in order[pair : pair + 2])
        if np.array_equal(a, b) and len(np.unique(a[:64])) > 4:
            return (
                "Some trajectories are exact copies of others. Their shared noise counts as "
                "entropy production, so the result is too high. Keep one of each."
            )
    return None


@check("repeated-frames", Effect.MODEL_FAILS)
def _repeated_frames(tracks: Tracks) -> str | None:
    share = np.mean(~tracks.steps.any(axis=1))
    if share < 0.3:
        return None
    return (
        f"In {share:.0%} of the steps nothing moves at all. If frames were saved twice, or gaps "
        "were filled, remove those points; if positions were rounded, save more digits."
    )


@check("wrapped-angle", Effect.MODEL_FAILS)
def _wrapped(tracks: Tracks) -> str | None:
    ensemble, sizes = tracks.recording.ensemble, np.abs(tracks.steps)
    span = (ensemble.high - ensemble.low)[: tracks.recording.size]
    across = (sizes.max(axis=0) > 0.85 * span) & (np.median(sizes, axis=0) < 0.06 * span)
    names = ensemble.named(across & tracks.free)
    return names and (
        f"Some steps of {names} cross its whole range at once. If it is an angle, or lies in a "
        "periodic box, pass period (--period); the result is wrong without it."
    )


def _explored(found: Evidence) -> Array:
    """A track's variance over that of free diffusion, (M,)."""
    frames = np.median([len(x) for x in found.tracks.positions])
    return found.tracks.within / (np.diag(found.constant.matrix) * frames / 3)


@check("separate-traps", Effect.LOWER_BOUND)
def apart(found: Evidence) -> str | None:
    """Whether each overdamped track is confined to a place of its own."""
    tracks = found.tracks
    # With more coordinates it is not particle tracking, and a long chain would look the same.
    if (count := len(tracks.positions)) < 4 or tracks.recording.size > 3:
        return None
    which = (_explored(found) < _CONFINED) & tracks.free
    if not which.any():
        return None
    means = tracks.means[:, which] / np.sqrt(tracks.within[which] + 1e-300)
    neighbours = np.sum(np.abs(means[:, None] - means).max(axis=2) < 1.5, axis=1) - 1
    if np.median(neighbours) >= 0.2 * (count - 1):  # Tracks in two or three wells have many.
        return None
    names = tracks.recording.ensemble.named(which)
    return names and (
        f"Each track stays in a region of {names} of its own. If they are separate particles in "
        "like traps, the flow round each is blurred and the result is too low: subtract each "
        "track's mean position, if the tracks are many relaxation times long."
    )


@check("shifted-tracks", Effect.UNDETERMINED)
def shifted(found: Evidence) -> str | None:
    """Whether overdamped tracks were moved to a common start or mean."""
    tracks, recording = found.tracks, found.groups.recording
    feigned = recording.pooling.feigned_by_shifts * recording.size
    if len(tracks.positions) < 8 or found.entropy.by_bin.sum() >= feigned:
        return None
    ensemble, tiny = tracks.recording.ensemble, 1e-3 * np.sqrt(tracks.within)
    starts = np.array([x[0] for x in tracks.positions])
    if names := ensemble.named(np.ptp(starts, axis=0) < tiny):
        return (
            f"All tracks start at the same {names}, and their spreading from that point counts as "
            "entropy production. If you shifted them there, use the positions as measured."
        )
    names = ensemble.named((np.ptp(tracks.means, axis=0) < tiny) & (_explored(found) >= _MIXED))
    return names and (
        f"All tracks have the same mean {names}. Subtracting the mean from tracks this short "
        "feigns entropy production; use the positions as measured."
    )


@check("lost-tracks", Effect.UNDETERMINED)
def _lost(found: Evidence) -> str | None:
    """Whether tracks end further out, or further in, than they begin, compared with the rest."""
    recording, cloud = found.tracks.recording, found.cloud
    ensemble, pooling = recording.ensemble, recording.pooling
    spans, runs = ensemble.spans, ensemble.runs
    # A frame or two that are lost at an end of the record do not count.
    partial = np.flatnonzero(np.diff(spans)[:, 0] < 0.9 * np.ptp(spans))[:4000]
    if len(partial) < 10 or pooling.cycle or found.entropy.total.interval[0] <= 0:
        return None
    first = np.flatnonzero(np.diff(runs[:, TRACK], prepend=-1))
    begin, end = runs[first[partial]], runs[(np.append(first[1:], len(runs)) - 1)[partial]]
    bins = pooling.bins(16)
    sampled = bins.bin_at(cloud.frames)

    def remoteness(places: Array, frames: Indices) -> Array:
        """How far each place is from the middle of the tracks at its time, in rank; (n, M)."""
        ranks, own = np.full(places.shape, 0.25), bins.bin_at(frames)
        for b in np.intersect1d(own, sampled):
            for i, others in enumerate(
                np.sort(cloud.states[sampled == b], axis=0).T[: recording.size]
            ):
                ranks[own == b, i] = np.searchsorted(others, places[own == b, i]) / len(others)
        return np.abs(ranks - 0.5)

    change = remoteness(
        ensemble.data[end[:, ROW], end[:, OFFSET] + end[:, LENGTH] - 1], spans[partial, 1]
    )
    change -= remoteness(ensemble.data[begin[:, ROW], begin[:, OFFSET]], spans[partial, 0])
    chance = (
        critical(3.5, len(change), recording.size) * change.std(axis=0) / np.sqrt(len(change) - 1)
    )
    which = np.abs(change.mean(axis=0)) > np.maximum(chance, 0.02)
    names = ensemble.named(which & found.tracks.free)
    return names and (
        f"Tracks begin or end according to where they are in {names}, as when particles leave the "
        "field of view and none are picked up on entering. That loss looks like a flow. Keep the "
        "tracks of particles that enter too, or use only times before any is lost."
    )
