"""Whole arrays of trajectories × times × coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meb.arrays import Array
from meb.errors import InputError
from meb.io.account import Notes
from meb.io.headers import Header
from meb.io.limits import MAX_VALUES, check_count
from meb.io.points import Origin, Points
from meb.io.times.stated import Step


@dataclass
class Stack:
    """Positions and any velocities, shape (trajectories, times, coordinates).

    Attributes:
        time, frame, trigger: stamps, frame numbers and a signal of the drive, if given; shape
            (times,) or (trajectories, times).
        step: the time step, if the source states one.
    """

    source: str
    positions: NDArray[Any]
    coordinates: list[Header]
    velocities: NDArray[Any] | None = None
    time: Array | None = None
    frame: Array | None = None
    step: Step | None = None
    time_unit: str | None = None
    warnings: tuple[str, ...] = ()
    trigger: Array | None = None
    notes: Notes = ()

    @property
    def has_clock(self) -> bool:
        """Whether there are times or frame numbers, which may show gaps."""
        return self.time is not None or self.frame is not None

    def as_points(self) -> Points:
        """Return one row a point, to be timed or pooled like those of a table."""
        check_count(self.source, self.positions.size, MAX_VALUES, "values")
        count, length, _ = self.positions.shape
        values = self.positions
        if self.velocities is not None:
            values = np.concatenate([values, self.velocities], axis=2)
        time, frame, trigger = (
            None if clock is None else np.broadcast_to(clock, (count, length)).ravel()
            for clock in (self.time, self.frame, self.trigger)
        )
        points = Points(
            [Origin(self.source, "point", pl.int_range(1, count + 1, eager=True))],
            self.coordinates,
            np.repeat(np.arange(count, dtype=np.int32), length),
            np.tile(np.arange(1, length + 1, dtype=np.uint32), count),
            values.reshape(count * length, -1).astype(float, copy=False),
            time,
            frame,
            self.step,
            self.time_unit,
            self.warnings,
            trigger,
            self.notes,
        )
        if np.isinf(points.values).any() or any(
            c is not None and np.isinf(c).any() for c in (time, frame)
        ):
            raise InputError(f"{self.source} holds infinite values. Mark missing points with NaN.")
        points.drop_unplaced()
        return points
