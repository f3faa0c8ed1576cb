"""Solve a system exactly."""

from meb.exact import exact_entropy
from meb.workflow.ensembles import system_of
from meb.workflow.records import Record


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Return the total, and the EP so far at each frame."""
    exact = exact_entropy(system_of(spec["system"]), spec["dt"], spec["duration"])
    return {
        "entropy": exact.entropy,
        "times": exact.times,
        "rate": exact.rate,
        "cumulative": exact.cumulative,
        "cumulative_by_coordinate": exact.cumulative_by_coordinate,
    }
