"""Variables as the columns of a table."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meb.errors import InputError
from meb.readers.choosing.columns import Choice, Columns
from meb.readers.choosing.gathering import points_of_table
from meb.readers.failures import quoted
from meb.readers.headers import Header
from meb.readers.limits import MAX_COLUMNS, check_count
from meb.readers.options import Options
from meb.readers.points import Points
from meb.readers.table import table_of
from meb.readers.variables import Variable


def points_of_matrix(
    source: str, matrix: Variable, arrays: list[Variable], dt: float | None, options: Options
) -> Points:
    """Read a matrix as a table without names, beside which vectors keep their own names."""
    series = _columns(source, matrix)
    headers = [Header(unit=matrix.unit)] * len(series)
    for other in arrays:
        if other.is_vector and other.size == matrix.shape[0]:
            series += _columns(source, other)
            headers.append(other.header)
    return points_of_table(replace(table_of(source, headers, series), dt=dt), options)


def points_of_vectors(
    columns: Columns, arrays: list[Variable], choice: Choice, dt: float | None, options: Options
) -> Points:
    """Read the chosen vectors as a table. Beside a track vector, a matrix is rows × coordinates."""
    headers: list[Header] = []
    series: list[pl.Series] = []

    def add(*chosen: int) -> list[int]:
        start = len(series)
        for i in chosen:
            if len(arrays[i].shape) > 2:
                columns.stop(f"{columns.describe(i)} has three axes, so it takes no --track.")
            parts = _columns(columns.source, arrays[i])
            series.extend(parts)
            headers.extend(arrays[i].headers(len(parts)))
        return list(range(start, len(series)))

    def add_one(i: int | None) -> int | None:
        if i is not None and not arrays[i].is_vector:
            columns.stop(f"{columns.describe(i)} is not a vector. Check --time and --track.")
        return None if i is None else add(i)[0]

    coordinates, velocities = add(*choice.coordinates), add(*choice.velocities)
    if options.runs_in_columns:  # Runs may differ in length.
        longest = max(arrays[i].size for i in choice.used)
        series[:] = [run.extend_constant(None, longest - len(run)) for run in series]
    time, frame, track = map(add_one, (choice.time, choice.frame, choice.track))
    if len(set(map(len, series))) > 1:
        columns.stop("the variables differ in length. Choose alike ones with --columns and --time.")
    table = table_of(columns.source, headers, series)
    table = replace(table, dt=dt, time_unit=arrays[choice.coordinates[0]].time_unit)
    placed = Choice(coordinates, velocities, time, frame, track, choice.runs)
    return points_of_table(table, options, placed)


def _columns(source: str, variable: Variable) -> list[pl.Series]:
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
