"""`meb work` on one set of the user's pulls."""

from meb.errors import InputError
from meb.pulling.from_files import work_of_files
from meb.workflow.records import Record


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Draw the result's page, and return its fields."""
    try:
        result = work_of_files(**{key: value for key, value in spec.items() if key != "label"})
    except InputError as error:
        raise InputError(f"{error}\nIn a config, each flag is a key: --force is force.") from None
    result.plot(outputs["png"], title=spec["label"])
    return {"result": result.to_dict()}
