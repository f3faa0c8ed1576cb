"""Write an ensemble to disk, block by block."""

import numpy as np

from meb.files import written_whole
from meb.workflow.ensembles import simulation_of
from meb.workflow.records import Record


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Write repeats × trajectories × frames × variables; velocities follow positions."""
    ensemble = spec["ensemble"]
    repeats = [simulation_of(ensemble, seed) for seed in ensemble["seeds"]]
    shape = (len(repeats), ensemble["trajectories"], repeats[0].steps + 1, repeats[0].variables)
    header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": shape}
    with written_whole(outputs["arrays"]) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for simulation in repeats:
            for x, v in simulation.blocks(0, ensemble["trajectories"]):
                (x if v is None else np.concatenate([x, v], axis=2)).tofile(file)
    return {"shape": shape}
