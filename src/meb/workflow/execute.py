"""Running one task."""

import os
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from meb.errors import InputError
from meb.workflow.records import Record, read_record, write_record


def execute(order: Record, threads: int, log: str) -> None:
    """Do what `Task.order` describes, and note in `log` what it cost or why it failed."""
    os.environ["OMP_NUM_THREADS"] = str(threads)
    start, outputs = time.perf_counter(), order["outputs"]
    try:
        values = import_module(order["module"]).run(order["spec"], _load(order["inputs"]), outputs)
    except InputError as error:
        Path(log).write_text(f"{error}\n", encoding="utf-8")
        sys.exit(f"Error: {error}")
    if "record" in outputs:
        write_record(outputs["record"], order["spec"], values)
    Path(log).write_text(f"seconds: {time.perf_counter() - start:.1f}\n{_peak_memory()}")


def _load(inputs: Any) -> Any:
    if isinstance(inputs, dict):
        return {name: _load(value) for name, value in inputs.items()}
    return [_load(value) for value in inputs] if isinstance(inputs, list) else read_record(inputs)


def _peak_memory() -> str:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    peaks = [int(line.split()[1]) // 1024 for line in lines if line.startswith("VmHWM")]
    return "".join(f"peak_memory_mb: {peak}\n" for peak in peaks)
