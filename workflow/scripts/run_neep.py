"""NEEP, trained anew on each repeat."""

import time

import numpy as np
from job import job

from meb.paper.neep.training import Settings, neep

with job(snakemake) as record:
    params, start = snakemake.params, time.process_time()
    pairs = zip(np.load(snakemake.input.trajectories, "r"), params.ensemble["seeds"], strict=True)
    curves = [neep(x, Settings(**params.neep), seed, params.period) for x, seed in pairs]
    record["repeats"] = [{"entropy": curve[-1], "cumulative": curve} for curve in curves]
    record["cpu_seconds"] = time.process_time() - start
