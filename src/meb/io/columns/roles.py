"""Choosing the columns: what the user has named, then what the names say, and never a guess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from meb.errors import InputError
from meb.io.cells import is_missing, is_number, rough_numbers
from meb.io.failures import quoted
from meb.io.headers import Header, Role, header_of, key_of
from meb.io.limits import check_count
from meb.io.options import Options
from meb.trajectories.ensemble import MAX_COORDINATES

_SHOWN = 24  # Columns listed in a message: about one screen.


@dataclass(frozen=True)
class Choice:
    """Indices of the columns in use. With runs in columns, `coordinates` holds `runs` in turn."""

    coordinates: list[int]
    velocities: list[int]
    time: int | None
    frame: int | None
    track: int | None
    runs: int = 1
    trigger: int | None = None

    @property
    def used(self) -> list[int]:
        """All of them."""
        single = (self.time, self.frame, self.track, self.trigger)
        return [*self.coordinates, *self.velocities, *(i for i in single if i is not None)]


@dataclass(frozen=True)
class Columns:
    """The columns or variables on offer, the first cells of each as text, and the options."""

    source: str
    headers: Sequence[Header]
    preview: Sequence[Sequence[str]]
    options: Options
    noun: str = "column"

    def choose(self) -> Choice:
        """Return the part that each column plays, or raise `InputError` if that is in doubt."""
        options = self.options
        time = self.find("--time", options.time) if options.time else None
        track = self.find("--track", options.track) if options.track else None
        coordinates = [self.find("--columns", name) for name in options.columns]
        velocities = [self.find("--velocities", name) for name in options.velocities]
        trigger = self.find("--trigger", options.trigger) if options.trigger else None
        named = Choice(coordinates, velocities, time, None, track, trigger=trigger).used
        if len(set(named)) < len(named):
            twice = next(i for i in named if named.count(i) > 1)
            self.stop(f"{self.describe(twice)} is named twice. Give each {self.noun} one part.")
        free = sorted(set(range(len(self.headers))) - set(named))

        time, frame = self._clocks(time, free)
        if track is None and not options.runs_in_columns:
            track = self.best(Role.TRACK, free, "--track")
        free = [i for i in free if i not in (time, frame, track)]
        runs = 1
        if options.runs_in_columns:
            coordinates, runs = self._runs(coordinates or self._possible_runs(free))
        elif not coordinates:
            coordinates = self._coordinates(free, has_clock=(time, frame) != (None, None))
        check_count(self.source, len(coordinates) // runs, MAX_COORDINATES, "coordinates")
        return Choice(coordinates, velocities, time, frame, track, runs, trigger)

    def describe(self, index: int) -> str:
        """Return the way in which messages speak of a column."""
        text = self.headers[index].text
        return f"{self.noun} {quoted(text) if text else index + 1}"

    def stop(self, problem: str) -> NoReturn:
        """Raise an `InputError` that states `problem` and shows the columns."""
        count = len(self.headers)
        shown = range(count) if count <= _SHOWN else [*range(_SHOWN - 2), count - 2, count - 1]
        lines = [f"{self.source}: {problem} The {self.noun}s are:"]
        for i in shown:
            cells = ", ".join(quoted(cell, 26)[1:-1] for cell in self.preview[i][:3])
            if count > _SHOWN and i == count - 2:
                lines.append("  ...")
            lines.append(f"  {i + 1:>2}  {self.headers[i].text[:60] or '(no name)'}: {cells}")
        raise InputError("\n".join(lines))

    def find(self, flag: str, name: str) -> int:
        """Return the index of the column that the user has given to `flag` as `name`."""
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(self.headers):
            return int(name) - 1
        wanted = header_of(name)
        for is_match in (
            lambda h: name.lstrip("/") == h.text,
            lambda h: key_of(name.lstrip("/")) == key_of(h.text),
            lambda h: name == h.name,
            lambda h: wanted.key == h.key and wanted.unit in (None, h.unit),
        ):
            found = [i for i, header in enumerate(self.headers) if header.text and is_match(header)]
            if len(found) == 1:
                return found[0]
            if found:
                self.stop(f"{flag} {quoted(name)} fits several {self.noun}s. Give the number.")
        self.stop(
            f"there is no {self.noun} {quoted(name)}. Give {flag} a name or a number from below."
        )

    def _clocks(self, time: int | None, free: list[int]) -> tuple[int | None, int | None]:
        """Return the columns of time stamps and of frame numbers."""
        if time is None:
            return self.best(Role.TIME, free, "--time"), self.best(Role.FRAME, free, "--time")
        if self.headers[time].role is not Role.FRAME:
            return time, None
        return None if self.options.dt else self.best(Role.TIME, free, "--dt"), time

    def best(self, role: Role, free: list[int], flag: str) -> int | None:
        """Return the column with the best claim to `role`."""
        found = [i for i in free if self.headers[i].role is role and self._suits(role, i)]
        if role is Role.FRAME:  # ImageJ writes Frame and Slice, of which one stays at 1.
            found = [i for i in found if len(set(self.preview[i])) > 1] or found
        found = self._of_best_rank(found)
        # pandas writes a column twice if it is also the index.
        if len({(self.headers[i], *self.preview[i]) for i in found}) > 1:
            both = " and ".join(map(self.describe, found[:2]))
            self.stop(f"{both} could each be the {role.name.lower()}. Settle it with {flag}.")
        return found[0] if found else None

    def _suits(self, role: Role, index: int) -> bool:
        """Whether the cells bear a name out: `bead` or `step` may head a column of lengths."""
        header, cells = self.headers[index], self.preview[index]
        if role is not Role.TRACK and all(map(is_missing, cells)):
            return False
        values = rough_numbers(cells)
        return role is Role.TIME or header.rank == 0 or bool(np.all(values == np.rint(values)))

    def _of_best_rank(self, found: list[int]) -> list[int]:
        best = min((self.headers[i].rank for i in found), default=0)
        return [i for i in found if self.headers[i].rank == best]

    def _coordinates(self, free: list[int], has_clock: bool) -> list[int]:
        if series := [i for i in free if self.headers[i].role is Role.SERIES]:
            return series
        found = self._of_best_rank([i for i in free if self.headers[i].role is Role.COORDINATE])
        axes = [self.headers[i].axis for i in found]
        stems, numbers = {stem for stem, _ in axes}, {number for _, number in axes}
        is_point = numbers == {None} and (len(stems) == 1 or stems <= set("xyz"))
        is_chain = len(stems) == 1 and None not in numbers
        if len(set(axes)) == len(axes) and (is_point or is_chain):
            return sorted(found, key=lambda i: self.headers[i].axis)
        unknown = [i for i in free if self._is_unknown(i) and self._has_numbers(i)]
        if len(unknown) == 1 and not found and not self._is_clock(unknown[0]):
            return unknown
        self.stop(
            f"it is not clear which {self.noun}s are the coordinates. Name them with --columns"
            + ("" if has_clock else " and any times with --time")
            + f", or pass --runs-in-columns if each {self.noun} is one run."
        )

    def _possible_runs(self, free: list[int]) -> list[int]:
        barred = (Role.OTHER, Role.TIME, Role.FRAME)
        found = [
            i
            for i in free
            if self.headers[i].role not in barred
            and (self._has_numbers(i) or all(map(is_missing, self.preview[i])))
        ]
        if clocks := [i for i in found if self._is_clock(i)]:
            self.stop(
                f"{self.describe(clocks[0])} rises evenly, like a time and unlike a run. "
                "Name it with --time, or list the runs with --columns."
            )
        if not found:
            self.stop(f"no {self.noun} is left to be a run. List the runs with --columns.")
        return found

    def _runs(self, found: list[int]) -> tuple[list[int], int]:
        """Return the columns run by run, and the number of runs; x1, y1, x2, y2 are two runs."""
        axes = {i: self.headers[i].axis for i in found}
        stems = {stem for stem, _ in axes.values()}
        if len(stems) == 1 or not stems <= set("xyz"):
            return found, len(found)
        runs = len({number for _, number in axes.values()})
        if not len(set(axes.values())) == len(found) == runs * len(stems):
            self.stop("the runs do not all have the same axes. List the runs with --columns.")
        return sorted(found, key=lambda i: (axes[i][1] or 0, axes[i][0])), runs

    def _is_unknown(self, index: int) -> bool:
        role = self.headers[index].role
        is_belied = role in (Role.TRACK, Role.FRAME) and not self._suits(role, index)
        return role is Role.UNKNOWN or is_belied

    def _has_numbers(self, index: int) -> bool:
        cells = self.preview[index]
        return self.noun != "column" or any(is_number(c) or c.lower() == "nan" for c in cells)

    def _is_clock(self, index: int) -> bool:
        """Whether a column rises in nearly equal steps, which no Brownian path does."""
        with np.errstate(all="ignore"):
            steps = np.diff(rough_numbers(self.preview[index][:50]))
            if len(steps) < 4 or not np.all(steps > 0):
                return False
            # By judgement: 2% allows for rounding, and the 40% left over for lost frames.
            return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.02) > 0.6)
