"""Our results on one test problem of another paper."""

from job import job

from meb.workflow.other_papers import solve_problem

with job(snakemake) as record:
    first, count = snakemake.params.seed, snakemake.params.data_sets
    record |= solve_problem(snakemake.wildcards.problem, range(first, first + count))
