"""The entropic bound of the displacement alone in windows of time: the points of Fig. 1."""

import numpy as np
from job import job

from meb.paper.entropic_bounds import entropic_bound
from meb.workflow.ensembles import bath_of, simulations

BATCHES = 20  # Their spread gives an error bar to 16%.


def in_windows(part):
    known = {"diffusion": diffusion, "relaxation_rate": rate, "steady": False}
    known["velocities"] = None if v is None else v[part]
    found = entropic_bound(x[part], ensemble["dt"], weight=lambda state, t: 1.0, **known)
    return np.diff(np.append(0, found.cumulative)[frames])


with job(snakemake) as record:
    ensemble = snakemake.params.ensemble
    x, v = simulations(ensemble)[0].draw(0, ensemble["trajectories"])
    diffusion, rate, _ = bath_of(ensemble)
    edges = np.linspace(0, x.shape[1] - 1, snakemake.params.points + 1)
    record["frames"] = frames = np.unique(edges.round().astype(int))
    record["entropy"] = in_windows(slice(None))
    batches = [in_windows(slice(n, None, BATCHES)) for n in range(BATCHES)]
    record["stderr"] = np.std(batches, axis=0, ddof=1) / np.sqrt(BATCHES)
