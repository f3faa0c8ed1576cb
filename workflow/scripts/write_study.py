"""A study as a table."""

from job import job, records

from meb.workflow.tables.write_study import by_point, write

with job(snakemake) as record:
    points = by_point(snakemake.params.grid, snakemake.params.study, **records(snakemake.input))
    record |= write(snakemake.output.csv, points)
