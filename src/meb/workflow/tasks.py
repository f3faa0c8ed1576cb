"""A task: one job, with everything that its result depends on."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from meb.workflow.records import Record
from meb.workflow.sources import source_files

BASE_MEMORY_MB = 500  # Python, the libraries and the compiler.


def digest(value: Any) -> str:
    """Return twelve hexadecimal digits that stand for `value`, which JSON must be able to hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@dataclass(eq=False)
class Task:
    """A job whose outputs are named by its key, in `folder`."""

    kind: str  # The rule's name.
    module: str  # Has the function `run`.
    folder: str
    spec: Record
    needs: Any = field(default_factory=dict)  # Tasks, in nested dicts and lists.
    arrays: str | None = None  # The suffix of a second output.
    origin: str = ""  # The config key to name if the task is too large.
    threads: int = 1
    data_mb: float = 0.0
    disk_mb: float = 0.0
    seconds: float = 0.0  # A generous guess for one core.
    data_files: tuple[str, ...] = ()

    @cached_property
    def key(self) -> str:
        """What tells this task from others of its kind."""
        return digest([self.spec, [need.key for need in _flat(self.needs)]])

    @property
    def outputs(self) -> dict[str, str]:
        """The files that it writes, by role."""
        stem = f"{self.folder}/tasks/{self.kind}/{self.key}"
        return {"record": f"{stem}.json"} | (
            {"arrays": f"{stem}.{self.arrays}"} if self.arrays else {}
        )

    @property
    def input_files(self) -> list[str]:
        """Other tasks' outputs, the user's data, and the code that it runs."""
        results = [path for need in _flat(self.needs) for path in need.results]
        return [*dict.fromkeys(results), *self.data_files, *source_files(self.module)]

    @property
    def results(self) -> list[str]:
        """The outputs that other tasks read."""
        return [path for role, path in self.outputs.items() if role in ("record", "arrays")]

    @property
    def order(self) -> Record:
        """What `execute` needs, as plain data."""
        inputs = _paths(self.needs)
        return {"module": self.module, "spec": self.spec, "inputs": inputs, "outputs": self.outputs}

    @property
    def memory_mb(self) -> int:
        """The memory to ask for."""
        return BASE_MEMORY_MB + math.ceil(self.data_mb)

    @property
    def minutes(self) -> int:
        """The run time to ask for, with room for compiling and for a slower machine."""
        return 5 + math.ceil(3 * self.seconds / 60)

    def with_ancestors(self) -> Iterator["Task"]:
        """Yield this task and all that it depends on, some more than once."""
        yield self
        for need in _flat(self.needs):
            yield from need.with_ancestors()


@dataclass(eq=False, kw_only=True)
class Product(Task):
    """A task with outputs of fixed names: a figure or a table."""

    files: dict[str, str]
    caption: str  # A file of workflow/report.
    category: str
    reported: tuple[str, ...] = ("png",)  # Roles of the files that the report shows.

    @property
    def outputs(self) -> dict[str, str]:
        """The files that it writes, by role."""
        return self.files


def _flat(needs: Any) -> list[Task]:
    if isinstance(needs, Task):
        return [needs]
    return [
        t for need in (needs.values() if isinstance(needs, dict) else needs) for t in _flat(need)
    ]


def _paths(needs: Any) -> Any:
    if isinstance(needs, dict):
        return {name: _paths(need) for name, need in needs.items()}
    return needs.outputs["record"] if isinstance(needs, Task) else [_paths(need) for need in needs]
