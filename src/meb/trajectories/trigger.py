"""The phase of each frame, from a recorded signal of the drive."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.errors import InputError
from meb.trajectories.cyclic import Cyclic
from meb.trajectories.ensemble import Ensemble
from meb.trajectories.runs import FRAME, LENGTH, OFFSET, ROW, TRACK

_HYSTERESIS = (0.3, 0.7)  # Of the signal's range: noise must cross all of it to count twice.
_UNEVEN = 1.6  # A missed mark makes a cycle twice as long as its neighbours.


def triggered(ensemble: Ensemble, trigger: ArrayLike) -> tuple[Ensemble, Cyclic]:
    """Return the whole cycles of each track, laid end to end in time, and their pooling.

    A cycle starts each time the signal rises, and its phase advances evenly until the next.
    """
    signal = _laid_out(ensemble, trigger)
    seen = signal[:, :: 1 + signal.size // 1_000_000]
    low, high = np.nanquantile(seen, [0.002, 0.998])
    if np.nanmax(signal) - np.nanmin(signal) > 3 * (high - low):  # Brief pulses.
        low, high = np.nanmin(signal), np.nanmax(signal)
    levels = low + (high - low) * np.array(_HYSTERESIS)
    kept, marks, start = [], [], 0
    for runs in np.split(ensemble.runs, np.flatnonzero(np.diff(ensemble.runs[:, TRACK])) + 1):
        runs = runs.copy()
        runs[:, FRAME] += start - runs[0, FRAME]
        end = runs[-1, FRAME] + runs[-1, LENGTH]
        values = np.full(end - start, np.nan, np.float32)
        for row, offset, frame, length in runs[:, [ROW, OFFSET, FRAME, LENGTH]]:
            values[frame - start :][:length] = signal[row, offset : offset + length] - levels[0]
        rises = start + _rises(values, levels[1] - levels[0])
        if len(rises) > 1:
            begins = np.maximum(runs[:, FRAME], int(np.ceil(rises[0] - 0.5)))
            ends = np.minimum(runs[:, FRAME] + runs[:, LENGTH], int(np.ceil(rises[-1] + 0.5)))
            runs[:, OFFSET] += begins - runs[:, FRAME]
            runs[:, FRAME], runs[:, LENGTH] = begins, ends - begins
            kept.append(runs[ends > begins])
            marks.append(rises)
        start = end
    periods = [np.diff(rises) for rises in marks]
    if sum(map(len, periods)) < 4:
        raise InputError(
            "The trigger rises fewer than five times. It must be a signal that goes up and down "
            "once in each cycle, such as the drive itself. If the period is known, pass cycle."
        )
    ratios = np.concatenate([p[1:] / p[:-1] for p in periods])
    if len(ratios) and np.mean(np.abs(np.log(ratios)) > np.log(_UNEVEN)) > 0.1:
        raise InputError(
            "The trigger rises at uneven times, so it is noisy or rises more than once in a cycle. "
            "Smooth it, or pass the period as cycle (--cycle)."
        )
    times, cycles = np.concatenate(marks), replace(ensemble, runs=np.concatenate(kept))
    turns = np.arange(len(times), dtype=float)
    period = float(np.concatenate(periods).mean())
    return cycles, Cyclic(cycles, lambda frames: np.interp(frames, times, turns), period)


def _laid_out(ensemble: Ensemble, trigger: ArrayLike) -> Array:
    shape = ensemble.data.shape[:2]
    try:
        signal = np.asarray(trigger, float)
        signal = np.broadcast_to(
            signal[..., 0] if signal.shape[1:] in ((1,), (shape[1], 1)) else signal, shape
        )
    except (TypeError, ValueError):
        raise InputError(
            f"trigger must hold one number a frame, with shape {shape} or ({shape[1]},). To take "
            "it from a file, name its column in meb.read(trigger=...)."
        ) from None
    if not np.isfinite(signal).any():
        raise InputError("trigger has no finite value. Give the recorded drive, or pass cycle.")
    return signal


def _rises(values: Array, top: float) -> Array:
    """Return the times, in frames, midway between leaving 0 and reaching `top`."""
    outside = np.flatnonzero((values <= 0) | (values >= top))
    above = values[outside] > 0
    turning = np.flatnonzero(above[1:] & ~above[:-1])
    left, reached = outside[turning], outside[turning + 1]
    leaving = left + np.nan_to_num(values[left] / (values[left] - values[left + 1]), nan=0.5)
    short = (values[reached] - top) / (values[reached] - values[reached - 1])
    return (leaving + reached - np.nan_to_num(short, nan=0.5)) / 2
