"""Run the task that a rule hands over. Snakemake defines the name `snakemake` here."""

from meb.workflow.execute import execute

execute(snakemake.params.task, snakemake.threads, snakemake.log[0])  # noqa: F821
