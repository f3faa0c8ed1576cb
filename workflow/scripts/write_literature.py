"""The table of other papers' test problems."""

from job import job, records

from meb.workflow.other_papers import tabulate_problems
from meb.workflow.records import write_text

with job(snakemake):
    table = tabulate_problems(records(snakemake.input)["records"])
    write_text(snakemake.output.markdown, f"# Other papers' test problems\n\n{table}")
