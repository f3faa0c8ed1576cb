"""From cells to numbers: decimal marks, thousands, missing values, dates and track labels."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from meb.arrays import Array

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--"}
_SUMMARIES = {"total", "sum", "mean", "average", "median", "sd", "min", "max"}
_SPACES = "\u00a0\u2009\u202f'’"  # These only ever group thousands.
_EXPONENT = r"(?:[eEdD][+\-−]?[0-9]+)?"
_PLAIN = rf"[+\-−]?(?:[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+){_EXPONENT}"
_GROUPED = {
    ".": rf"[+\-−]?[1-9][0-9]{{0,2}}(?:[,{_SPACES}][0-9]{{3}})+(?:\.[0-9]*)?",
    ",": rf"[+\-−]?[1-9][0-9]{{0,2}}(?:[. {_SPACES}][0-9]{{3}})+(?:,[0-9]*)?",
}
_EITHER_WAY = r"[+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_NUMBER = re.compile(rf"(?![^,]* [^,]*$)(?:{_PLAIN}|{_GROUPED['.']}|{_GROUPED[',']})")
_CLOCK = r"^(?:([0-9]+) days? )?([0-9]+):([0-9]{2}):([0-9]{2}(?:\.[0-9]+)?)$"
_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]"


class BadCell(Exception):
    """Cell number `index` is not a number; `complaint` ends the sentence that says so."""

    def __init__(self, index: int, cell: object, complaint: str) -> None:
        self.index, self.cell, self.complaint = index, cell, complaint


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    # A float has at most 309 digits before its mark.
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or says that it has no value."""
    return cell.lower() in _MISSING


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor missing."""
    return not is_missing(cell) and not is_number(cell)


def is_moment(cell: str) -> bool:
    """Whether a cell is a time of day, with or without a date."""
    return re.match(f"{_CLOCK}|{_DATE}", cell.replace(",", ".")) is not None


def rough_numbers(cells: Iterable[str]) -> Array:
    """Return the plain numbers among a few cells, to judge what their column is."""
    plain = (cell for cell in cells if re.fullmatch(_PLAIN, cell))
    values = np.array([float(cell.translate(str.maketrans(",−dD", ".-ee"))) for cell in plain])
    return values[np.isfinite(values)]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, if any does: 1,5 does and 1,234 does not."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks.count("".join(marks[-1:])) == 1 and is_number(cell):
            votes[marks[-1]] += not re.fullmatch(_EITHER_WAY, cell)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def numbers_in(cells: pl.Series, decimal: str, is_certain: bool) -> Array:
    """Return cells as floats, with NaN for the missing, or raise `BadCell`.

    Unless the user has made the `decimal` mark certain, 1,234 is never taken for 1234.
    """
    if cells.dtype.is_numeric() or cells.dtype == pl.Null:
        values = cells.cast(pl.Float64)
    else:
        cells = _as_strings(cells)
        plain = cells
        if decimal == ",":  # A point is spoilt, to be looked at below.
            plain = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        values = plain.cast(pl.Float64, strict=False)
        if values.null_count() > cells.null_count():
            values = plain.str.strip_chars().cast(pl.Float64, strict=False)
        if values.null_count() > cells.null_count():
            odd = values.is_null().arg_true()
            values = values.scatter(odd, _odd_numbers(cells.gather(odd), odd, decimal, is_certain))
    complaint = "is infinite. Leave the cell empty if the point is missing."
    _refuse(values.is_infinite(), cells, None, complaint)
    return values.to_numpy()


def _odd_numbers(cells: pl.Series, places: pl.Series, decimal: str, is_certain: bool) -> pl.Series:
    """Convert the cells that the fast conversion has left."""
    text = cells.str.strip_chars().fill_null("")
    group = "," if decimal == "." else "."
    if not is_certain:
        doubtful = text.str.contains(f"^{_EITHER_WAY}$") & text.str.contains(group, literal=True)
        complaint = (
            f"has a '{group}' that may mark decimals or thousands. "
            "Give the decimal mark with --decimal , or --decimal ."
        )
        _refuse(doubtful, cells, places, complaint)
    grouped = text.str.contains(f"^{_GROUPED[decimal]}$")
    text = text.str.replace_all(f"[{group} {_SPACES}]", "").zip_with(grouped, text)
    complaint = (
        f"does not have the decimal mark '{decimal}' that the file is read with. "
        "Correct the cell, or give the mark with --decimal."
    )
    other_mark = text.str.contains(f"^{_PLAIN}$") & text.str.contains(group, literal=True)
    _refuse(other_mark, cells, places, complaint)
    plain = text.str.replace_many([",", "−", "d", "D"], [".", "-", "e", "e"])
    values = plain.cast(pl.Float64, strict=False)
    complaint = "is not a number. Correct it, or leave the cell empty if the point is missing."
    _refuse(values.is_null() & ~text.str.to_lowercase().is_in(_MISSING), cells, places, complaint)
    return values


def seconds_in(cells: pl.Series) -> Array:
    """Return dates, times of day or durations in seconds, with NaN for the missing."""
    if cells.dtype == pl.String:
        text = cells.str.strip_chars().str.replace(",", ".", literal=True)
        parts = text.str.extract_groups(_CLOCK).struct.unnest().cast(pl.Float64)
        hours = 24 * parts[:, 0].fill_null(0) + parts[:, 1]
        seconds = 3600 * hours + 60 * parts[:, 2] + parts[:, 3]
        for zone in ("", "%#z"):
            dates = text.str.replace("T", " ").str.to_datetime(
                f"%Y-%m-%d %H:%M:%S%.f{zone}", time_unit="us", strict=False
            )
            seconds = seconds.fill_null(dates.dt.epoch("us") / 1e6)
        unread = seconds.is_null() & ~text.str.to_lowercase().is_in(_MISSING)
        _refuse(unread, cells, None, "is not a time like those above it. Correct it.")
        return seconds.to_numpy()
    if cells.dtype == pl.Date:
        cells = cells.cast(pl.Datetime)
    ticks = {"ms": 1e3, "us": 1e6, "ns": 1e9}[getattr(cells.dtype, "time_unit", "ns")]
    return (cells.to_physical() / ticks).to_numpy()


def labels_in(cells: pl.Series) -> pl.Series:
    """Return the names of tracks as integers if all are whole numbers, and else as text."""
    if cells.dtype.is_float():
        cells = cells.fill_nan(None)
        if (cells == cells.cast(pl.Int64, strict=False).fill_null(0)).all():
            return cells.cast(pl.Int64)
    elif not cells.dtype.is_integer():
        cells = _as_strings(cells)
    whole = cells.cast(pl.Int64, strict=False)
    if whole.null_count() == cells.null_count() and not cells.dtype.is_float():
        return whole
    text = cells.cast(pl.String).str.strip_chars().str.replace(r"^(-?[0-9]+)[.,]0$", "${1}")
    is_no_track = text.str.to_lowercase().is_in(_MISSING | _SUMMARIES)
    return text.set(is_no_track.fill_null(False), None)


def _as_strings(cells: pl.Series) -> pl.Series:
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Null):
        complaint = "is a type of value that cannot be used. Choose another column."
        raise BadCell(0, cells.dtype, complaint)
    return cells.cast(pl.String)


def _refuse(bad: pl.Series, cells: pl.Series, places: pl.Series | None, complaint: str) -> None:
    if bad.any():
        first = bad.arg_true()[0]
        raise BadCell(first if places is None else places[first], cells[first], complaint)
