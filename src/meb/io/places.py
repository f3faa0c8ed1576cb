"""The files that a name stands for: itself, the matches of a pattern, a folder or zip of runs."""

import fnmatch
import glob
import io
import os
import re
import shlex
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path, PurePosixPath

from meb.errors import InputError
from meb.io.failures import reading_as
from meb.io.formats.signatures import is_archive_of_files
from meb.io.limits import MAX_FILES, check_count
from meb.io.open_file import File, file_of, opened

_HIDDEN = re.compile(r"(^|/)(\.[^/.]|__MACOSX/|~\$)")  # macOS and Excel add files of their own.
# What lies beside the runs in a folder, and is none of them.
_NO_DATA = re.compile(
    r"(?i)(^|/)(readme|licen[cs]e|notes?|info|summary|log|settings|config|param(eter)?s|metadata)\b[^/]*$"
    r"|\.(md|rst|pdf|docx?|png|jpe?g|svg|tiff?|avi|mp4|py|ipynb|m|sh|json|ya?ml|toml|ini|db|log"
    r"|tdms_index)$"
)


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
    if path.is_dir():  # Its own files; or else those of its folders, as in run1/x.csv.
        for depth in "*", "*/*":
            found = (
                p for p in path.glob(depth) if not _HIDDEN.search(p.relative_to(path).as_posix())
            )
            files = [Place(p) for p in found if p.is_file()]
            if not all(_NO_DATA.search(file.path.name) for file in files):
                break
        return files
    with opened(path) as file:
        if file.head(4) != b"PK\x03\x04":
            return [Place(path)]
        names = file.archive().namelist()
    if not is_archive_of_files(names):
        return [Place(path)]
    shown = (name for name in names if not name.endswith("/") and not _HIDDEN.search(name))
    return [Place(path, name) for name in dict.fromkeys(shown)]


def runs_at(name: str) -> tuple[list[Place], list[Place]]:
    """Return the files that `name` stands for, and those of a folder or zip that are left out.

    The runs are the files with the commonest ending, but for notes, pictures and the like.
    """
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    if "\0" in name or len(name) > 4000:
        return [Place(path)], []
    if not os.path.exists(path):  # noqa: PTH110, since Path.exists raises for some names.
        is_pattern = glob.has_magic(name) or any(map(os.path.isfile, path.parents))
        return places_of(name) if is_pattern else [Place(path)], []
    places = sorted(_members(path), key=_natural_order)
    if places == [Place(path)]:
        return places, []
    check_count(name, len(places), MAX_FILES, "files")
    data = {
        p: Path(str(p)).suffix.lower()
        for p in places
        if not _NO_DATA.search(p.member or p.path.name)
    }
    endings = Counter(data.values()).most_common(2)
    if not endings:
        kind = "folder" if path.is_dir() else "zip archive"
        raise InputError(f"{name} is a {kind} with no file of data in it. Name the files.")
    if endings[1:] and endings[0][1] == endings[1][1]:
        one, other = (shlex.quote(str(path / f"*{ending}")) for ending, _ in endings)
        raise InputError(
            f"{name} holds files of several kinds. Name the runs, as {one} or {other}."
        )
    runs = [place for place, ending in data.items() if ending == endings[0][0]]
    return runs, sorted(set(places) - set(runs), key=_natural_order)


def each_opened(places: Sequence[Place]) -> Generator[File, None, None]:
    """Yield the files in turn. Each is open until the next is asked for."""
    for path, members in groupby(places, lambda place: place.path):
        with opened(path) as file:
            archive = None
            for place in members:
                if place.member is None:
                    yield file
                    continue
                archive = archive or file.archive()
                with reading_as(str(place), "a member of a zip archive"):
                    content = archive.read(place.member)
                with ExitStack() as handles:
                    yield file_of(
                        str(place), Path(str(place)), len(content), io.BytesIO(content), handles
                    )
