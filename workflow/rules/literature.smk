# meb.estimate on the test problems of other papers; see docs/literature.md.

# The number of data sets of each problem of meb.cases.literature.
LITERATURE_SETS = {
    "two-beads": 40,
    "two-beads-noisy": 40,
    "mexican-hat": 40,
    "adaptation": 40,
    "rotor": 40,
    "rotor-with-mass": 20,
    "rotor-with-mass-coarse": 20,
    "heated-chain-8": 5,
    "heated-chain-32": 5,
    "heated-chain-64": 5,
    "heated-chain-128": 5,
}


rule solve_problem:
    """Our results on the data sets of one problem."""
    input:
        code=code("solve_problem.py"),
    output:
        record=f"{TASKS}/solve_problem/{{problem}}.json",
    log:
        f"{LOGS}/solve_problem/{{problem}}.log",
    benchmark:
        f"{LOGS}/solve_problem/{{problem}}.tsv"
    wildcard_constraints:
        problem="|".join(LITERATURE_SETS),
    conda:
        "../envs/meb.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 2500 if "chain" in wildcards.problem else 800,
        runtime=15,
    params:
        seed=config["seed"],
        data_sets=lambda wildcards: LITERATURE_SETS[wildcards.problem],
    script:
        "../scripts/solve_problem.py"


rule write_literature:
    """A row a problem."""
    input:
        records=expand(rules.solve_problem.output.record, problem=LITERATURE_SETS),
        code=code("write_literature.py"),
    output:
        markdown=f"{RESULTS}/literature.md",
    log:
        f"{LOGS}/write_literature.log",
    benchmark:
        f"{LOGS}/write_literature.tsv"
    conda:
        "../envs/meb.yaml"
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/write_literature.py"


rule literature:
    input:
        rules.write_literature.output.markdown,
