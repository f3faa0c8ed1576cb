"""NEEP on each repeat, as the mean of trainings that differ in their random numbers."""

import time

import numpy as np
from job import job

from meb.paper.neep.training import Settings, neep
from meb.workflow.ensembles import load

with job(snakemake) as record:
    params, start, record["repeats"] = snakemake.params, time.process_time(), []
    settings, repeats = Settings(**params.neep), load(snakemake.input.trajectories, params.ensemble)
    for x, seed in zip(repeats, params.ensemble["seeds"], strict=True):
        curves = [neep(x, settings, seed + n, params.period) for n in range(params.trainings)]
        mean = np.mean(curves, axis=0)
        record["repeats"].append({"entropy": mean[-1], "cumulative": mean, "trainings": curves})
    record["cpu_seconds"] = time.process_time() - start
