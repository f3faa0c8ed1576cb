"""Looking, in a sample of the tracks, for faults of recording and of preprocessing.

Each of them gives a plausible and wrong number, and none shows in the pooled statistics.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Mask
from meb.data.chunks import Reader
from meb.data.runs import LENGTH, OFFSET, ROW
from meb.data.samples import longest_tracks

_TRACKS, _VALUES = 64, 200_000
# A track's variance over that of free diffusion, after about 8 and 30 relaxation times.
_CONFINED, _MIXED = 0.3, 0.1
_SHIFT_ENTROPY = 20.0  # For each coordinate, well above what shifting a steady track can feign.


@dataclass(frozen=True)
class Tracks:
    """The beginnings of the longest tracks."""

    reader: Reader

    @cached_property
    def positions(self) -> list[Array]:
        """One array (points, M) a track, with NaN in gaps."""
        ensemble = self.reader.ensemble
        count = min(_TRACKS, ensemble.trajectories)
        points = max(16, _VALUES // (count * self.reader.size))
        return [x for _, x in longest_tracks(ensemble, count, points, thinned=False)]

    @cached_property
    def steps(self) -> Array:
        """All their steps, (n, M)."""
        steps = np.concatenate([np.diff(x, axis=0) for x in self.positions])
        return steps[~np.isnan(steps[:, 0])]

    @cached_property
    def means(self) -> Array:
        """The mean of each track, (tracks, M)."""
        return np.array([np.nanmean(x, axis=0) for x in self.positions])

    @cached_property
    def within(self) -> Array:
        """The typical variance within a track, (M,)."""
        return np.median([np.nanvar(x, axis=0) for x in self.positions], axis=0)

    @property
    def free(self) -> Mask:
        """Which coordinates are not angles."""
        return self.reader.periods == 0


def track_warnings(reader: Reader, diffusion: Array, steady: bool, entropy: float) -> list[str]:
    """Return a sentence for each fault. `diffusion` is the diagonal of B δt, (M,)."""
    tracks = Tracks(reader)
    found = [_copies(reader)]
    if len(tracks.steps) >= 40:
        found += [_repeated_frames(tracks), _wrapped(tracks)]
    if not reader.underdamped and len(tracks.positions) > 1:
        frames = np.median([len(x) for x in tracks.positions])
        explored = tracks.within / (diffusion * frames / 3)
        found.append(_apart(tracks, explored < _CONFINED))
        if not steady or entropy < _SHIFT_ENTROPY * reader.size:
            found.append(_shifted(tracks, explored < _MIXED))
    return [sentence for sentence in found if sentence]


def other_step_size(reader: Reader, diffusion: Array) -> list[str]:
    """Return a sentence if a given B, (M, M), is far from what single steps show."""
    if reader.underdamped or reader.periods.any() or len(steps := Tracks(reader).steps) < 200:
        return []
    given, shown = np.diag(diffusion), steps.var(axis=0) / (2 * reader.ensemble.dt)
    i = int(np.argmax(np.maximum(given, shown) / np.maximum(np.minimum(given, shown), 1e-300)))
    if shown[i] / 2 < given[i] < 2 * shown[i]:
        return []
    return [
        f"The diffusion given for {reader.ensemble.coordinates[i]} does not match the steps: "
        f"{given[i]:.3g} against {shown[i]:.3g}. Check its units and dt; B is ⟨δx²⟩ / (2 δt)."
    ]


def _copies(reader: Reader) -> str | None:
    data, runs = reader.ensemble.data, reader.ensemble.runs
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


def _repeated_frames(tracks: Tracks) -> str | None:
    share = np.mean(~tracks.steps.any(axis=1))
    if share < 0.3:
        return None
    return (
        f"In {share:.0%} of the steps nothing moves at all. If frames were saved twice, or gaps "
        "were filled, remove those points; if positions were rounded, save more digits."
    )


def _wrapped(tracks: Tracks) -> str | None:
    ensemble, sizes = tracks.reader.ensemble, np.abs(tracks.steps)
    span = (ensemble.high - ensemble.low)[: tracks.reader.size]
    across = (sizes.max(axis=0) > 0.85 * span) & (np.median(sizes, axis=0) < 0.06 * span)
    names = ensemble.named(across & tracks.free)
    return names and (
        f"Some steps of {names} cross its whole range at once. If it is an angle, or lies in a "
        "periodic box, pass period (--period); the result is wrong without it."
    )


def _apart(tracks: Tracks, confined: Mask) -> str | None:
    count, which = len(tracks.means), confined & tracks.free
    # With more coordinates it is not particle tracking, and a long chain would look the same.
    if tracks.reader.size > 3 or count < 4 or not which.any():
        return None
    means = tracks.means[:, which] / np.sqrt(tracks.within[which] + 1e-300)
    neighbours = np.sum(np.abs(means[:, None] - means).max(axis=2) < 1.5, axis=1) - 1
    if np.median(neighbours) >= 0.2 * (count - 1):  # Tracks in two or three wells have many.
        return None
    names = tracks.reader.ensemble.named(which)
    return names and (
        f"Each track stays in a region of {names} of its own. If they are separate particles in "
        "like traps, the flow round each is blurred and the result is too low: subtract each "
        "track's mean position, if the tracks are many relaxation times long."
    )


def _shifted(tracks: Tracks, mixed: Mask) -> str | None:
    if len(tracks.positions) < 8:
        return None
    ensemble, tiny = tracks.reader.ensemble, 1e-3 * np.sqrt(tracks.within)
    starts = np.array([x[0] for x in tracks.positions])
    if names := ensemble.named(np.ptp(starts, axis=0) < tiny):
        return (
            f"All tracks start at the same {names}, and their spreading from that point counts as "
            "entropy production. If you shifted them there, use the positions as measured."
        )
    names = ensemble.named((np.ptp(tracks.means, axis=0) < tiny) & ~mixed)
    return names and (
        f"All tracks have the same mean {names}. Subtracting the mean from tracks this short "
        "feigns entropy production; use the positions as measured."
    )
