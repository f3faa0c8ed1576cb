"""The rows of a text table: skipping what is not data, and refusing what is out of shape."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import polars as pl

from meb.arrays import Indices
from meb.errors import InputError
from meb.io.failures import quoted
from meb.io.formats.layout import Layout
from meb.io.formats.separators import COMMENT, NOT_COMMENT, split_lines
from meb.io.table import Block


def blocks_of(
    source: str, pieces: Iterable[str], separator: str, layout: Layout
) -> Iterator[Callable[[], Block]]:
    """Yield, for each piece of text, the function that cuts it into cells."""
    first_line = 1
    for piece in pieces:
        yield partial(_block, source, piece, first_line, separator, layout)
        first_line += piece.count("\n")


def _block(source: str, piece: str, first_line: int, separator: str, layout: Layout) -> Block:
    lines = pl.Series([piece]).str.split("\n").explode()
    numbers = np.arange(len(lines)) + first_line
    last_line = numbers[-1]  # Empty, unless the file ends without a line break.
    is_blank = (lines.str.strip_chars(" " if separator == "\t" else " \t") == "").to_numpy()
    blank_lines = numbers[:-1][is_blank[:-1]].tolist()
    keep = (numbers > layout.start) & ~is_blank
    if any(mark in piece for mark in "#%@&/`"):
        keep &= ~(lines.str.contains(COMMENT) & ~lines.str.contains(NOT_COMMENT)).to_numpy()
    lines, numbers = lines.filter(keep), numbers[keep]
    cells, widths = split_lines(lines, separator, '"' in piece)
    counts = widths.to_numpy().astype(np.int64)
    starts = np.cumsum(counts) - counts
    if (bad := _first_misfit(cells, starts, counts, layout)) is not None:
        remedy = (
            "The file may be cut short. Remove the line, or write NaN for what is missing."
            if counts[bad] < layout.least
            else "Correct the line; decimal commas need another separator, such as a semicolon."
        )
        raise InputError(
            f"{source}, line {numbers[bad]}: the table has {len(layout.headers)} columns, but "
            f"{quoted(lines[bad], 60)} fills {counts[bad]}. {remedy}"
        )
    if keep[-1] and counts[-1] == layout.least:
        _check_last_cell(source, last_line, cells.gather((starts + counts - 1)[-200:]).to_list())
    return Block(numbers, partial(_gather, cells, starts, counts), blank_lines)


def _gather(
    cells: pl.Series, starts: Indices, counts: Indices, columns: Sequence[int]
) -> list[pl.Series]:
    """Pick columns from the cells of all rows; a row too short to reach one has no value there."""
    chosen = np.array(columns)[:, None]
    places = pl.Series((starts + chosen).ravel())
    return [cells.gather(places.scatter(np.flatnonzero(chosen >= counts), None))]


def _first_misfit(cells: pl.Series, starts: Indices, counts: Indices, layout: Layout) -> int | None:
    """Return a row with too few or too many cells, whose values may have changed columns."""
    width = len(layout.headers)
    if not np.any((counts < layout.least) | (counts > width)):
        return None
    filled = np.flatnonzero((cells.str.strip_chars() != "").to_numpy())
    row = np.searchsorted(starts, filled, side="right") - 1
    bad = row[(counts[row] < layout.least) | (filled - starts[row] >= width)]
    return int(bad[0]) if len(bad) else None


def _check_last_cell(source: str, line: int, column: list[str]) -> None:
    """Refuse a file that stops inside its last number, as far as the numbers above it show."""
    *above, last = (len(re.sub(r"^[^.,]*", "", cell.strip())) for cell in column)
    # By judgement: 20 numbers show the format, and dropped zeros rarely cost over 3 digits.
    if len(above) >= 20 and last < min(above) - (0 if min(above) == max(above) else 3):
        raise InputError(
            f"{source}, line {line}: the file stops at {quoted(column[-1])}, which has fewer "
            "digits than the numbers above it, so it seems cut short. Remove the line, or end "
            "it with a line break if it is complete."
        )
