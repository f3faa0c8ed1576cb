"""Run the task that a rule hands over. Snakemake defines the name `snakemake` here."""

from meb.startup import spare_the_collector
from meb.workflow.execute import execute

spare_the_collector()
execute(snakemake.params.task, snakemake.threads, snakemake.log[0])  # noqa: F821
