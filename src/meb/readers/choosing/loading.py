"""Loading the chosen columns of a table as numbers, a few blocks at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meb.arrays import Array, Indices
from meb.compute.threads import thread_count
from meb.errors import InputError
from meb.readers import cells
from meb.readers.choosing.columns import Choice, Columns
from meb.readers.failures import quoted
from meb.readers.limits import MAX_VALUES, check_count
from meb.readers.points import Origin, Points
from meb.readers.table import Block, Table

_MOST_THREADS = 4  # One thread decodes the file, and cannot feed more.


@dataclass(frozen=True)
class _Part:
    """The numbers of one block; a column that is not in use is empty."""

    lines: NDArray[np.uint32]
    blank_lines: Sequence[int]
    values: Array
    time: Array
    frame: Array
    labels: list[pl.Series]
    is_dated: bool


def load(table: Table, choice: Choice, decimal: str | None) -> tuple[Points, Indices]:
    """Return the rows of `table` as points, and the numbers of the blank lines among them."""
    # A bytearray grows in place, where joining a list of arrays would need twice the memory.
    stores = {name: bytearray() for name in ("lines", "values", "time", "frame")}
    labels: list[pl.Series] = []
    blank_lines: list[int] = []
    time_unit = table.time_unit if choice.time is None else table.headers[choice.time].unit
    for part in _parts(table, _Converter(table, choice, decimal)):
        for name, store in stores.items():
            store.extend(getattr(part, name).data)
        check_count(table.source, len(stores["values"]) // 8, MAX_VALUES, "values or more")
        labels += part.labels
        blank_lines += part.blank_lines
        time_unit = "s" if part.is_dated else time_unit
    line = np.frombuffer(stores["lines"], np.uint32)
    if not len(line):
        raise InputError(f"{table.source} has no rows of data. Export the positions again.")

    track, names = _number_tracks(labels, len(line))
    is_doubtful = choice.track is not None and table.headers[choice.track].rank > 1
    if is_doubtful and track.max() == len(line) - 1:  # An `id` that never repeats counts rows.
        track, names = _number_tracks([], len(line))
    headers = [(i, table.headers[i]) for i in choice.coordinates]
    points = Points(
        [Origin(table.source, table.row_word, names)],
        [h if h.name else replace(h, name=f"column {i + 1}") for i, h in headers],
        track,
        line,
        np.frombuffer(stores["values"]).reshape(len(line), -1),
        None if choice.time is None else np.frombuffer(stores["time"]),
        None if choice.frame is None else np.frombuffer(stores["frame"]),
        table.dt,
        time_unit,
        table.warnings,
    )
    return points, np.array(blank_lines, np.int64)


def _parts(table: Table, convert: "_Converter") -> Iterator[_Part]:
    """Convert blocks side by side and yield them in order, so that the first fault is reported."""
    threads = min(thread_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Part]] = deque()
        for make_block in table.blocks:
            running.append(pool.submit(convert, make_block))
            if len(running) > threads:
                yield running.popleft().result()
        yield from (future.result() for future in running)


class _Converter:
    """Turns a block's cells into numbers, with one decimal mark for the whole table."""

    def __init__(self, table: Table, choice: Choice, decimal: str | None) -> None:
        self.table, self.choice = table, choice
        mark = (
            decimal
            or cells.decimal_mark(chain.from_iterable(table.preview[i] for i in choice.used[:20]))
            or cells.decimal_mark(chain.from_iterable(table.preview[:50]))
            or "."
        )
        self.numbers = partial(cells.numbers_in, decimal=mark, is_certain=decimal is not None)
        stamps = [] if choice.time is None else table.preview[choice.time]
        self.has_dates_as_text = any(map(cells.is_moment, stamps))

    def __call__(self, make_block: Callable[[], Block]) -> _Part:
        block, choice = make_block(), self.choice
        is_dated = False

        def times(piece: pl.Series) -> Array:
            nonlocal is_dated
            is_dated = piece.dtype.is_temporal() or self.has_dates_as_text
            return cells.seconds_in(piece) if is_dated else self.numbers(piece)

        def convert(columns: Sequence[int | None], how: Callable[..., Any]) -> list[Any]:
            chosen = [i for i in columns if i is not None]
            return self._convert(block, chosen, how) if chosen and len(block.lines) else []

        def joined(columns: Sequence[int | None], how: Callable[..., Array]) -> Array:
            by_column = np.concatenate([np.empty(0), *convert(columns, how)])
            return by_column.reshape(len(columns), -1).T.ravel()

        return _Part(
            block.lines.astype(np.uint32),
            block.blank_lines,
            joined(choice.coordinates + choice.velocities, self.numbers),
            joined([choice.time], times),
            joined([choice.frame], self.numbers),
            convert([choice.track], cells.labels_in),
            is_dated,
        )

    def _convert(self, block: Block, chosen: list[int], how: Callable[..., Any]) -> list[Any]:
        """Convert the cells of some columns, and say where it is if one cannot be converted."""
        table, converted = self.table, []
        for piece in block.cells(chosen):
            try:
                converted.append(how(piece))
            except cells.BadCell as bad:
                column, row = divmod(sum(map(len, converted)) + bad.index, len(block.lines))
                name = Columns(table.source, table.headers, table.preview).describe(chosen[column])
                raise InputError(
                    f"{table.source}, {table.row_word} {block.lines[row]}: {quoted(bad.cell)} in "
                    f"{name} {bad.complaint}"
                ) from None
        return converted


def _number_tracks(pieces: list[pl.Series], rows: int) -> tuple[NDArray[Any], pl.Series | None]:
    """Return each row's track, counted from 0 or -1 for none, and the labels in that order."""
    if not pieces:
        return np.zeros(rows, np.int32), None
    kind = pl.String if any(piece.dtype == pl.String for piece in pieces) else pl.Int64
    column = pl.concat(piece.cast(kind).alias("label") for piece in pieces)
    labels = column.drop_nulls().unique().sort()
    if kind == pl.String:  # Shorter labels first, so that 10 follows 9.
        labels = labels.to_frame().sort(pl.col("label").str.len_chars(), "label").to_series()
    numbers = pl.int_range(len(labels), dtype=pl.Int32, eager=True)
    track = column.replace_strict(labels, numbers, default=-1, return_dtype=pl.Int32)
    return track.to_numpy(), labels
