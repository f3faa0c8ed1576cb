"""Making a short-lived process start and end sooner."""

import atexit
import gc
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any


def spare_the_collector() -> None:
    """Collect garbage rarely, and not at exit.

    Importing Numba and SciPy makes a great many objects that live to the end, and the default
    settings spend a quarter of a small job on searching them again and again.
    """
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def defer_numpy_tools() -> None:
    """Import NumPy, with stand-ins that load its Fortran wrapper and test tools on first use.

    SciPy copies every name of NumPy, and would load these two, which take as long as the rest.
    """
    names = vars(import_module("numpy"))
    for name in ("f2py", "testing"):
        stand_in = ModuleType(f"numpy.{name}")
        vars(stand_in)["__getattr__"] = partial(_load, stand_in.__name__)
        names.setdefault(name, stand_in)


def _load(module: str, name: str) -> Any:
    return getattr(import_module(module), name)
