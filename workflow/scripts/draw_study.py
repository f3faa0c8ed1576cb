"""A study as a picture."""

from job import job, records

from meb.workflow.figures.draw_study import draw
from meb.workflow.tables.write_study import by_point

with job(snakemake):
    params = snakemake.params
    points = by_point(params.grid, params.study, **records(snakemake.input))
    draw(snakemake.output, points, params.name, params.study)
