"""Reproduce the paper, or run the study of an overlay; see docs/workflow.md.

meb.workflow turns the config into a graph of tasks, and each rule runs one kind of task.
"""

from pathlib import Path

from snakemake.utils import min_version

min_version("9.10")


configfile: Path(workflow.basedir) / "config" / "config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        plan.files(*plan.default_targets),
    default_target: True


rule scoreboard:
    input:
        lambda wildcards: plan.files("scoreboard"),


include: "workflow/rules/compute.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/literature.smk"
