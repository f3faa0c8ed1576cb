"""Fig. 2."""

from job import job, records

from meb.workflow.figures.draw_fig2 import draw

with job(snakemake):
    draw(snakemake.output, **records(snakemake.input))
