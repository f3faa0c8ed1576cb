"""What the caller has said about the files."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from meb.errors import InputError


@dataclass(frozen=True)
class Options:
    """The keywords of `read`. A column is a name, or the digits of a number counted from 1."""

    dt: float | None = None
    time: str | None = None
    track: str | None = None
    columns: tuple[str, ...] = ()
    velocities: tuple[str, ...] = ()
    runs_in_columns: bool = False
    decimal: str | None = None
    sheet: str | None = None
    trigger: str | None = None
    start: float | None = None
    stop: float | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', but it is {self.decimal!r}.")
        if self.start is not None and self.stop is not None and self.start >= self.stop:
            raise InputError(
                f"--start {self.start:g} is not before --stop {self.stop:g}, so the stretch is "
                "empty. Both are times, not lengths of time."
            )
        if self.runs_in_columns and self.track:
            raise InputError(
                "--runs-in-columns makes each column a track, so --track cannot apply. "
                "Leave out one of the two."
            )

    @property
    def named(self) -> list[str]:
        """Every column that the caller has mentioned."""
        names = (self.time, self.track, self.trigger, *self.columns, *self.velocities)
        return [name for name in names if name]


def one_name(flag: str, value: Any) -> str | None:
    """Return a name or a number as text, and None as it is."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"{flag} takes a name or a number counted from 1, but it got {value!r}.")
    return str(value).strip()


def several_names(flag: str, value: Any) -> tuple[str, ...]:
    """Return the names in a sequence or in a comma-separated string."""
    if isinstance(value, str):
        value = value.split(",")
    names = (one_name(flag, item) for item in (value if isinstance(value, Iterable) else [value]))
    return tuple(name for name in names if name)
