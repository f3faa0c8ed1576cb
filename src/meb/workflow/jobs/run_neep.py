"""NEEP on stored trajectories."""

import time

from meb.paper.neep.training import Settings, neep
from meb.workflow.ensembles import bath_of, stored
from meb.workflow.records import Record


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Train one network for each repeat."""
    settings, period, start = (
        Settings(**spec["neep"]),
        bath_of(spec["ensemble"])[2],
        time.process_time(),
    )
    pairs = zip(stored(inputs), spec["ensemble"]["seeds"], strict=True)
    curves = [neep(x, settings, seed, period) for x, seed in pairs]
    return {
        "repeats": [{"entropy": curve[-1], "cumulative": curve} for curve in curves],
        "cpu_seconds": time.process_time() - start,
    }
