from snakemake.exceptions import WorkflowError

from meb import InputError
from meb.workflow.config import check_config
from meb.workflow.plan import Plan
from meb.workflow.resources import claim_folder

try:
    schema = workflow.source_path("../schemas/config.schema.yaml")
    plan = Plan(check_config(config, Path(schema), workflow.configfiles))
    if workflow.is_main_process:
        plan.refuse_if_too_large()
except InputError as error:
    raise SystemExit(f"Error in the config: {error}") from None

RESULTS, FIGURES = plan.results, plan.figures


wildcard_constraints:
    key="[0-9a-f]{12}",


onstart:
    try:
        claim_folder(RESULTS)
    except InputError as error:
        raise WorkflowError(str(error)) from None


def task(kind, field):
    """Return a function that gives a rule one field of the task that its wildcards name."""
    return lambda wildcards: getattr(plan.find(kind, wildcards.get("key")), field)


def record(kind, suffix="json"):
    """Return the pattern of a task's output."""
    return f"{RESULTS}/tasks/{kind}/{{key}}.{suffix}"
