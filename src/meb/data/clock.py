"""Dividing time into cells, within which steps are pooled."""

from dataclasses import dataclass

import numpy as np

from meb.arrays import Array, Indices
from meb.data.ensemble import Ensemble
from meb.data.runs import FRAME, LENGTH
from meb.errors import InputError

_MOST_FRAMES = 50_000_000
_STEADY_INTERVALS, _MOST_INTERVALS = 100, 10_000


@dataclass(frozen=True)
class Clock:
    """Cells of time. Steady data have a single cell, as long as the mean trajectory."""

    edges: Array  # In frames, (cells + 1,).
    first: int  # The frame that `cell_of` begins with.
    cell_of: Indices  # Cell of the step that starts at each frame; empty if steady.
    unseen: int = 0  # Frames inside the cells in which too few trajectories made a step.

    @property
    def steady(self) -> bool:
        """Whether all steps are pooled."""
        return not len(self.cell_of)

    @property
    def cells(self) -> int:
        """The number of cells."""
        return len(self.edges) - 1

    @property
    def lengths(self) -> Array:
        """The length of each cell, in steps."""
        return np.diff(self.edges)

    def cell_at(self, frames: Indices) -> Indices:
        """Return the cell of each frame, or the nearest cell."""
        if self.steady:
            return np.zeros_like(frames)
        return self.cell_of[np.clip(frames - self.first, 0, len(self.cell_of) - 1)]

    def for_display(self, dt: float) -> tuple[Array, Indices]:
        """Return the edges, in time, of the intervals that a result reports, and their cells."""
        if self.steady:
            edges = np.linspace(0, self.edges[1] * dt, _STEADY_INTERVALS + 1)
            return edges, np.zeros(_STEADY_INTERVALS, np.int64)
        if len(self.cell_of) <= _MOST_INTERVALS:
            return (self.first + np.arange(len(self.cell_of) + 1.0)) * dt, self.cell_of
        return self.edges * dt, np.arange(self.cells)


def decide_steady(ensemble: Ensemble, steady: bool | None) -> bool:
    """Return `steady`, or by default whether the trajectories lack a common start."""
    if steady is not None and not isinstance(steady, bool | np.bool_):
        raise InputError(f"steady must be True, False or None, but it is {steady!r}.")
    return not ensemble.has_common_start if steady is None else bool(steady)


def make_clock(
    ensemble: Ensemble,
    steady: bool,
    most_cells: int | None = None,
    trim: bool = False,
    reach: int = 1,
) -> Clock:
    """Return a cell for each step, or `most_cells` of nearly equal length if that is fewer.

    With `trim`, the ends of the record that only a few trajectories reach are left out. Only
    points that `reach` steps follow are counted.
    """
    first, last = int(ensemble.spans[:, 0].min()), int(ensemble.spans[:, 1].max())
    if steady:
        spans = np.diff(ensemble.spans)
        return Clock(np.array([0.0, spans[spans > 0].mean()]), first, np.empty(0, np.int64))
    if last - first > _MOST_FRAMES:
        raise InputError(
            f"The trajectories span {last - first:,} frames, too many to follow in time. "
            "If the process does not change, pass steady=True (--steady)."
        )
    runs = ensemble.runs[ensemble.runs[:, LENGTH] > reach]
    starts = runs[:, FRAME] - first
    change = np.bincount(starts, minlength=last - first + 1)
    change -= np.bincount(starts + runs[:, LENGTH] - reach, minlength=len(change))
    present = np.cumsum(change)
    peak = int(present.max())
    seen = present >= (max(1, min(5, peak // 2), peak // 20) if trim else 1)
    begin, end = np.flatnonzero(seen)[[0, -1]]
    rank = np.cumsum(seen[begin : end + 1]) - 1  # A frame that is not seen joins the one before.
    frames = int(rank[-1]) + 1
    cell_of = rank * min(frames, most_cells or frames) // frames
    edges = first + begin + np.append(0.0, np.cumsum(np.bincount(cell_of)))
    return Clock(edges, first + int(begin), cell_of, unseen=len(rank) - frames)
