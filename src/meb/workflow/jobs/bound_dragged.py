"""The entropic bound of the displacement alone, for the points of Fig. 1."""

import numpy as np

from meb.arrays import Array
from meb.paper.entropic_bounds import entropic_bound
from meb.workflow.ensembles import bath_of, simulation_of
from meb.workflow.records import Record

_BATCHES = 20  # Their spread gives an error bar to 16%.


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Return the bound in a few windows of time, and its error from batches of trajectories."""
    ensemble = spec["ensemble"]
    simulation = simulation_of(ensemble, ensemble["seeds"][0])
    x, v = simulation.draw(0, ensemble["trajectories"])
    diffusion, rate, _ = bath_of(ensemble)
    frames = np.unique(np.linspace(0, simulation.steps, spec["points"] + 1).round().astype(int))

    def in_windows(part: slice) -> Array:
        found = entropic_bound(
            x[part],
            ensemble["dt"],
            weight=lambda state, t: 1.0,
            diffusion=diffusion,
            steady=False,
            velocities=None if v is None else v[part],
            relaxation_rate=rate,
        )
        return np.diff(np.append(0, found.cumulative)[frames])

    batches = [in_windows(slice(n, None, _BATCHES)) for n in range(_BATCHES)]
    error = np.std(batches, axis=0, ddof=1) / np.sqrt(_BATCHES)
    return {"frames": frames, "entropy": in_windows(slice(None)), "stderr": error}
