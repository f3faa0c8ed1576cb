"""The machine: its memory, its disk, and who is writing to a folder."""

import fcntl
import os
import shutil
from pathlib import Path

from meb.errors import InputError
from meb.workflow.records import Record


def memory_limit_mb() -> float:
    """Return the memory of this machine, or of this container if that has less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = Path("/sys/fs/cgroup/memory.max")
    if limit.exists() and limit.read_text().strip().isdigit():
        total = min(total, int(limit.read_text()))
    return total / 1e6


def refuse_if_too_large(
    rows: dict[str, Record], folder: str, memory_mb: float | None, disk_mb: float | None
) -> None:
    """Raise `InputError` if a job that is still to run cannot fit the memory, or all the disk."""
    done = {path.name.rpartition("-")[2] for path in Path(folder).rglob("*.*")}
    memory_mb = memory_mb or memory_limit_mb()
    disk_mb = disk_mb or shutil.disk_usage(".").free / 1e6
    remedy = "Use fewer trajectories or steps, or only the meb estimator, which holds none"
    pending = [(r["mem_mb"], r["origin"]) for key, r in rows.items() if f"{key}.json" not in done]
    if pending and (largest := max(pending))[0] > memory_mb:
        raise InputError(
            f"{largest[1]}: a job needs about {largest[0]:,} MB of memory, and there are "
            f"{memory_mb:,.0f} MB. {remedy}. If jobs run on larger nodes, set limits.memory_mb."
        )
    sizes = [(r.get("disk_mb", 0), r["origin"]) for k, r in rows.items() if f"{k}.npy" not in done]
    if (needed := sum(size for size, _ in sizes)) > disk_mb:
        raise InputError(
            f"{max(sizes)[1]}: the trajectories need about {needed:,.0f} MB of disk, and there are "
            f"{disk_mb:,.0f} MB. {remedy}."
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
