"""The one place that decides how code is compiled.

Kernels are serial and release the GIL; `threads.py` runs them side by side. Numba's own threading
layers are avoided: one aborts when two threads call it, another does not survive a fork.
"""

import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba

_njit: Any = partial(numba.njit, nogil=True, error_model="numpy")
# Without reference counting, which costs an atomic operation for each array in each call.
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
# No flag here lets the compiler assume that NaN and infinity are absent.
_FUSED = {"contract"}
_REORDERED = {"contract", "reassoc", "nsz"}

# Numba's cache notices edits to a kernel's own file only. Compiled code that other files call
# lives in this folder, so a digest of the folder in each cache entry's name covers the rest.
_DIGEST = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on first use, and keep the machine code on disk if anywhere allows it."""
    function.__qualname__ += f"_{_DIGEST:08x}"
    try:
        compiled = _njit(cache=True, fastmath=_FUSED)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return _njit(fastmath=_FUSED)(function)
    # Numba numbers a kernel's files as it finds them, so two jobs that save at the same moment
    # could file one type of array under the other's name.
    with suppress(AttributeError):  # No cache if compiling is switched off.
        cache = compiled._cache
        cache.load_overload = _in_turn(cache.cache_path)(cache.load_overload)
        cache.save_overload = _in_turn(cache.cache_path)(cache.save_overload)
    return compiled


@contextmanager
def _in_turn(folder: str) -> Iterator[None]:
    """Hold a lock on the folder, where the system has such locks."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def part(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call, and that makes no arrays."""
    return _njit(fastmath=_FUSED, **_INNER)(function)


def reduction(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `part`, and free to add terms in any order, which lets a sum use vector registers."""
    return _njit(fastmath=_REORDERED, **_INNER)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a scalar function into its caller's loop, so that the loop still vectorises."""
    return _njit(fastmath=_FUSED, forceinline=True, **_INNER)(function)
