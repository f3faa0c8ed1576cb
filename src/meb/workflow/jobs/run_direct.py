"""The direct method on stored trajectories."""

import numpy as np

from meb.paper.direct import direct
from meb.workflow.ensembles import bath_of, stored, system_of
from meb.workflow.records import Record

_BINS = 60  # Of the histograms in Fig. 3(a); a matter of looks.


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Return the EP over time; in one dimension also the first and last histogram, for Fig. 3."""
    ensemble, repeats = spec["ensemble"], stored(inputs)
    force = system_of(ensemble["system"]).dynamics().thermal_force
    unchanged = (lambda x: 0.0) if ensemble["steady"] else None
    curves = [direct(x, ensemble["dt"], force, unchanged) for x in repeats]
    values: Record = {"repeats": [{"entropy": c[-1], "cumulative": c} for c in curves]}
    if repeats.shape[3] == 1 and not bath_of(ensemble)[2]:
        ends = repeats[0][:, [0, -1], 0]
        edges = np.histogram_bin_edges(ends, _BINS)
        values["bin_edges"] = edges
        values["densities"] = [np.histogram(x, edges, density=True)[0] for x in ends.T]
    return values
