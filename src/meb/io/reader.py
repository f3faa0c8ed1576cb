"""The entry point of the readers."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import filterfalse
from pathlib import Path
from typing import Any

from meb.arrays import finite, positive
from meb.errors import InputError
from meb.io.assembly import ensemble_of_points, ensemble_of_stack
from meb.io.columns.named_arrays import data_of_variables
from meb.io.columns.table_points import points_of_table
from meb.io.formats.dataframes import is_dataframe, read_dataframe
from meb.io.formats.signatures import read_content
from meb.io.open_file import opened
from meb.io.options import Options, one_name, several_names
from meb.io.points import Points, pooled
from meb.io.stack import Stack
from meb.io.table import Table
from meb.progress import report
from meb.trajectories.ensemble import Ensemble

Column = str | int


def read(
    source: Any,
    *,
    dt: float | None = None,
    time: Column | None = None,
    track: Column | None = None,
    columns: Column | Sequence[Column] | None = None,
    runs_in_columns: bool = False,
    velocities: Column | Sequence[Column] | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    trigger: Column | None = None,
    start: float | None = None,
    stop: float | None = None,
) -> Ensemble:
    """Read measured trajectories, for `estimate` and `bound` to take in place of `x` and `dt`.

    A column is given by its name, in any letter case and with or without its unit, or by its
    number, counted from 1. In .npz, .mat, HDF5 and TDMS files, names are those of variables.

    Args:
        source: a path, a pandas or polars table, or a sequence of these, whose tracks are pooled.
        dt: the time between two frames, in the caller's unit, where the source does not tell it.
        time: the column of times or of frame numbers.
        track: the column that says which trajectory a row belongs to.
        columns: the coordinates, as a sequence or a comma-separated string.
        runs_in_columns: each column is one trajectory.
        velocities: one column for each coordinate, for underdamped data, in length per time.
        decimal: "." or ",", the decimal mark, where numbers such as 1,234 leave it in doubt.
        sheet: the name or number of a sheet, in a workbook that has trajectories on several.
        trigger: the column of a recorded drive signal. It is no coordinate, and becomes the
            `trigger` of the result.
        start, stop: keep only the points from `start` to `stop`, both included. They are times as
            the source writes them, or frame × `dt` where it has none.

    Returns:
        The trajectories, in the units of the source, with their gaps and time step.

    Raises:
        InputError: if the source cannot be used or can be read in more than one way.
    """
    options = Options(
        dt=None if dt is None else positive("The time step --dt", dt),
        time=one_name("--time", time),
        track=one_name("--track", track),
        columns=several_names("--columns", columns),
        velocities=several_names("--velocities", velocities),
        runs_in_columns=bool(runs_in_columns),
        decimal=decimal,
        sheet=one_name("--sheet", sheet),
        trigger=one_name("--trigger", trigger),
        start=None if start is None else finite("--start", start),
        stop=None if stop is None else finite("--stop", stop),
    )
    sources, parts = _sources(source), []
    for number, item in enumerate(sources, 1):
        parts.append(_read_one(item, options, f"Table {number}" if sources[1:] else "The table"))
        report("reading files", number, len(sources))
    if len(parts) == 1 and isinstance(parts[0], Stack) and not parts[0].has_clock:
        return ensemble_of_stack(parts[0], options)
    points = pooled([part.as_points() if isinstance(part, Stack) else part for part in parts])
    del parts
    return ensemble_of_points(points, options)


def _sources(source: Any) -> list[Any]:
    def is_source(item: Any) -> bool:
        return isinstance(item, str | os.PathLike) or is_dataframe(item)

    is_several = isinstance(source, Iterable) and not isinstance(source, Mapping | io.IOBase)
    sources = list(source) if is_several and not is_source(source) else [source]
    if not sources:
        raise InputError("The list of files is empty. Check the folder and the pattern of names.")
    if not all(map(is_source, sources)):
        raise InputError(
            f"read takes paths or tables of pandas or polars, but it got {type(source).__name__}. "
            "An array goes straight to meb.estimate, with dt."
        )
    seen = set()
    for item in filterfalse(is_dataframe, sources):
        if (path := Path(item).absolute()) in seen:
            raise InputError(
                f"{item} is named twice, which would shrink the error bar. Name it once."
            )
        seen.add(path)
    return sources


def _read_one(source: Any, options: Options, table_name: str) -> Points | Stack:
    if is_dataframe(source):
        return points_of_table(read_dataframe(table_name, source, options.time), options)
    with opened(source) as file:
        content = read_content(file, options)
        if isinstance(content, Table):
            return points_of_table(content, options)
        return data_of_variables(file.name, content, options)
