"""Keeping only the stretch of time from --start to --stop."""

import math
from typing import NoReturn

import numpy as np

from meb.arrays import Array, Indices
from meb.errors import InputError
from meb.io.options import Options
from meb.io.points import Points
from meb.io.times.grid import Grid
from meb.io.times.time_step import frames_of

_ROUND_OFF = 1e-6  # Of a frame, so that 3 × 0.1 is not after 0.3.


def timed_within(points: Points, options: Options) -> Grid:
    """Drop the sorted `points` that lie outside the stretch, and return the frames of the rest."""
    if options.start is None and options.stop is None:
        return frames_of(points, options.dt)
    if points.time is not None and not _counts_frames(points, points.time, options):
        # Cut first, so that uneven sampling outside the stretch does no harm.
        steps = np.abs(np.diff(points.time[:1000]))
        slack = _ROUND_OFF * float(np.median(steps)) if len(steps) else 0.0
        points.keep(_rows_within(points.source, points.time, slack, options))
        return frames_of(points, options.dt)
    grid = frames_of(points, options.dt)
    times = grid.frames * grid.dt
    if points.frame is not None:  # The grid counts only the frames that were kept in the file.
        row = np.argmax(points.track[1:] == points.track[:-1])
        stride = np.ptp(points.frame[row : row + 2]) / np.ptp(grid.frames[row : row + 2])
        times = points.frame * (grid.dt / stride)
    rows = _rows_within(points.source, times, _ROUND_OFF * grid.dt, options)
    points.keep(rows)
    return Grid(grid.dt, grid.frames[rows])


def frames_within(source: str, length: int, dt: float, options: Options) -> slice:
    """Return which of `length` frames, the first at time 0, lie in the stretch."""
    if options.start is None and options.stop is None:
        return slice(0, length)
    low, high = (min(max(limit / dt, -1), length) for limit in _limits(options))
    first = max(0, math.ceil(low - _ROUND_OFF))
    last = min(length - 1, math.floor(high + _ROUND_OFF))
    if last <= first:
        _refuse(source, 0, (length - 1) * dt, options)
    return slice(first, last + 1)


def _counts_frames(points: Points, stamps: Array, options: Options) -> bool:
    """Whether the times go up by 1 and --dt says that they are not in the caller's unit."""
    steps = np.diff(stamps)[points.track[1:] == points.track[:-1]]
    is_whole = len(steps) > 0 and steps.min() == 1 and np.all(steps == np.rint(steps))
    return options.dt not in (None, 1) and bool(is_whole)


def _limits(options: Options) -> tuple[float, float]:
    return (
        -math.inf if options.start is None else options.start,
        math.inf if options.stop is None else options.stop,
    )


def _rows_within(source: str, times: Array, slack: float, options: Options) -> Indices:
    start, stop = _limits(options)
    rows = np.flatnonzero((times >= start - slack) & (times <= stop + slack))
    if not len(rows) or not np.ptp(times[rows]):
        _refuse(source, times.min(), times.max(), options)
    return rows


def _refuse(source: str, first: float, last: float, options: Options) -> NoReturn:
    given = {"--start": options.start, "--stop": options.stop}
    flags = " ".join(f"{flag} {time:.12g}" for flag, time in given.items() if time is not None)
    raise InputError(
        f"{source}: the stretch {flags} is empty, or holds only one frame. The times run from "
        f"{first:.12g} to {last:.12g}; choose a stretch within them."
    )
