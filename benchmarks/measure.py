"""Time one job in this process, and print the figures as JSON. `run.py` starts it for each job.

A job is a function that prepares its input and returns the call to be timed.
"""

import json
import sys
import time
from importlib import import_module
from pathlib import Path


def _memory_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def main(job: str, repeats: str, arguments: str) -> None:
    """The first call, which may compile, is reported apart from the best of the others."""
    module, name = job.split(".")
    call = getattr(import_module(module), name)(*json.loads(arguments))
    before, seconds = _memory_mb("VmRSS"), []
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    for _ in range(1 + int(repeats)):
        start = time.perf_counter()
        value = call()
        seconds.append(time.perf_counter() - start)
        value = value if isinstance(value, float | list) else None
    peak = _memory_mb("VmHWM")
    figures = {"first": seconds[0], "best": min(seconds[1:] or seconds), "value": value}
    print(json.dumps(figures | {"peak_mb": peak, "added_mb": peak - before}))


if __name__ == "__main__":
    main(*sys.argv[1:])
