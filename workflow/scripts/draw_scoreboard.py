"""The scoreboard as a picture."""

from job import job, records

from meb.workflow.figures.draw_scoreboard import draw

with job(snakemake):
    draw(snakemake.output, records(snakemake.input)["cases"])
