"""A few whole tracks, to draw or to inspect."""

from collections.abc import Iterator

import numpy as np

from meb.arrays import Array
from meb.trajectories.ensemble import Ensemble
from meb.trajectories.runs import FRAME, LENGTH, OFFSET, ROW, TRACK


def longest_tracks(
    ensemble: Ensemble, count: int, points: int, thinned: bool, only: int | None = None
) -> Iterator[tuple[Array, Array]]:
    """Yield times (n,) and positions (n, M), with NaN in gaps, of the `count` longest tracks.

    Each has at most `points`: spread over the track if `thinned`, else from its start. `only`
    picks one coordinate.
    """
    runs, tracks = ensemble.runs, np.ascontiguousarray(ensemble.runs[:, TRACK])
    lengths = np.bincount(tracks, runs[:, LENGTH])
    for track in np.argsort(-lengths, kind="stable")[: min(count, ensemble.trajectories)]:
        own = runs[slice(*np.searchsorted(tracks, [track, track + 1]))]
        first, span = own[0, FRAME], own[-1, FRAME] + own[-1, LENGTH] - own[0, FRAME]
        stride = -(-span // points) if thinned else 1
        span = min(span, points * stride)
        data = ensemble.data[..., slice(only, None if only is None else only + 1)]
        if len(own) == 1:
            rows = data[own[0, ROW], own[0, OFFSET] :][:span:stride]
            yield np.arange(first, first + span, stride) * ensemble.dt, rows.astype(float)
            continue
        frames = np.arange(first, first + span, stride)
        run = own[np.searchsorted(own[:, FRAME], frames, side="right") - 1]
        into = frames - run[:, FRAME]
        seen = into < run[:, LENGTH]
        positions = data[run[:, ROW], run[:, OFFSET] + into * seen].astype(float)
        yield frames * ensemble.dt, np.where(seen[:, None], positions, np.nan)
