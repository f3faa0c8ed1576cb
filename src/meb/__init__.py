"""Entropy production from trajectories, in units of k_B.

Names load on first use, so that ``meb --help`` does not wait for the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meb.errors import InputError as InputError

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'meb' has no attribute {name!r}")
    return getattr(import_module(f"meb.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
