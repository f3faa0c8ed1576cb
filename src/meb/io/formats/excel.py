"""Excel workbooks (.xlsx, .xlsb, .xls) and OpenDocument sheets."""

from dataclasses import replace
from typing import Any

import polars as pl

from meb.errors import InputError
from meb.io.columns.roles import Columns
from meb.io.failures import optional_package, quoted, reading_as
from meb.io.formats.layout import HEAD_ROWS, find_layout
from meb.io.formats.separators import is_comment
from meb.io.open_file import File
from meb.io.options import Options
from meb.io.table import Table, table_of


def read_excel(file: File, options: Options) -> Table:
    """Return the sheet that `options` names, or else the only one with trajectories."""
    fastexcel = optional_package("fastexcel", file.name)
    with reading_as(file.name, "a spreadsheet"):
        file.stream.seek(0)
        book = fastexcel.read_excel(file.seekable().read())
        names = book.sheet_names
    if options.sheet:
        return _table(file.name, book, _find_sheet(file.name, names, options.sheet))
    usable, refusals = {}, []
    for name in names:
        try:
            table = _table(file.name, book, name)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        try:
            Columns(table.source, table.headers, table.preview, options).choose()
            usable[name] = table
        except InputError as refusal:  # A sheet with numbers has the more helpful complaint.
            refusals.insert(0, refusal)
    # A sheet of settings, with one column of numbers, yields to a sheet with known names.
    usable = {n: t for n, t in usable.items() if any(h.is_recognised for h in t.headers)} or usable
    if len(usable) > 1:
        raise InputError(
            f"{file.name} has trajectories on several sheets: {', '.join(map(quoted, usable))}. "
            "Name one with --sheet."
        )
    if not usable:
        raise refusals[0] if refusals else InputError(f"{file.name} has no sheet. Save it again.")
    return usable.popitem()[1]


def _find_sheet(source: str, names: list[str], wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if found := (by_number | {name.casefold(): name for name in names}).get(wanted.casefold()):
        return found
    raise InputError(
        f"{source} has no sheet {quoted(wanted)}. Give --sheet one of "
        f"{', '.join(map(quoted, names))}, or its number."
    )


def _table(source: str, book: Any, name: str) -> Table:
    with reading_as(source, "a spreadsheet"):
        texts, numbers = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
            for kind in ("string", "float")
        )
    # As text, numbers come with nine decimals only; as numbers, names do not come at all.
    columns = [
        _exact(text, number)
        for text, number in zip(texts.get_columns(), numbers.get_columns(), strict=True)
    ]
    source = f"{source}, sheet {quoted(name)}"
    head = zip(*(column.head(HEAD_ROWS).fill_null("") for column in columns), strict=True)
    rows = [[cell.strip() for cell in row] for row in head]
    layout = find_layout(source, [[] if is_comment(r[0]) and not any(r[1:]) else r for r in rows])
    data = [column[layout.start :] for column in columns]
    table = table_of(source, layout.headers, data, first_row=layout.start + 1)
    return replace(table, preview=layout.preview, warnings=layout.warnings)


def _exact(text: pl.Series, number: pl.Series) -> pl.Series:
    is_number = text.cast(pl.Float64, strict=False).is_not_null() & number.is_not_null()
    return number.cast(pl.String).str.strip_suffix(".0").zip_with(is_number, text)
