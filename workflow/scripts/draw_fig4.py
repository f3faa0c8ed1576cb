"""Fig. 4."""

from job import job, records

from meb.workflow.figures.draw_fig4 import draw

with job(snakemake):
    draw(snakemake.output, **records(snakemake.input))
