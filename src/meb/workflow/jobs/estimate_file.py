"""`meb estimate` on one of the user's files."""

from meb.errors import InputError
from meb.estimator.entropy import estimate
from meb.io import read
from meb.plots.page import draw_page
from meb.workflow.records import Record

_OF_ESTIMATE = ("diffusion", "steady", "period", "relaxation_rate", "cycle", "inertial", "hidden")


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Draw the result's page, and return its fields."""
    reading = {k: v for k, v in spec.items() if k not in ("file", "label", *_OF_ESTIMATE)}
    try:
        data = read(spec["file"], **reading)
    except InputError as error:
        raise InputError(
            f"{error}\nIn a config, each flag is a key: --columns is columns."
        ) from None
    try:
        result = estimate(data, **{key: spec[key] for key in _OF_ESTIMATE if key in spec})
    except InputError as error:
        raise InputError(f"{spec['file']}: {error}") from None
    draw_page(result, outputs["png"], title=spec["label"])
    return {"result": result.to_dict()}
