"""What every estimator does first and last."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.data.chunks import Reader, open_reader
from meb.data.clock import Clock
from meb.data.ensemble import Ensemble, as_ensemble
from meb.data.samples import longest_tracks
from meb.data.screening import screen

Data = ArrayLike | Ensemble

_SAMPLES, _SAMPLE_POINTS = 6, 1000


def open_data(
    x: Data, dt: float | None, period: ArrayLike | None, velocities: Data | None
) -> Reader:
    """Check an estimator's first arguments."""
    ensemble = as_ensemble(x, dt, velocities)
    screen(ensemble)
    return open_reader(ensemble, period)


def common_fields(ensemble: Ensemble, clock: Clock, by_cell: Array) -> dict[str, Any]:
    """Return the fields of a result that follow from the EP in each cell, shape (cells, M)."""
    edges, cells = clock.for_display(ensemble.dt)
    rate = (by_cell.sum(axis=1) / (clock.lengths * ensemble.dt))[cells]
    return {
        "entropy": float(by_cell.sum()),
        "duration": float(edges[-1] - edges[0]),
        "times": (edges[1:] + edges[:-1]) / 2,
        "rate": rate,
        "cumulative": np.cumsum(rate * np.diff(edges)),
        "by_coordinate": by_cell.sum(axis=0),
        "steady": clock.steady,
        "dt": ensemble.dt,
        "trajectories": ensemble.trajectories,
        "points": ensemble.points,
        "coordinates": ensemble.coordinates,
        "length_unit": ensemble.length_unit,
        "time_unit": ensemble.time_unit,
        "_edges": edges,
    }


def sample_trajectories(ensemble: Ensemble) -> tuple[tuple[Array, Array], ...]:
    """Return the tracks that a result's page shows."""
    return tuple(longest_tracks(ensemble, _SAMPLES, _SAMPLE_POINTS, thinned=True))
