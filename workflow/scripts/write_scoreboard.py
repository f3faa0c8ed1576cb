"""The scoreboard as a table."""

from job import job, records

from meb.workflow.tables.write_scoreboard import write

with job(snakemake) as record:
    cases = records(snakemake.input)["cases"]
    record |= write(snakemake.output.markdown, cases, snakemake.params.scoreboard)
