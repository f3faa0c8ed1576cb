"""CSV, TSV and columns of plain text."""

import re
from functools import partial
from itertools import chain

from meb.io.cells import is_number
from meb.io.formats.layout import HEAD_ROWS, Row, find_layout, last_rows
from meb.io.formats.lvm import described_by_lvm
from meb.io.formats.separators import SPACES, find_separator, is_comment, split_line
from meb.io.formats.sideways import read_sideways
from meb.io.formats.text_blocks import blocks_of
from meb.io.formats.text_encoding import pieces_of
from meb.io.formats.xvg import described_by_xvg
from meb.io.headers import header_of
from meb.io.open_file import File
from meb.io.options import Options
from meb.io.table import Table

_HEAD_CHARACTERS = 300_000  # By judgement. Python splits these, so wide tables give fewer rows.
# A title may have as many words as the table has columns; these words give it away.
_PROSE = {"of", "the", "and", "from", "for", "with", "in", "is", "vs", "versus"}


def read_text(file: File, options: Options) -> Table:
    """Return the table in a text file. Only its first lines are read now."""
    pieces = pieces_of(file)
    first = next(pieces, "")
    lines = _first_lines(first)
    separator = _separator(lines, options.decimal)
    ahead = [first]
    if sideways := read_sideways(file.name, ahead, pieces, separator, options.runs_in_columns):
        return sideways
    rows = [[] if is_comment(line) else split_line(line, separator) for line in lines]
    layout = find_layout(file.name, rows, partial(_names_in, lines, rows, separator))
    blocks = blocks_of(file.name, chain(ahead, pieces), separator, layout)
    table = Table(
        file.name, layout.headers, layout.preview, blocks, "line", warnings=layout.warnings
    )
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


def _names_in(lines: list[str], rows: list[Row], separator: str, index: int, width: int) -> Row:
    """Return a line above the data as names, cut in the way that gives `width` of them if any."""
    line = lines[index]
    if line.lstrip().startswith("@"):
        return []
    if not rows[index]:  # NumPy and PLUMED write the names as a comment.
        line = re.sub(r"(?i)^\s*(?:#! FIELDS|[#%/]+) *(?:columns?:)?", "", line)
    own = [name.rstrip(",;") for name in split_line(line, separator)]
    others = [  # Words with their units, as in "t (s) x (nm)"; or names with spaces in them.
        re.findall(r"[^\s,]+(?:\s*[(\[][^()\[\]]{0,30}[)\]])?", line.replace('"', "")),
        re.split(r"\s\s+|\t|,", line.strip()),
    ]
    if separator == SPACES or len(own) == 1 or not rows[index]:
        names = next((way for way in (own, *others, [line.strip()]) if len(way) == width), [])
        if names or not rows[index]:
            return names if _PROSE.isdisjoint(map(str.lower, names)) else []
    if len(own) == width - 1 and _has_row_names(lines, rows, separator):
        return ["", *own]
    return own


def _has_row_names(lines: list[str], rows: list[Row], separator: str) -> bool:
    """Whether rows begin with their number, which R writes with no name above it."""
    last = [(line, row[0]) for line, row in zip(lines, rows, strict=True) if any(row)][-2:]
    if len(last) < 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for _, cell in last):
        return False
    is_quoted = last[0][0].startswith('"')
    return is_quoted or (separator != "," and int(last[1][1]) == int(last[0][1]) + 1)
