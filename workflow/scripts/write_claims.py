"""The claims table and the summary."""

from job import job, records

from meb.workflow.tables.write_claims import write

with job(snakemake) as record:
    record |= write(snakemake.output, records(snakemake.input), snakemake.params)
