"""Fig. 6."""

from job import job, records

from meb.workflow.figures.draw_fig6 import draw

with job(snakemake):
    draw(snakemake.output, **records(snakemake.input))
