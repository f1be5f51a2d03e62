"""The limits of the machine, and launches of MPI that cannot work."""

import ctypes
import os
import socket
import sys
from types import SimpleNamespace

import pytest

from mom.planning.shares import Seat, thread_share
from mom.runtime import parallel, ulimit
from mom.runtime.cgroups import Quota, cpu_quota
from mom.runtime.launch import Launch, Stranded, join
from mom.runtime.machine import host_memory, memory_limit
from support.sweep_runs import COMMAND, OCTAHEDRON, apart

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b\n", {"a/b/cpu.max": "max 100000", "a/cpu.max": "150000 100000", "cpu.max": "400000 100000"}, 1.5),
        ("3:cpu,cpuacct:/a\n", {"cpu/a/cpu.cfs_quota_us": "50000", "cpu/a/cpu.cfs_period_us": "25000"}, 2),
        ("3:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_a_quota_of_processor_time_is_found(tmp_path, membership, files, cores):
    for name, text in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert getattr(cpu_quota(tmp_path), "cores", None) == cores


def test_a_quota_bounds_the_threads_of_the_ranks_that_share_it(monkeypatch):
    monkeypatch.setattr(parallel, "cpu_quota", lambda: Quota(0.5, "a"))
    assert parallel.available_cores() == 1
    one, other = (Seat("host", frozenset(range(64)), 1, Quota(8, group)) for group in "ab")
    assert [thread_share(seat, [one, one, other]) for seat in (one, other)] == [4, 8]


def test_the_memory_of_windows_and_macos_is_asked_of_the_system(monkeypatch):
    def windows(status):
        assert ctypes.sizeof(status) == status[0] == 64
        status[1] = 3000

    def macos(name, size, *rest):
        size._obj.value = {b"hw.memsize": 5000}[name]

    kernel = SimpleNamespace(GlobalMemoryStatusEx=windows)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "CDLL", lambda name: SimpleNamespace(sysctlbyname=macos))
    for platform, size in [("win32", 3000), ("darwin", 5000)]:
        monkeypatch.setattr(sys, "platform", platform)
        assert host_memory() == (size, "this machine has")


@linux
def test_address_space_is_left_for_libraries_and_threads(monkeypatch):
    import resource

    monkeypatch.setattr(resource, "getrlimit", lambda kind: (10**9 if kind == resource.RLIMIT_AS else -1, -1))
    monkeypatch.setattr(ulimit, "_untouched", lambda counter: 500e6)
    assert parallel.available_cores() == 1 and memory_limit()[0] == 500e6
    with parallel.limit_threads(2):
        room, owner = memory_limit()
    assert room < 350e6 and "ulimit -v of 1 GB" in owner and "--threads 2" in owner


@linux
def test_a_limit_too_low_for_the_libraries_is_refused_and_does_not_hang(tmp_path):
    (tmp_path / "body.obj").write_text(OCTAHEDRON)
    capped = ["sh", "-c", 'ulimit -v 480000; OPENBLAS_NUM_THREADS=1 exec "$@"', "sh"]
    done = apart(*capped, *COMMAND, "body.obj", "-f", "20MHz", cwd=tmp_path)
    assert done.status == 2 and "ulimit -v of 492 MB" in done.err


@linux
def test_a_lost_connection_to_the_launcher_is_refused_with_its_remedy(monkeypatch):
    ours, launcher = socket.socketpair()
    monkeypatch.setenv("PMI_RANK", "1")
    monkeypatch.setenv("PMI_FD", str(ours.fileno()))
    launcher.close()
    with pytest.raises(Stranded, match=r"starts only once.*MOM_SOLVE_MPI=0"):
        join(Launch(1, 2))
    ours.close()
    with pytest.raises(Stranded, match=r"close_fds=False.*MOM_SOLVE_MPI=0"):
        join(Launch(1, 2))


@linux
def test_a_script_that_holds_mpi_is_noticed_through_a_shell(tmp_path):
    (library := tmp_path / "libmpi.so").write_bytes(b"0")
    script = "import mmap, os, subprocess, sys; held = mmap.mmap(os.open(sys.argv[1], os.O_RDWR), 0)"
    script += "; sys.exit(subprocess.call(['sh', '-c', '\"$@\"; exit $?', 'sh', *sys.argv[2:]]))"
    launch = os.environ | {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "1"}
    done = apart(sys.executable, "-c", script, library, *COMMAND, "body.obj", "-f", "20MHz", env=launch)
    assert done.status == 2 and "using MPI itself" in done.err
