"""The one place that decides how code is compiled.

Kernels are serial and release the GIL; `threads.py` runs them side by side. Numba's own threading
layers are avoided: one aborts when two threads call it, another does not survive a fork.

Compiled code makes no arrays: its caller passes in the output and any room to work in. It then
needs no reference counting, and compiles sooner.
"""

import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

_njit: Any = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
_INNER = {"no_cpython_wrapper": True}
# No flag here lets the compiler assume that NaN and infinity are absent.
_FUSED = {"contract"}
_REORDERED = {"contract", "reassoc", "nsz"}

# Numba's cache notices edits to a kernel's own file only. Compiled code that other files call
# lives in this folder, so a digest of the folder in each cache entry's name covers the rest.
_DIGEST = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))
_LOCKED: set[str] = set()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on first use, and keep the machine code on disk if anywhere allows it."""
    function.__qualname__ += f"_{_DIGEST:08x}"
    try:
        compiled = _njit(cache=True, fastmath=_FUSED)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return _njit(fastmath=_FUSED)(function)
    if stats := getattr(compiled, "stats", None):  # None if compiling is switched off.
        compiled.compile = _in_turn(stats.cache_path)(compiled.compile)
    return compiled


@contextmanager
def _in_turn(folder: str) -> Iterator[None]:
    """Lock a cache folder, so that jobs that start together compile a kernel once between them.

    Without it, two that save at the same moment could also file one's code under the other's types.
    """
    with global_compiler_lock, ExitStack() as stack:
        if folder not in _LOCKED:  # A kernel may call another from the same folder.
            _LOCKED.add(folder)
            stack.callback(_LOCKED.remove, folder)
            with suppress(ImportError, OSError):  # Not every system has these locks.
                import fcntl

                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def part(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    return _njit(fastmath=_FUSED, **_INNER)(function)


def reduction(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `part`, and free to add terms in any order, which lets a sum use vector registers."""
    return _njit(fastmath=_REORDERED, **_INNER)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a scalar function into its caller's loop, so that the loop still vectorises."""
    return _njit(fastmath=_FUSED, forceinline=True, **_INNER)(function)
