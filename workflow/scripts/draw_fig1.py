"""Fig. 1."""

from job import job, records

from meb.workflow.figures.draw_fig1 import draw

with job(snakemake):
    draw(snakemake.output, **records(snakemake.input), **snakemake.params)
