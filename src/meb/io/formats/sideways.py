"""Text in which each of a few long rows is a channel, as oscilloscopes and LabVIEW write it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from meb.errors import InputError
from meb.io.cells import is_number, is_text, rough_numbers
from meb.io.formats.separators import is_comment, split_line, split_lines
from meb.io.headers import Header, header_of
from meb.io.table import Table, table_of

# By judgement: a dozen frames make no trajectory, and a table seldom has a thousand columns.
_MOST_ROWS, _LEAST_VALUES = 12, 1000
_SHOWN = 2000  # Characters of a row that show what it holds.


def read_sideways(
    source: str, ahead: list[str], pieces: Iterator[str], separator: str, runs_in_columns: bool
) -> Table | None:
    """Return the table whose columns are the rows of the text, or None if it is no such text.

    `ahead` holds the pieces that have been read. Any more that are taken from `pieces` join it.
    """
    lines = _content(ahead[0])
    if not lines or len(lines) > _MOST_ROWS or min(map(len, lines)) < _LEAST_VALUES:
        return None
    for piece in pieces:
        ahead.append(piece)
        lines += _content(piece)
        if len(lines) > _MOST_ROWS:
            return None
    starts = [split_line(line[:_SHOWN], separator)[:-1] for line in lines]
    if not all(len(row) > 2 and any(map(is_number, row[1:])) for row in starts):
        return None
    if runs_in_columns and not all(_is_a_path(row[1:]) for row in starts):
        return None
    rows = [
        split_lines(pl.Series([line.rstrip().rstrip(separator)]), separator, '"' in line)[0]
        for line in lines
    ]
    if max(map(len, rows)) < _LEAST_VALUES:
        return None
    if len(set(map(len, rows))) > 1:
        raise InputError(
            f"{source} has a channel in each row, but the rows hold from "
            f"{min(map(len, rows)):,} to {max(map(len, rows)):,} values. The file may be cut "
            "short; export it again, or fill the rows with NaN."
        )
    is_named = all(is_text(row[0]) for row in starts)
    headers = [header_of(row[0]) if is_named else Header() for row in starts]
    table = table_of(source, headers, [row[int(is_named) :].str.strip_chars() for row in rows])
    return replace(table, row_word="value")


def _content(piece: str) -> list[str]:
    """Return the lines that are neither blank nor comments, but only until they are too many."""
    lines: list[str] = []
    start = 0
    while start < len(piece) and len(lines) <= _MOST_ROWS:
        end = piece.find("\n", start) + 1 or len(piece)
        if (line := piece[start:end].rstrip("\n")).strip() and not is_comment(line):
            lines.append(line)
        start = end
    return lines


def _is_a_path(cells: list[str]) -> bool:
    """Whether neighbours are alike. For independent runs, steps have twice the variance."""
    values = rough_numbers(cells)
    with np.errstate(all="ignore"):
        return len(values) > 20 and bool(np.diff(values).var() < values.var())
