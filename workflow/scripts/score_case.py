"""One row of the scoreboard."""

from job import job

from meb.workflow.scoring import score

with job(snakemake) as record:
    record |= score(snakemake.params)
