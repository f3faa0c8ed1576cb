"""HDF5, and with it MATLAB 7.3. Nothing outside the file itself is ever read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from meb.errors import InputError
from meb.readers.failures import optional_package, quoted, reading_as
from meb.readers.limits import check_unpacked
from meb.readers.opening import File
from meb.readers.units import known_unit
from meb.readers.variables import Variable, fields_of


@contextmanager
def read_hdf5(file: File, is_matlab: bool) -> Iterator[list[Variable]]:
    """Give the datasets of a file, which stays open in the block."""
    h5py = optional_package("h5py", file.name)
    variables: list[Variable] = []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and _is_data(name, item):
            variables.extend(_variables(file, name, item, is_matlab))

    stream = file.seekable()
    with reading_as(file.name, "HDF5"):
        root = h5py.File(stream, "r")
    with root:
        with reading_as(file.name, "HDF5"):
            root.visititems(visit)  # Follows hard links only.
        yield variables


def _is_data(name: str, dataset: Any) -> bool:
    """Whether a dataset is more than MATLAB's bookkeeping, text or cells."""
    kind = _text(dataset.attrs.get("MATLAB_class"))
    is_empty = "MATLAB_empty" in dataset.attrs
    is_numeric = kind.startswith(("double", "single", "int", "uint")) or not kind
    return is_numeric and not is_empty and not name.startswith("#")


def _variables(file: File, name: str, dataset: Any, is_matlab: bool) -> list[Variable]:
    def load() -> Any:
        if dataset.is_virtual or dataset.external:
            raise InputError(
                f"{file.name}: {quoted(name)} is stored in another file, which is not followed. "
                "Name the file that holds the data."
            )
        check_unpacked(file.name, dataset.nbytes, file.size)
        values = np.asarray(dataset[()])
        return values.T if is_matlab else values  # MATLAB writes its axes in reverse order.

    shape = dataset.shape[::-1] if is_matlab else dataset.shape
    unit = _text(dataset.attrs.get("units", dataset.attrs.get("unit")))
    steps = (
        np.asarray(item.attrs.get("dt", "")) for item in (dataset, dataset.parent, dataset.file)
    )
    dt = next((float(s.item()) for s in steps if s.size == 1 and s.dtype.kind in "fiu"), None)
    variables = fields_of(name, shape, dataset.dtype, load)
    return [replace(v, unit=known_unit(unit) or unit or None, dt=dt) for v in variables]


def _text(value: Any) -> str:
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    return text if isinstance(text, str) and text.isprintable() else ""
