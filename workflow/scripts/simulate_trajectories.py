"""Write repeats × trajectories × frames × variables, block by block. Velocities come last."""

import numpy as np
from job import job

from meb.files import written_whole
from meb.workflow.ensembles import simulations

with job(snakemake) as record:
    ensemble = snakemake.params.ensemble
    repeats, count = simulations(ensemble), ensemble["trajectories"]
    record["shape"] = (len(repeats), count, repeats[0].steps + 1, repeats[0].variables)
    header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": record["shape"]}
    with written_whole(snakemake.output.arrays) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for simulation in repeats:
            for x, v in simulation.blocks(0, count):
                (x if v is None else np.concatenate([x, v], axis=2)).tofile(file)
