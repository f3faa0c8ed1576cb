"""Choosing among variables, and whether they make a table or a stack."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meb.errors import InputError
from meb.io.columns.axes import stack_of
from meb.io.columns.roles import Choice, Columns
from meb.io.columns.table_points import points_of_table
from meb.io.failures import quoted
from meb.io.headers import Header
from meb.io.limits import MAX_COLUMNS, MAX_VALUES, check_count
from meb.io.options import Options
from meb.io.points import Points
from meb.io.stack import Stack
from meb.io.table import Table, table_of
from meb.io.variables import Variable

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
        table = table_of_matrix(source, matrices[0], arrays)
        return points_of_table(replace(table, dt=matrices[0].dt or dt), options)

    if len(arrays) == 1 and matrices and any(map(str.isdecimal, options.columns)):
        raise InputError(
            f"{source} holds one array of trajectories × times × coordinates, which is read whole. "
            "Leave out --columns, or save only the coordinates that you want."
        )
    preview = [[" × ".join(map(str, variable.shape)) + " values"] for variable in arrays]
    columns = Columns(
        source, [variable.header for variable in arrays], preview, options, "variable"
    )
    # The runs of a matrix are its own columns, and not the variables.
    asked = replace(options, runs_in_columns=False) if matrices else options
    choice = replace(columns, options=asked).choose()
    used = [arrays[i] for i in choice.used]
    check_count(source, sum(v.size for v in used if not v.is_mapped), MAX_VALUES, "values")
    own_steps = {arrays[i].dt for i in choice.coordinates} - {None}
    if len(own_steps) > 1:
        columns.stop("the variables differ in their time step. Choose alike ones with --columns.")
    dt = own_steps.pop() if own_steps else dt
    if choice.track is not None or all(variable.is_vector for variable in used):
        return _points_of_vectors(columns, arrays, choice, dt)
    return stack_of(columns, arrays, choice, dt)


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


def table_of_matrix(source: str, matrix: Variable, arrays: list[Variable]) -> Table:
    """Read a matrix as a table without names, beside which vectors keep their own names."""
    series = columns_of(source, matrix)
    headers = [Header(unit=matrix.unit)] * len(series)
    for other in arrays:
        if other.is_vector and other.size == matrix.shape[0]:
            series += columns_of(source, other)
            headers.append(other.header)
    return table_of(source, headers, series)


def _points_of_vectors(
    columns: Columns, arrays: list[Variable], choice: Choice, dt: float | None
) -> Points:
    """Read the chosen vectors as a table. Beside a track vector, a matrix is rows × coordinates."""
    headers: list[Header] = []
    series: list[pl.Series] = []

    def add(*chosen: int) -> list[int]:
        start = len(series)
        for i in chosen:
            if len(arrays[i].shape) > 2:
                columns.stop(f"{columns.describe(i)} has three axes, so it takes no --track.")
            parts = columns_of(columns.source, arrays[i])
            series.extend(parts)
            headers.extend(arrays[i].headers(len(parts)))
        return list(range(start, len(series)))

    def add_one(i: int | None) -> int | None:
        if i is not None and not arrays[i].is_vector:
            columns.stop(
                f"{columns.describe(i)} is not a vector, as a time, track or trigger must be. "
                "Name another."
            )
        return None if i is None else add(i)[0]

    coordinates, velocities = add(*choice.coordinates), add(*choice.velocities)
    if columns.options.runs_in_columns:  # Runs may differ in length.
        longest = max(arrays[i].size for i in choice.used)
        series[:] = [run.extend_constant(None, longest - len(run)) for run in series]
    time, frame, track, trigger = map(
        add_one, (choice.time, choice.frame, choice.track, choice.trigger)
    )
    if len(set(map(len, series))) > 1:
        columns.stop("the variables differ in length. Choose alike ones with --columns and --time.")
    table = table_of(columns.source, headers, series)
    table = replace(table, dt=dt, time_unit=arrays[choice.coordinates[0]].time_unit)
    placed = Choice(coordinates, velocities, time, frame, track, choice.runs, trigger)
    return points_of_table(table, columns.options, placed)


def columns_of(source: str, variable: Variable) -> list[pl.Series]:
    """Return a vector as one column, or the columns of a matrix."""
    values = variable.values(source)
    if values.dtype.kind not in "fiumMSUO":
        raise InputError(
            f"{source}: {quoted(variable.name)} has the type {values.dtype}. "
            "Save it as real numbers."
        )
    if variable.is_vector:
        return [_series(values.ravel())]
    check_count(source, values.shape[1], MAX_COLUMNS, "columns")
    return [_series(column) for column in values.T]


def _series(values: NDArray[Any]) -> pl.Series:
    kind = values.dtype.kind
    if kind in "SUO":
        cells = (c.decode(errors="replace") if isinstance(c, bytes) else c for c in values)
        return pl.Series([str(cell).encode(errors="replace").decode() for cell in cells])
    with np.errstate(all="ignore"):
        return pl.Series(values.astype(f"{kind}8[ns]" if kind in "mM" else f"{kind}8", copy=False))
