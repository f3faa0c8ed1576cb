"""The machine: its memory, its disk, and who is writing to a folder."""

import fcntl
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from meb.errors import InputError
from meb.workflow.tasks import Task


def memory_limit_mb() -> float:
    """Return the memory of this machine, or of this container if that has less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = Path("/sys/fs/cgroup/memory.max")
    if limit.exists() and limit.read_text().strip().isdigit():
        total = min(total, int(limit.read_text()))
    return total / 1e6


def refuse_if_too_large(
    tasks: Iterable[Task], memory_mb: float | None, disk_mb: float | None
) -> None:
    """Raise `InputError` if a task that is still to run cannot fit the memory, or all the disk."""
    pending = [t for t in tasks if not all(Path(path).exists() for path in t.outputs.values())]
    memory_mb = memory_mb or memory_limit_mb()
    disk_mb = disk_mb or shutil.disk_usage(".").free / 1e6
    remedy = "Use fewer trajectories or steps, or only the meb estimator, which holds none"
    if pending and (task := max(pending, key=lambda t: t.memory_mb)).memory_mb > memory_mb:
        raise InputError(
            f"{task.origin}: {task.kind} needs about {task.memory_mb:,} MB of memory, and there "
            f"are {memory_mb:,.0f} MB. {remedy}. If jobs run on larger nodes, set limits.memory_mb."
        )
    if (needed := sum(task.disk_mb for task in pending)) > disk_mb:
        raise InputError(
            f"{max(pending, key=lambda t: t.disk_mb).origin}: the trajectories need about "
            f"{needed:,.0f} MB of disk, and there are {disk_mb:,.0f} MB. {remedy}."
        )


def claim_folder(folder: str) -> None:
    """Lock `folder` until this process ends, and clear what a killed run left half written."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    handle = os.open(Path(folder) / ".lock", os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or give this one another name."
        ) from None
    except OSError:  # Some cluster file systems have no locks.
        return
    for leftover in Path(folder).rglob(".*.partial.*"):
        leftover.unlink(missing_ok=True)
