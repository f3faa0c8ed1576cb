"""HDF5, and with it MATLAB 7.3. Nothing outside the file itself is ever read."""

from typing import Any

import numpy as np

from meb.errors import InputError
from meb.io.failures import optional_package, quoted, reading_as
from meb.io.limits import check_unpacked
from meb.io.open_file import File
from meb.io.units import known_unit
from meb.io.variables import Variable, fields_of


def read_hdf5(file: File, is_matlab: bool) -> list[Variable]:
    """Return the datasets of a file."""
    h5py = optional_package("h5py", file.name)
    variables: list[Variable] = []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and _is_data(name, item):
            variables.extend(_variables(file, name, item, is_matlab))

    stream = file.seekable()
    with reading_as(file.name, "HDF5"):
        root = file.handles.enter_context(h5py.File(stream, "r"))
        root.visititems(visit)  # Follows hard links only.
    return variables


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
    return fields_of(name, shape, dataset.dtype, load, unit=known_unit(unit) or unit or None, dt=dt)


def _text(value: Any) -> str:
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    return text if isinstance(text, str) and text.isprintable() else ""
