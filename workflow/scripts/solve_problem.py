"""Our results on one test problem of another paper."""

# ruff: noqa: F821  Snakemake defines the name `snakemake`.
import json

from meb.files import written_whole
from meb.workflow.other_papers import solve_problem

first, count = snakemake.params.seed, snakemake.params.data_sets
record = solve_problem(snakemake.wildcards.problem, range(first, first + count))
with written_whole(snakemake.output.record) as scratch:
    scratch.write_text(json.dumps(record), encoding="utf-8")
