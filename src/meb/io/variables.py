"""The form that named arrays take, as in .npz, .mat, HDF5 and TDMS files."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meb.io.failures import reading_as
from meb.io.headers import Header, Role, header_of
from meb.io.limits import MAX_VALUES, check_count

Loader = Callable[[], NDArray[Any]]


@dataclass(frozen=True)
class Variable:
    """An array that is read by `load` only if it is used.

    Attributes:
        name: with any groups before it, as in "run1/x".
        dt: the time step that the file attaches to it, if any.
    """

    name: str
    shape: tuple[int, ...]
    load: Loader
    unit: str | None = None
    dt: float | None = None
    time_unit: str | None = None
    is_mapped: bool = False

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        """Whether all values lie along one axis; MATLAB has no arrays of one axis."""
        return len(self.shape) <= 2 and self.size in self.shape

    @property
    def header(self) -> Header:
        """The name, taken apart like that of a column."""
        return replace(header_of(self.name.rpartition("/")[2], self.unit), text=self.name)

    def headers(self, count: int) -> list[Header]:
        """Return the names of the `count` coordinates that it holds: x, or x1, x2, ..."""
        header = self.header
        if count == 1:
            return [header]
        return [Header("", f"{header.name}{k + 1}", header.unit, Role.SERIES) for k in range(count)]

    def values(self, source: str) -> NDArray[Any]:
        """Return the array; `source` is the file's name, for messages."""
        check_count(source, 0 if self.is_mapped else self.size, MAX_VALUES, "values")
        with reading_as(source, "a file of arrays"):
            return np.asarray(self.load())


def fields_of(
    name: str, shape: tuple[int, ...], dtype: Any, load: Loader, **traits: Any
) -> list[Variable]:
    """Return an array as one variable, or as one a field if its values are records."""
    if not dtype.names:
        return [Variable(name, shape, load, **traits)]
    prefix = f"{name}/" if name else ""
    return [
        Variable(prefix + key, shape + dtype[key].shape, partial(_field, load, key), **traits)
        for key in dtype.names
    ]


def _field(load: Loader, key: str) -> NDArray[Any]:
    return load()[key]
