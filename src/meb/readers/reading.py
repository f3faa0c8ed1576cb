"""The entry point of the readers."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from meb.arrays import positive
from meb.data.ensemble import Ensemble
from meb.errors import InputError
from meb.progress import report
from meb.readers.assembly import ensemble_of_points, ensemble_of_stack
from meb.readers.choosing.gathering import points_of_table
from meb.readers.formats.dataframes import is_dataframe, read_dataframe
from meb.readers.formats.detect import read_file
from meb.readers.options import Options, one_name, several_names
from meb.readers.points import Points, pooled
from meb.readers.stack import Stack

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
    )
    parts = _read_each(_sources(source), options)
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
    for item in sources:
        if not is_dataframe(item):
            if (path := Path(item).absolute()) in seen:
                raise InputError(
                    f"{item} is named twice, which would shrink the error bar. Name it once."
                )
            seen.add(path)
    return sources


def _read_each(sources: list[Any], options: Options) -> list[Points | Stack]:
    parts: list[Points | Stack] = []
    for number, source in enumerate(sources, 1):
        if is_dataframe(source):
            name = f"Table {number}" if len(sources) > 1 else "The table"
            parts.append(points_of_table(read_dataframe(name, source, options), options))
        else:
            parts.append(read_file(source, options))
        report("reading files", number, len(sources))
    return parts
