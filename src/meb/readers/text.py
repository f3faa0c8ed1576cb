"""CSV, TSV and columns of plain text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import polars as pl

from meb.arrays import Indices
from meb.errors import InputError
from meb.readers.cells import is_number
from meb.readers.decoding import pieces_of
from meb.readers.failures import quoted
from meb.readers.headers import header_of
from meb.readers.layout import HEAD_ROWS, Layout, Row, find_layout, last_rows
from meb.readers.lvm import described_by_lvm
from meb.readers.opening import File
from meb.readers.splitting import (
    COMMENT,
    NOT_COMMENT,
    SPACES,
    find_separator,
    is_comment,
    split_line,
    split_lines,
)
from meb.readers.table import Block, Table
from meb.readers.xvg import described_by_xvg

_HEAD_CHARACTERS = 300_000


def read_text(file: File, decimal: str | None) -> Table:
    """Return the table in a text file. Only its first lines are read now."""
    pieces = pieces_of(file)
    first = next(pieces, "")
    lines = _first_lines(first)
    separator = _separator(lines, decimal)
    rows = [[] if is_comment(line) else split_line(line, separator) for line in lines]
    layout = find_layout(file.name, rows, partial(_readings, lines, rows, separator))
    blank_lines: list[int] = []
    blocks = _blocks(file.name, chain([first], pieces), separator, layout, blank_lines)
    table = Table(file.name, layout.headers, layout.preview, blocks, "line")
    table = replace(table, warnings=layout.warnings, blank_lines=blank_lines)
    preamble = lines[: layout.start]
    return described_by_lvm(described_by_xvg(table, preamble), preamble)


def _first_lines(piece: str) -> list[str]:
    """Return enough lines to see the layout; comments and blank lines do not count."""
    lines: list[str] = []
    rows = characters = 0
    for match in re.finditer(r"(?m)^.*", piece):
        lines.append(match[0])
        if match[0].strip() and not is_comment(match[0]):
            rows, characters = rows + 1, characters + len(match[0])
        if rows == HEAD_ROWS or (characters > _HEAD_CHARACTERS and rows > 12):
            break
    return lines


def _separator(lines: list[str], decimal: str | None) -> str:
    content = [line for line in lines if line.strip() and not is_comment(line)]
    numeric = [line for line in content if re.search(r"\d", line)]
    tail = numeric[last_rows(len(numeric))]
    # Under one name with no comma in it, 1,5 is one number.
    is_one_column = (
        decimal is None
        and all(is_number(line.strip()) for line in content[1:])
        and all("," not in line and header_of(line).is_recognised for line in content[:1])
    )
    return SPACES if is_one_column else find_separator(tail, decimal)


def _readings(
    lines: list[str], rows: list[Row], separator: str, index: int, width: int
) -> list[Row]:
    """Return the ways in which a line above the data may name `width` columns."""
    line = lines[index]
    if line.lstrip().startswith("@"):
        return []
    if not rows[index]:  # NumPy and PLUMED write the names as a comment.
        line = re.sub(r"(?i)^\s*(?:#! FIELDS|[#%/]+) *(?:columns?:)?", "", line)
    own = split_line(line, separator)
    others = [
        re.findall(r"[^\s,]+(?:\s*[(\[][^()\[\]]{0,30}[)\]])?", line.replace('"', "")),
        re.split(r"\s\s+|\t|,", line.strip()),
    ]
    if separator == SPACES or len(own) == 1 or not rows[index]:
        ways = [way for way in (own, *others, [line.strip()]) if len(way) == width]
        if ways or not rows[index]:
            return ways[:1]
    if len(own) == width - 1 and _has_row_names(lines, rows, separator):
        return [["", *own]]
    return [own]


def _has_row_names(lines: list[str], rows: list[Row], separator: str) -> bool:
    """Whether rows begin with their number, which R writes with no name above it."""
    last = [(line, row[0]) for line, row in zip(lines, rows, strict=True) if any(row)][-2:]
    if len(last) < 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for _, cell in last):
        return False
    is_quoted = last[0][0].startswith('"')
    return is_quoted or (separator != "," and int(last[1][1]) == int(last[0][1]) + 1)


def _blocks(
    source: str, pieces: Iterable[str], separator: str, layout: Layout, blank_lines: list[int]
) -> Iterator[Block]:
    done = 0
    for piece in pieces:
        lines = pl.Series([piece.removesuffix("\n")]).str.split("\n").explode()
        numbers = np.arange(len(lines)) + done + 1
        done += len(lines)
        blank = (lines.str.strip_chars(" \t".replace(separator, "") + " ") == "").to_numpy()
        keep = numbers > layout.start
        blank_lines += numbers[blank & keep][:100_000].tolist()
        keep &= ~blank
        if any(mark in piece for mark in "#%@&/`"):
            keep &= ~(lines.str.contains(COMMENT) & ~lines.str.contains(NOT_COMMENT)).to_numpy()
        if not keep.any():
            continue
        lines, numbers = lines.filter(keep), numbers[keep]
        cells, widths = split_lines(lines, separator, '"' in piece)
        counts = widths.to_numpy().astype(np.int64)
        starts = np.cumsum(counts) - counts
        _check_widths(source, lines, numbers, cells, starts, counts, layout)
        if not piece.endswith("\n") and numbers[-1] == done and counts[-1] == layout.least:
            _check_last_cell(source, done, cells.gather((starts + counts - 1)[-200:]).to_list())
        yield Block(numbers, partial(_gather, cells.extend_constant(None, 1), starts, counts))


def _gather(
    cells: pl.Series, starts: Indices, counts: Indices, columns: Sequence[int]
) -> list[pl.Series]:
    """Pick columns from the cells of all rows; the last cell stands in where a row is short."""
    chosen = np.array(columns)[:, None]
    return [cells.gather(np.where(chosen < counts, starts + chosen, len(cells) - 1).ravel())]


def _check_widths(
    source: str,
    lines: pl.Series,
    numbers: Indices,
    cells: pl.Series,
    starts: Indices,
    counts: Indices,
    layout: Layout,
) -> None:
    """Refuse a row with too few or too many cells, since its values may have changed columns."""
    width = len(layout.headers)
    if not np.any((counts < layout.least) | (counts > width)):
        return
    filled = np.flatnonzero((cells.str.strip_chars() != "").to_numpy())
    row = np.searchsorted(starts, filled, side="right") - 1
    bad = row[(counts[row] < layout.least) | (filled - starts[row] >= width)]
    if len(bad):
        first = int(bad[0])
        remedy = (
            "The file may be cut short. Remove the line, or write NaN for what is missing."
            if counts[first] < layout.least
            else "Correct the line; decimal commas need another separator, such as a semicolon."
        )
        raise InputError(
            f"{source}, line {numbers[first]}: the table has {width} columns, but "
            f"{quoted(lines[first], 60)} fills {counts[first]}. {remedy}"
        )


def _check_last_cell(source: str, line: int, column: list[str]) -> None:
    """Refuse a file that stops inside its last number, as far as the numbers above it show."""
    *above, last = (len(re.sub(r"^[^.,]*", "", cell.strip())) for cell in column)
    if len(above) >= 20 and last < min(above) - (0 if min(above) == max(above) else 3):
        raise InputError(
            f"{source}, line {line}: the file stops at {quoted(column[-1])}, which has fewer "
            "digits than the numbers above it, so it seems cut short. Remove the line, or end "
            "it with a line break if it is complete."
        )
