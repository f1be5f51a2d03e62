"""Finding out whether a launcher started this process as one of several ranks, and joining them."""

import contextlib
import os
import select
import stat
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from mom.errors import InputError
from mom.runtime.ranks import Cluster

OPT_OUT = "MOM_SOLVE_MPI=0"

# The variables that give the size and the rank. Slurm's come last, as the other launchers may run inside a step.
# A batch script has SLURM_NTASKS too, but only `srun` sets the size of a step.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),  # MPICH, Intel MPI, Cray
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("MPI_LOCALNRANKS", "PMI_ID"),  # MPICH's -pmi-port, which tells only of this host
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    rank: int
    size: int


class Stranded(InputError):
    """This rank cannot start MPI, as a script stands between it and the launcher. Others may run other commands."""


def find_launch(environment: Mapping[str, str]) -> Launch:
    """Read this process's rank and the number of ranks from a launcher's variables; 0 of 1 without any."""
    name, _, off = OPT_OUT.partition("=")
    if environment.get(name) != off:
        for names in _LAUNCHERS:
            size, rank = (environment.get(name, "") for name in names)
            shell = names[0].startswith("SLURM") and "SLURM_PTY_PORT" in environment  # of `srun --pty`
            if size.isdecimal() and rank.isdecimal() and not shell:
                return Launch(int(rank), int(size))
    return Launch(0, 1)


def join(launch: Launch) -> Cluster:
    """Start MPI if there are several ranks. Raises `InputError` if it cannot start or does not see them all."""
    if launch.size <= 1:
        return Cluster()
    started, otherwise = f"This is one of {launch.size} ranks", f"or set {OPT_OUT} if each is to run a job of its own"
    if obstacle := _obstacle():
        raise Stranded(f"{started}, but {obstacle}, {otherwise}.")
    try:
        from mom.runtime.mpi import MpiCluster
    except (ImportError, RuntimeError, OSError) as error:
        absent = isinstance(error, ModuleNotFoundError)
        fault = "is not installed" if absent else f"cannot start ({str(error).partition(chr(10))[0]})"
        raise InputError(f"{started}, but mpi4py {fault}: install mom-solve[mpi] and MPI, {otherwise}.") from None
    cluster = MpiCluster()
    if cluster.size < launch.size:
        cluster.leave()
        raise InputError(
            f"{started}, but MPI sees {cluster.size}: use the launcher of the MPI that mpi4py loads, {otherwise}."
        )
    return cluster


def _obstacle() -> str | None:
    """Say why MPI cannot start here, with the remedy, or None. Simply trying would abort or hang."""
    afresh = "give each solve a launch of its own"
    if _script_uses_mpi():
        return f"the program that started it is using MPI itself, which starts once in a rank: {afresh}"
    descriptor = os.environ.get("PMI_FD", "")
    if not descriptor.isdecimal() or sys.platform == "win32":
        return None
    with contextlib.suppress(OSError, OverflowError):
        if stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode):
            # The launcher never speaks first, so all that there can be to read is that it has hung up.
            connection = select.poll()
            connection.register(int(descriptor), select.POLLIN)
            return f"MPI has run in this rank before, and starts only once: {afresh}" if connection.poll(0) else None
    return (
        "the script that started it has closed its connection to the launcher: "
        "launch mom-solve itself, or pass close_fds=False to Python's subprocess"
    )


def _script_uses_mpi() -> bool:
    """Whether a process between the launcher and this one has loaded MPI. Only Linux tells."""
    marks = {f"{name}={os.environ[name]}".encode() for pair in _LAUNCHERS for name in pair if name in os.environ}
    folder = Path(f"/proc/{os.getppid()}")
    with contextlib.suppress(OSError, IndexError):
        # A tool that is preloaded may bring MPI into any shell.
        while "LD_PRELOAD" not in os.environ and marks <= set((folder / "environ").read_bytes().split(b"\0")):
            if b"/libmpi" in (folder / "maps").read_bytes():
                return True
            folder = folder.with_name((folder / "status").read_bytes().split(b"\nPPid:")[1].split()[0].decode())
    return False
