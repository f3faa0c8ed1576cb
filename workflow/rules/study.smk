# Estimators over a grid of values.

STUDY = Study(SHEET, config)


rule write_study:
    """A row for each point, estimator and repeat."""
    input:
        exact=record(rules.solve_exactly, STUDY.exact),
        runs=[estimator_record(name, key) for name, key in STUDY.runs],
        code=code("write_study.py"),
    output:
        csv=report(
            f"{RESULTS}/study.csv",
            caption="../report/study_table.rst",
            category="Study",
            labels={"file": "study.csv"},
        ),
        record=report(
            f"{RESULTS}/study.json",
            caption="../report/study_table.rst",
            category="Study",
            labels={"file": "study.json"},
        ),
    log:
        f"{LOGS}/write_study.log",
    benchmark:
        f"{LOGS}/write_study.tsv"
    conda:
        "../envs/meb.yaml"
    resources:
        mem_mb=500,
        runtime=5,
    params:
        name=config["name"],
        seed=config["seed"],
        study=STUDY.settings,
        grid=STUDY.grid,
    script:
        "../scripts/write_study.py"


rule draw_study:
    """Each estimator against the first swept value."""
    input:
        exact=record(rules.solve_exactly, STUDY.exact),
        runs=[estimator_record(name, key) for name, key in STUDY.runs],
        code=code("draw_study.py"),
    output:
        png=report(
            f"{FIGURES}/study.png",
            caption="../report/study.rst",
            category="Study",
            labels={"file": "study.png"},
        ),
        pdf=f"{FIGURES}/study.pdf",
    log:
        f"{LOGS}/draw_study.log",
    benchmark:
        f"{LOGS}/draw_study.tsv"
    conda:
        "../envs/meb.yaml"
    resources:
        mem_mb=500,
        runtime=5,
    params:
        name=config["name"],
        study=STUDY.settings,
        grid=STUDY.grid,
    script:
        "../scripts/draw_study.py"


TARGETS["study"] = files_of(rules.write_study, rules.draw_study)
