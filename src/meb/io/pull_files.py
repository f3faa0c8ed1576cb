"""Columns of force and control from files, folders of files and zip archives, pull by pull."""

import fnmatch
import glob
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np

from meb.arrays import Array
from meb.errors import InputError
from meb.io.columns.conversion import load
from meb.io.columns.named_arrays import columns_of, table_of_matrix
from meb.io.columns.roles import Choice, Columns
from meb.io.failures import reading_as
from meb.io.formats.signatures import is_archive_of_files, read_content
from meb.io.headers import Role
from meb.io.open_file import File, opened
from meb.io.options import Options
from meb.io.table import Table, table_of
from meb.io.variables import Variable


@dataclass(frozen=True)
class Place:
    """A file, or a member of a zip archive."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def identity(self) -> tuple[Path, str | None]:
        """What is equal for two names of one file."""
        return self.path.resolve(), self.member


@dataclass(frozen=True)
class Channels:
    """One pull as the file has it: the force, and the control or the time, shape (points,)."""

    name: str
    force: Array
    along: Array
    units: tuple[str | None, str | None]


def places_of(pattern: str, known: Sequence[Place] = ()) -> list[Place]:
    """Return the files that a name or pattern stands for, with archives opened up.

    `pulls.zip/u*` picks members. A pattern may also pick from the members among `known`.
    """
    path = Path(pattern).expanduser() if pattern.startswith("~/") else Path(pattern)
    if found := [place for place in known if _is_member(place, pattern)]:
        return found
    if archive := next((parent for parent in path.parents if parent.is_file()), None):
        inner = path.relative_to(archive).as_posix()
        found = [place for place in _members(archive) if _is_member(place, inner)]
    else:
        paths = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        found = [place for each in paths for place in _members(each)]
    if not found:
        raise InputError(f"No file matches {pattern}. Check the name and the folder.")
    return sorted(found, key=_natural_order)


def _is_member(place: Place, pattern: str) -> bool:
    names = (place.member, PurePosixPath(place.member).name) if place.member else ()
    return any(name == pattern or fnmatch.fnmatchcase(name, pattern) for name in names)


def _natural_order(place: Place) -> list[tuple[int, str]]:
    """Put u2 before u10, as they were recorded."""
    return [(len(p) * p.isdecimal(), p) for p in re.split(r"(\d+)", str(place))]


def _members(path: Path) -> list[Place]:
    with opened(path) as file:
        if file.head(4) != b"PK\x03\x04":
            return [Place(path)]
        names = file.archive().namelist()
    if not is_archive_of_files(names):
        return [Place(path)]
    # macOS adds hidden files of its own.
    shown = (n for n in names if not n.endswith("/") and not re.search(r"(^|/)\.[^/]", n))
    return [Place(path, name) for name in dict.fromkeys(shown)]


@contextmanager
def _open(place: Place) -> Iterator[File]:
    with opened(place.path) as file, ExitStack() as handles:
        if place.member is None:
            yield file
            return
        archive: zipfile.ZipFile = file.archive()
        with reading_as(str(place), "a member of a zip archive"):
            content = archive.read(place.member)
        stream = io.BytesIO(content)
        yield File(str(place), Path(str(place)), len(content), stream, stream, handles)


def read_channels(
    place: Place, force: str, control: str | None, options: Options
) -> list[Channels]:
    """Return the pulls in one file, in the order of its rows. With no `control`, give the time."""
    with _open(place) as file:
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
    preview = [[" × ".join(map(str, variable.shape)) + " values"] for variable in arrays]
    columns = Columns(
        source, [variable.header for variable in arrays], preview, options, "variable"
    )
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
