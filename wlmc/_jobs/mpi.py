"""The ranks of an MPI job, or one process where there is no launcher."""

import os
from typing import Any, TypeVar

from wlmc import _machine
from wlmc._sampling.driver import Team

T = TypeVar("T")

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class Ranks(Team):
    """One process."""

    def split(self, group: int) -> "Ranks":
        return self

    def default_threads(self) -> int:
        return _machine.thread_count(None)

    def abort(self, code: int) -> None:
        """Ends the other ranks, which would wait for this one for ever."""


class _MpiRanks(Ranks):
    def __init__(self, communicator: Any) -> None:
        self._communicator = communicator
        self.rank, self.size = communicator.Get_rank(), communicator.Get_size()

    def gather(self, item: T) -> list[T]:
        return list(self._communicator.allgather(item))

    def split(self, group: int) -> Ranks:
        return _MpiRanks(self._communicator.Split(group, self.rank))

    def default_threads(self) -> int:
        """Ranks that may run on the same cores share them."""
        import socket

        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        place = (socket.gethostname(), cores)
        return max(_machine.thread_count(None) // self.gather(place).count(place), 1)

    def abort(self, code: int) -> None:
        self._communicator.Abort(code)


def launched_ranks() -> Ranks:
    sizes = [os.environ[name] for name in _SIZE_VARIABLES if os.environ.get(name, "").isdigit()]
    launched = int(sizes[0]) if sizes else 1
    if launched == 1:
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise ValueError(
            f"started on {launched} MPI ranks, but mpi4py cannot be loaded ({str(error).splitlines()[0]}). "
            f"Install wlmc's mpi extra, wlmc[mpi], or run: pip install mpi4py"
        ) from None
    ranks = _MpiRanks(MPI.COMM_WORLD)
    if ranks.size != launched:
        raise ValueError(
            f"started on {launched} ranks, but MPI sees {ranks.size}: mpi4py uses another MPI than "
            "the launcher"
        )
    return ranks
