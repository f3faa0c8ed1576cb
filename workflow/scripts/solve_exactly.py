"""The exact EP: its total, and its growth from frame to frame."""

from job import job

from meb.exact import exact_entropy
from meb.workflow.ensembles import system_of

with job(snakemake) as record:
    params = snakemake.params
    exact = exact_entropy(system_of(params.system), params.dt, params.duration)
    for field in ("entropy", "times", "rate", "cumulative", "cumulative_by_coordinate"):
        record[field] = getattr(exact, field)
