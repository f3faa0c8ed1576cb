"""Compiling a slow kernel on another core, while this process compiles those that come before it.

Numba compiles one function at a time in a process, so this takes a second one. It only fills the
cache: if it fails, or is late, the kernel is compiled here as usual.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from meb.compute.threads import thread_count


@cache
def compile_ahead(compiled: Any, rehearsal: Callable[[], None]) -> subprocess.Popen[bytes] | None:
    """If the kernel is not in the cache, start a process that calls `rehearsal`, and return it.

    `rehearsal` is a module's function that calls the kernel with arguments of the usual types.
    """
    # Elsewhere the cache has no lock; and a frozen program's executable is not Python.
    possible = os.name == "posix" and sys.executable and not hasattr(sys, "frozen")
    with suppress(OSError):
        if possible and thread_count() > 1 and _is_missing(compiled):
            name = rehearsal.__name__
            settings = {
                "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path))),
                "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,  # type: ignore[attr-defined]
                "OPENBLAS_NUM_THREADS": "1",
            }
            code = (
                "import meb.startup as s; s.spare_the_collector(); s.defer_numpy_tools(); "
                f"from {rehearsal.__module__} import {name}; {name}()"
            )
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                env=os.environ | settings,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(process.wait)
            atexit.register(process.kill)  # This comes first. Cache files are written whole.
            return process
    return None


def _is_missing(compiled: Any) -> bool:
    """Whether there is a cache, with no entry for the kernel that is newer than its source."""
    stats = getattr(compiled, "stats", None)
    if not (stats and stats.cache_path) or compiled.signatures:
        return False
    function = compiled.py_func
    edited = Path(function.__code__.co_filename).stat().st_mtime
    entries = Path(stats.cache_path).glob(f"*.{function.__qualname__}-*.nbi")
    return all(entry.stat().st_mtime < edited for entry in entries)
