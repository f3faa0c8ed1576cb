"""Choosing among variables, and whether they make a table or a stack."""

from dataclasses import replace

from meb.errors import InputError
from meb.readers.choosing.columns import Columns
from meb.readers.choosing.stacking import stack_of
from meb.readers.choosing.tabulating import points_of_matrix, points_of_vectors
from meb.readers.limits import MAX_COLUMNS, MAX_VALUES, check_count
from meb.readers.options import Options
from meb.readers.points import Points
from meb.readers.stack import Stack
from meb.readers.variables import Variable

_STEP_NAMES = ("dt", "timestep", "deltat")
_RATE_NAMES = ("fps", "framerate", "samplerate", "samplingrate")


def data_of_variables(source: str, variables: list[Variable], options: Options) -> Points | Stack:
    """Return the trajectories that `variables` hold."""
    arrays = [variable for variable in variables if variable.size > 1]
    if not arrays:
        raise InputError(
            f"{source} holds no array of numbers. Save the positions as one numeric array, with "
            "NaN after the end of shorter trajectories, and not as cells or objects."
        )
    check_count(source, len(arrays), MAX_COLUMNS, "variables")
    dt = _stored_step(source, variables)
    matrices = [variable for variable in arrays if not variable.is_vector]
    is_numbered = any(name.isdecimal() for name in options.named)
    if is_numbered and len(matrices) == 1 and len(matrices[0].shape) == 2:
        return points_of_matrix(source, matrices[0], arrays, matrices[0].dt or dt, options)

    if len(arrays) == 1 and matrices and any(map(str.isdecimal, options.columns)):
        raise InputError(
            f"{source} holds one array of trajectories × times × coordinates, which is read whole. "
            "Leave out --columns, or save only the coordinates that you want."
        )
    preview = [[" × ".join(map(str, variable.shape)) + " values"] for variable in arrays]
    columns = Columns(source, [variable.header for variable in arrays], preview, "variable")
    # The runs of a matrix are its own columns, and not the variables.
    choice = columns.choose(replace(options, runs_in_columns=False) if matrices else options)
    used = [arrays[i] for i in choice.used]
    check_count(source, sum(v.size for v in used if not v.is_mapped), MAX_VALUES, "values")
    own_steps = {arrays[i].dt for i in choice.coordinates} - {None}
    if len(own_steps) > 1:
        columns.stop("the variables differ in their time step. Choose alike ones with --columns.")
    dt = own_steps.pop() if own_steps else dt
    if choice.track is not None or all(variable.is_vector for variable in used):
        return points_of_vectors(columns, arrays, choice, dt, options)
    return stack_of(columns, arrays, choice, dt, options)


def _stored_step(source: str, variables: list[Variable]) -> float | None:
    """Return the time step that single numbers such as dt or fps give, if they agree."""
    steps = set()
    for variable in variables:
        key = variable.header.key
        if variable.size == 1 and key in _STEP_NAMES + _RATE_NAMES:
            value = variable.values(source)
            if value.dtype.kind in "fiu" and value.size == 1:
                step = float(str(value.flat[0]))  # As text, a float32 0.01 stays 0.01.
                steps.add(float(f"{1 / step:.15g}") if key in _RATE_NAMES and step else step)
    return steps.pop() if len(steps) == 1 else None
