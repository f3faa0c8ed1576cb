"""From any table to points: reading the chosen columns, block by block."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meb.arrays import Array
from meb.errors import InputError
from meb.readers import cells
from meb.readers.columns import Choice, Columns
from meb.readers.failures import quoted
from meb.readers.headers import Header, Role
from meb.readers.limits import MAX_VALUES, check_count
from meb.readers.options import Options
from meb.readers.points import Origin, Points
from meb.readers.table import Block, Table


def points_of_table(table: Table, options: Options, choice: Choice | None = None) -> Points:
    """Return the points in `table`, row by row, from the columns of `choice` if it is made."""
    if not any(table.preview):
        raise InputError(f"{table.source} has no rows of data. Export the positions again.")
    columns = Columns(table.source, table.headers, table.preview)
    choice = choice or columns.choose(options)
    if choice.velocities and len(choice.velocities) != len(choice.coordinates):
        columns.stop(
            f"--velocities names {len(choice.velocities)} columns, but the positions take "
            f"{len(choice.coordinates)}. Name one for each, and the positions with --columns."
        )
    if (choice.time, choice.frame, options.dt, table.dt) == (None, None, None, None):
        columns.stop("the time step is missing. Give it with --dt, or name the times with --time.")
    points = _read(table, columns, choice, options.decimal)
    points.drop_unplaced()
    if points.time is None and points.frame is None:
        _mind_the_order(points, table, columns, choice)
    elif choice.time is not None and not table.headers[choice.time].text and not options.dt:
        points.warnings += _doubt_about_counts(points, columns.describe(choice.time))
    if options.runs_in_columns:
        return _one_run_a_column(points, choice.runs)
    return points


def _read(table: Table, columns: Columns, choice: Choice, decimal: str | None) -> Points:
    mark = (
        decimal
        or cells.decimal_mark(chain.from_iterable(table.preview[i] for i in choice.used[:50]))
        or cells.decimal_mark(chain.from_iterable(table.preview[:50]))
        or "."
    )
    numbers = partial(cells.numbers_in, decimal=mark, is_certain=decimal is not None)
    time_unit = table.time_unit if choice.time is None else table.headers[choice.time].unit

    def times(piece: pl.Series) -> Array:
        nonlocal time_unit
        is_dated = choice.time is not None and any(map(cells.is_moment, table.preview[choice.time]))
        if piece.dtype.is_temporal() or (is_dated and piece.dtype == pl.String):
            time_unit = "s"
            return cells.seconds_in(piece)
        return numbers(piece)

    wanted = choice.coordinates + choice.velocities
    parts: dict[str, list[Any]] = {"line": [], "values": [], "time": [], "frame": [], "track": []}
    count = 0
    for block in table.blocks:
        if not len(block.lines):
            continue
        count += len(block.lines) * len(wanted)
        check_count(table.source, count, MAX_VALUES, "values or more")
        convert = partial(_convert, table, columns, block)
        parts["line"].append(block.lines.astype(np.uint32))
        values = np.concatenate(convert(wanted, numbers)).reshape(len(wanted), -1)
        parts["values"].append(np.ascontiguousarray(values.T))
        for name, how in ("time", times), ("frame", numbers), ("track", cells.labels_in):
            if (index := getattr(choice, name)) is not None:
                parts[name] += convert([index], how)
    if not count:
        raise InputError(f"{table.source} has no rows of data. Export the positions again.")

    line, values = np.concatenate(parts.pop("line")), np.concatenate(parts.pop("values"))
    track, labels = _number_tracks(parts.pop("track"), len(line))
    is_doubtful = choice.track is not None and table.headers[choice.track].rank > 1
    if is_doubtful and track.max() == len(line) - 1:  # An `id` that never repeats counts rows.
        track, labels = _number_tracks([], len(line))
    time, frame = (np.concatenate(pieces) if pieces else None for pieces in parts.values())
    headers = [_named(table.headers[i], i) for i in choice.coordinates]
    origin = Origin(table.source, table.row_word, labels)
    return Points(
        [origin], headers, track, line, values, time, frame, table.dt, time_unit, table.warnings
    )


def _convert(
    table: Table, columns: Columns, block: Block, chosen: Sequence[int], how: Callable[..., Any]
) -> list[Any]:
    """Convert the cells of some columns, and say where it is if one cannot be converted."""
    converted = []
    for piece in block.cells(chosen):
        try:
            converted.append(how(piece))
        except cells.BadCell as bad:
            column, row = divmod(sum(map(len, converted)) + bad.index, len(block.lines))
            raise InputError(
                f"{table.source}, {table.row_word} {block.lines[row]}: {quoted(bad.cell)} in "
                f"{columns.describe(chosen[column])} {bad.complaint}"
            ) from None
    return converted


def _named(header: Header, index: int) -> Header:
    return header if header.name else replace(header, name=f"column {index + 1}")


def _number_tracks(pieces: list[pl.Series], rows: int) -> tuple[NDArray[Any], pl.Series | None]:
    """Return each row's track, counted from 0 or -1 for none, and the labels in that order."""
    if not pieces:
        return np.zeros(rows, np.int32), None
    column = pl.concat(piece.to_frame("label") for piece in _of_one_type(pieces))
    labels = column["label"].drop_nulls().unique().sort()
    if labels.dtype == pl.String:  # Shorter labels first, so that 10 follows 9.
        labels = labels.to_frame().sort(pl.col("label").str.len_chars(), "label").to_series()
    numbers = pl.int_range(len(labels), dtype=pl.Int32, eager=True)
    track = column["label"].replace_strict(labels, numbers, default=-1, return_dtype=pl.Int32)
    return track.to_numpy(), labels


def _of_one_type(pieces: list[pl.Series]) -> list[pl.Series]:
    has_text = any(piece.dtype == pl.String for piece in pieces)
    return [piece.cast(pl.String) for piece in pieces] if has_text else pieces


def _mind_the_order(points: Points, table: Table, columns: Columns, choice: Choice) -> None:
    """With no times only the order of rows tells the frames, so say what may upset that."""
    blank = np.array([n for n in table.blank_lines if points.line[0] < n < points.line[-1]], int)
    if len(blank):
        is_gap = len(table.headers) == 1  # In a single column, an empty cell is a blank line.
        if is_gap:
            places = np.searchsorted(points.line, blank)
            points.values = np.insert(points.values, places, np.nan, axis=0)
            points.track = np.insert(points.track, places, 0)
            points.line = np.insert(points.line, places, blank)
        points.warnings += (
            f"{table.source} has no times, and blank lines such as line {blank[0]}, which were "
            f"{'read as missing points' if is_gap else 'skipped'}. If they mean something else, "
            "add a column of times or of tracks.",
        )
    for i in sorted(set(range(len(table.headers))) - set(choice.used))[:50]:
        if table.headers[i].role is Role.UNKNOWN and _breaks_its_pace(table.preview[i]):
            points.warnings += (
                f"The rows of {table.source} were read as successive frames, but "
                f"{columns.describe(i)} looks like times with gaps or like track numbers. "
                "If so, name it with --time or --track.",
            )


def _breaks_its_pace(column: list[str]) -> bool:
    """Whether most steps in a column are equal, be it to zero, and some are far off."""
    with np.errstate(all="ignore"):
        steps = np.diff(cells.rough_numbers(column))
        if len(steps) < 4 or (usual := np.median(steps)) < 0:
            return False
        off = np.abs(steps - usual)
        return bool(np.mean(off <= 0.2 * usual) > 0.75 and off.max() > 0.6 * usual)


def _doubt_about_counts(points: Points, column: str) -> tuple[str, ...]:
    if points.time is None or np.any(points.time != np.rint(points.time)):
        return ()
    return (
        f"The times in {column} of {points.source} are whole numbers. If they count frames, give "
        "the time between frames with --dt.",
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
    )
