# meb.estimate on the test problems of other papers; see docs/literature.md.

from importlib.resources import files as package_files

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
LITERATURE_FOLDER = f"results/{config['name']}"


rule solve_problem:
    """Our results on the data sets of one problem."""
    input:
        problems=str(package_files("meb") / "cases" / "literature.py"),
    output:
        record=f"{LITERATURE_FOLDER}/literature/{{problem}}.json",
    log:
        f"{LITERATURE_FOLDER}/logs/solve_problem/{{problem}}.log",
    wildcard_constraints:
        problem="|".join(LITERATURE_SETS),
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
    output:
        markdown=f"{LITERATURE_FOLDER}/literature.md",
    log:
        f"{LITERATURE_FOLDER}/logs/write_literature.log",
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/write_literature.py"


rule literature:
    input:
        rules.write_literature.output.markdown,
