"""Fig. 3."""

from job import job, records

from meb.workflow.figures.draw_fig3 import draw

with job(snakemake):
    draw(snakemake.output, **records(snakemake.input), **snakemake.params)
