"""Ensembles made from others: played backwards, or with their coordinates realigned in time."""

from dataclasses import replace

import numpy as np

from meb.arrays import Array
from meb.trajectories.blocks import Recording
from meb.trajectories.groups import fingerprints
from meb.trajectories.pieces import whole_runs
from meb.trajectories.runs import FRAME, LENGTH, OFFSET, TRACK


def oriented(recording: Recording) -> tuple[Recording, int]:
    """Return steady positions in the one of their two directions that a fingerprint picks, and ±1.

    Both directions have the same EP, and so they get the same estimate of it.
    """
    ensemble, runs = recording.ensemble, recording.ensemble.runs.copy()
    runs[:, OFFSET] = ensemble.data.shape[1] - runs[:, OFFSET] - runs[:, LENGTH]
    runs[:, FRAME] = (
        ensemble.spans.min() + ensemble.spans.max() + 1 - runs[:, FRAME] - runs[:, LENGTH]
    )
    runs = runs[np.lexsort((runs[:, FRAME], runs[:, TRACK]))]
    mirrored = replace(ensemble, arrays=(ensemble.data[:, ::-1],), runs=runs)
    backwards = replace(recording, ensemble=mirrored)
    ours, theirs = (fingerprints(r, whole_runs(r.ensemble.runs)) for r in (recording, backwards))
    return (recording, 1) if ours.sum() >= theirs.sum() else (backwards, -1)


def realigned(recording: Recording, leads: Array) -> Recording:
    """Return positions interpolated to common times; each was read `leads` frames late."""
    ensemble, shifts = recording.ensemble, leads.max() - leads
    lost = int(shifts.max()) + 1
    data = np.empty((len(ensemble.data), ensemble.data.shape[1] - lost, recording.size))
    for i, (shift, period) in enumerate(zip(shifts, recording.periods, strict=True)):
        x = ensemble.data[:, int(shift) : int(shift) + data.shape[1] + 1, i].astype(float)
        steps = np.diff(x)
        steps -= period * np.rint(steps / (period or np.inf))
        data[..., i] = x[:, :-1] + shift % 1 * steps
    data.flags.writeable = False
    runs = ensemble.runs[ensemble.runs[:, LENGTH] > lost]
    runs[:, LENGTH] -= lost
    return replace(recording, ensemble=replace(ensemble, arrays=(data,), runs=runs))
