"""What this machine offers: cores and memory."""

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from threadpoolctl import ThreadpoolController

from wlmc import _checks

MAX_THREADS = 1024

_thread_pools = functools.cache(ThreadpoolController)


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return _checks.integer("threads", threads, 1, MAX_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def serial_blas() -> Iterator[None]:
    """Between its calls, a threaded BLAS spins on the cores that the Rust kernels need."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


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
