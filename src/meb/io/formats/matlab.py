"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from meb.io.failures import reading_as
from meb.io.formats.matlab_structure import check_structure
from meb.io.open_file import File
from meb.io.variables import Variable


def read_matlab(file: File) -> list[Variable]:
    """Return the numeric arrays of a .mat file, with the fields of a struct as "name/field"."""
    from scipy.io import loadmat, whosmat

    stream = file.seekable()
    with reading_as(file.name, "a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_structure(file.name, stream.read())
        stream.seek(0)
        kinds = ("double", "single", "int", "uint", "struct")
        names = [name for name, _, kind in whosmat(stream) if kind.startswith(kinds)]
        content = loadmat(stream, variable_names=names)
        return [variable for name in names for variable in _arrays_in(name, content[name])]


def _arrays_in(name: str, value: Any) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays_in(f"{name}/{field}", value[field].item())
    elif value.dtype.kind in "fiuc":
        yield Variable(name, value.shape, partial(np.asarray, value))
