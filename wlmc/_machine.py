"""What this machine offers: cores and memory."""

import os
from contextlib import suppress
from pathlib import Path

from wlmc import _checks

MAX_THREADS = 1024


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return _checks.integer("threads", threads, 1, MAX_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_limit() -> float:
    """The bytes that one calculation may take: WLMC_MEMORY_GB, or most of what the machine has."""
    if setting := os.environ.get("WLMC_MEMORY_GB"):
        try:
            return 1e9 * _checks.positive("WLMC_MEMORY_GB", float(setting))
        except ValueError:
            raise ValueError(f"WLMC_MEMORY_GB must be a positive number, not {setting!r}") from None
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 8e9
    # A container may be held to less than its host has.
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            total = min(total, int(Path("/sys/fs/cgroup", limit).read_text(encoding="ascii")))
    return 0.75 * total


def require_memory(needed: float, what: str, advice: str) -> None:
    if needed > (limit := memory_limit()):
        raise ValueError(
            f"{what} needs about {needed / 1e9:.3g} GB of memory, and the limit here is "
            f"{limit / 1e9:.3g} GB (WLMC_MEMORY_GB sets it). {advice}"
        )
