"""The table of other papers' test problems."""

from job import job, records

from meb.workflow.tables.write_literature import write

with job(snakemake):
    write(snakemake.output.markdown, **records(snakemake.input))
