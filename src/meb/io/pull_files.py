"""Columns of force and control from files, folders of files and zip archives, pull by pull."""

import re
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from meb.arrays import Array
from meb.io.columns.conversion import load
from meb.io.columns.named_arrays import columns_of_variables
from meb.io.columns.roles import Choice, Columns
from meb.io.columns.vectors import columns_of, table_of_matrix
from meb.io.formats.signatures import read_content
from meb.io.headers import Role
from meb.io.options import Options
from meb.io.places import Place, each_opened
from meb.io.table import Table, table_of
from meb.io.variables import Variable


@dataclass(frozen=True)
class Channels:
    """One pull as the file has it: the force, and the control or the time, shape (points,)."""

    name: str
    force: Array
    along: Array
    units: tuple[str | None, str | None]


def read_channels(
    place: Place, force: str, control: str | None, options: Options
) -> list[Channels]:
    """Return the pulls in one file, in the order of its rows. With no `control`, give the time."""
    with closing(each_opened([place])) as files:
        file = next(files)
        content = read_content(file, options)
        if not isinstance(content, Table):
            arrays = [variable for variable in content if variable.size > 1]
            if not (force.isdecimal() and len(arrays) == 1 and len(arrays[0].shape) == 2):
                return _of_variables(file.name, arrays, force, control, options)
            content = table_of_matrix(file.name, arrays[0], arrays)
        return _of_table(content, force, control, options)


def _choose(columns: Columns, force: str, control: str | None) -> tuple[list[int], int | None]:
    """Return the columns of force and of control or time, and that of the track."""
    options, chosen = columns.options, [columns.find("--force", force)]
    free = [i for i in range(len(columns.headers)) if i not in chosen]
    if control or options.time:
        chosen.append(
            columns.find("--control" if control else "--time", control or options.time or "")
        )
    elif (time := columns.best(Role.TIME, free, "--time")) is not None:
        chosen.append(time)
    else:
        columns.stop("--speed needs the times. Name them with --time.")
    free = [i for i in free if i not in chosen]
    pulls = (i for i in free if re.fullmatch("pull(?:id|number)?", columns.headers[i].key))
    if options.track:
        track: int | None = columns.find("--track", options.track)
    elif (track := next(pulls, None)) is None:
        # An `id` or a `label` may as well count rows.
        track = columns.best(
            Role.TRACK, [i for i in free if columns.headers[i].rank < 2], "--track"
        )
    if len({*chosen, track}) < 3:
        columns.stop(f"one {columns.noun} is named for two parts. Check --force and --control.")
    return chosen, track


def _of_table(table: Table, force: str, control: str | None, options: Options) -> list[Channels]:
    columns = Columns(table.source, table.headers, table.preview, options)
    chosen, track = _choose(columns, force, control)
    return _of_rows(table, columns, Choice(chosen, [], None, None, track))


def _of_rows(table: Table, columns: Columns, choice: Choice) -> list[Channels]:
    points, _ = load(table, columns, choice)
    points.keep(np.flatnonzero(points.track >= 0))
    if not len(points.track):
        columns.stop("no row belongs to a pull. Check --track.")
    points.sort()
    starts = np.flatnonzero(np.diff(points.track, prepend=-1))
    units = points.coordinates[0].unit, points.coordinates[1].unit
    names = (
        [table.source]
        if choice.track is None
        else [f"{table.source} ({points.owner(int(row))})" for row in starts]
    )
    pulls = zip(names, np.split(points.values, starts[1:]), strict=True)
    return [Channels(name, rows[:, 0], rows[:, 1], units) for name, rows in pulls]


def _of_variables(
    source: str, arrays: list[Variable], force: str, control: str | None, options: Options
) -> list[Channels]:
    columns = columns_of_variables(source, arrays, options)
    chosen, track = _choose(columns, force, control)
    used = [arrays[i] for i in (*chosen, track) if i is not None]
    if all(variable.is_vector and variable.size == used[0].size for variable in used):
        table = table_of(source, [v.header for v in used], [columns_of(source, v)[0] for v in used])
        choice = Choice([0, 1], [], None, None, None if track is None else 2)
        return _of_rows(table, replace(columns, headers=table.headers), choice)
    forces, along = (variable.values(source) for variable in used[:2])
    if forces.ndim == 2 and {forces.dtype.kind, along.dtype.kind} <= set("fiu"):
        if used[1].is_vector:
            along = along.reshape((1, -1) if along.size == forces.shape[1] else (-1, 1))
        if along.shape in (forces.shape, (1, forces.shape[1]), (len(forces), 1)):
            along = np.broadcast_to(along, forces.shape).astype(float)
            rows = (
                zip(forces.T, along.T, strict=True)
                if _runs_down(along)
                else zip(forces, along, strict=True)
            )
            units = used[0].header.unit, used[1].header.unit
            return [
                Channels(f"{source} (pull {i})", one.astype(float), other, units)
                for i, (one, other) in enumerate(rows, 1)
            ]
    columns.stop(
        "force and control do not fit. Save both as real numbers, pulls × times, or the control "
        "as one row for all."
    )


def _runs_down(along: Array) -> bool:
    """Whether the control or the clock moves further down the columns than along the rows."""
    down, across = (
        np.nansum(np.fmax.reduce(along, axis) - np.fmin.reduce(along, axis)) / along.shape[1 - axis]
        for axis in (0, 1)
    )
    return bool(down > 2 * across)  # Pulls both ways in one array spread as far as they move.
