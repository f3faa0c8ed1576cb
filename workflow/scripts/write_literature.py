"""The table of other papers' test problems."""

from job import job, records

from meb.files import written_whole
from meb.workflow.other_papers import tabulate_problems

with job(snakemake), written_whole(snakemake.output.markdown) as scratch:
    table = tabulate_problems(records(snakemake.input)["records"])
    scratch.write_text(f"# Other papers' test problems\n\n{table}", encoding="utf-8")
