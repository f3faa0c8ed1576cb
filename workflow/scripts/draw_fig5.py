"""Fig. 5."""

from job import job, records

from meb.workflow.figures.draw_fig5 import draw

with job(snakemake):
    draw(snakemake.output, **records(snakemake.input))
