"""The direct method; on a line also the first and the last histogram, for Fig. 3(a)."""

import numpy as np
from job import job

from meb.paper.direct import direct
from meb.workflow.ensembles import bath_of, load, system_of

with job(snakemake) as record:
    ensemble = snakemake.params.ensemble
    repeats = load(snakemake.input.trajectories, ensemble)
    force = system_of(ensemble["system"]).dynamics().thermal_force
    unchanged = (lambda x: 0.0) if ensemble["steady"] else None
    curves = [direct(x, ensemble["dt"], force, unchanged) for x in repeats]
    record["repeats"] = [{"entropy": curve[-1], "cumulative": curve} for curve in curves]
    if repeats.shape[3] == 1 and not bath_of(ensemble)[2]:
        ends = repeats[0][:, [0, -1], 0]
        record["bin_edges"] = edges = np.histogram_bin_edges(ends, bins=60)
        record["densities"] = [np.histogram(x, edges, density=True)[0] for x in ends.T]
