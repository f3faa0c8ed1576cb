"""From any table to points, and what is doubtful about them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from meb.arrays import Indices
from meb.errors import InputError
from meb.io import cells
from meb.io.columns.conversion import load
from meb.io.columns.roles import Choice, Columns
from meb.io.headers import Header, Role
from meb.io.options import Options
from meb.io.points import Points
from meb.io.table import Table


def points_of_table(table: Table, options: Options, choice: Choice | None = None) -> Points:
    """Return the points in `table`, row by row, from the columns of `choice` if it is made."""
    if not any(table.preview):
        raise InputError(f"{table.source} has no rows of data. Export the positions again.")
    columns = Columns(table.source, table.headers, table.preview, options)
    choice = choice or columns.choose()
    if choice.velocities and len(choice.velocities) != len(choice.coordinates):
        columns.stop(
            f"--velocities names {len(choice.velocities)} columns, but the positions take "
            f"{len(choice.coordinates)}. Name one for each, and the positions with --columns."
        )
    if (choice.time, choice.frame, options.dt, table.dt) == (None, None, None, None):
        columns.stop("the time step is missing. Give it with --dt, or name the times with --time.")
    points, blank_lines = load(table, columns, choice)
    points.drop_unplaced()
    if points.time is None and points.frame is None:
        _mind_blank_lines(points, blank_lines, is_one_column=len(table.headers) == 1)
        points.warnings += _doubts_about_order(columns, choice)
    elif choice.time is not None and not table.headers[choice.time].text and not options.dt:
        _mind_whole_times(points, columns.describe(choice.time))
    if options.runs_in_columns:
        return _one_run_a_column(points, choice.runs)
    if not options.columns:
        points.warnings += _doubts_about_coordinates(columns, choice)
    return points


def _doubts_about_coordinates(columns: Columns, choice: Choice) -> tuple[str, ...]:
    """A coordinate that is left out hides entropy production, so name any that may be one."""
    headers = columns.headers
    axes = {headers[i].axis[0] for i in choice.coordinates}
    # Beside an area or a length, an angle describes a shape.
    angles = not any(header.key in ("area", "major", "length") for header in headers)

    def is_likely(header: Header) -> bool:
        if header.role is Role.COORDINATE:
            return angles and header.axis[0] in ("angle", "theta", "phi", "θ", "φ")
        letter = re.match(r"([xyz])[\W_]", header.name.lower())
        return header.role is Role.UNKNOWN and letter is not None and letter[1] not in axes

    likely = [i for i, h in enumerate(headers) if i not in choice.used and is_likely(h)]
    return tuple(
        f"In {columns.source}, {columns.describe(i)} looks like a coordinate and was not used. "
        "If it is one, list all the coordinates with --columns."
        for i in likely[:3]
    )


def _mind_blank_lines(points: Points, lines: Indices, is_one_column: bool) -> None:
    """With no times, a blank line may be nothing, an empty cell or the end of a track."""
    blank = lines[(points.line[0] < lines) & (lines < points.line[-1])]
    if not len(blank):
        return
    if is_one_column:
        places = np.searchsorted(points.line, blank)
        points.values = np.insert(points.values, places, np.nan, axis=0)
        points.track = np.insert(points.track, places, 0)
        points.line = np.insert(points.line, places, blank)
    points.warnings += (
        f"{points.source} has no times, and blank lines such as line {blank[0]}, which were "
        f"{'read as missing points' if is_one_column else 'skipped'}. If they mean something "
        "else, add a column of times or of tracks.",
    )


def _doubts_about_order(columns: Columns, choice: Choice) -> tuple[str, ...]:
    """With no times, rows are successive frames; an unused column may say otherwise."""
    unused = sorted(set(range(len(columns.headers))) - set(choice.used))[:50]
    return tuple(
        f"The rows of {columns.source} were read as successive frames, but {columns.describe(i)} "
        "looks like times with gaps or like track numbers. If so, name it with --time or --track."
        for i in unused
        if (columns.headers[i].role in (Role.UNKNOWN, Role.TRACK) or not columns.headers[i].name)
        and _breaks_its_pace(columns.preview[i])
    )


def _breaks_its_pace(column: Sequence[str]) -> bool:
    """Whether most steps in a column are equal, be it to zero, and some are far off."""
    with np.errstate(all="ignore"):
        steps = np.diff(cells.rough_numbers(column))
        if len(steps) < 4 or (usual := np.median(steps)) < 0:
            return False
        off = np.abs(steps - usual)
        # By judgement: rounding moves a step by up to a fifth, and a lost frame by a whole.
        return bool(np.mean(off <= 0.2 * usual) > 0.75 and off.max() > 0.6 * usual)


def _mind_whole_times(points: Points, column: str) -> None:
    if points.time is not None and np.all(points.time == np.rint(points.time)):
        points.warnings += (
            f"The times in {column} of {points.source} are whole numbers. If they count frames, "
            "give the time between frames with --dt.",
        )


def _one_run_a_column(points: Points, runs: int) -> Points:
    rows, size = len(points.line), len(points.coordinates) // runs
    # Columns run through positions and velocities, then runs, then coordinates.
    values = points.values.reshape(rows, -1, runs, size).transpose(2, 0, 1, 3)
    first = points.coordinates[:size]
    if len(units := {header.unit for header in points.coordinates[::size] if header.unit}) > 1:
        raise InputError(
            f"{points.source}: the runs are in different units ({', '.join(sorted(units))}). "
            "List runs of one kind with --columns."
        )
    headers = [Header(name=h.axis[0] if size > 1 else "x", unit=h.unit) for h in first]
    labels = pl.Series([header.name for header in points.coordinates[::size]])
    return replace(
        points,
        origins=[replace(points.origins[0], labels=labels)],
        coordinates=headers,
        track=np.repeat(np.arange(runs, dtype=np.int32), rows),
        line=np.tile(points.line, runs),
        values=values.reshape(runs * rows, -1),
        time=None if points.time is None else np.tile(points.time, runs),
        frame=None if points.frame is None else np.tile(points.frame, runs),
        trigger=None if points.trigger is None else np.tile(points.trigger, runs),
    )
