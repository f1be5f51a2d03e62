"""Several processes at one output, and at one compile cache."""

import errno
import os
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numba.core import config

from mom.errors import InputError
from mom.io.files import claim_output, whole_file
from mom.runtime import kernel_cache, locks
from support.sweep_runs import OCTAHEDRON, SWEEP, files, here

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs file locks")

KERNELS = """
from mom.runtime.jit import kernel

@kernel
def inner(x):
    return x + x

@kernel
def outer(x):
    return inner(x) + x

def compiled():
    return sum(inner.stats.cache_misses.values()) + sum(outer.stats.cache_misses.values())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(config, "CACHE_DIR", "")


def fresh_kernels():
    """As a new process would see them."""
    Path("tiny.py").write_text(KERNELS)
    return runpy.run_path(str(Path("tiny.py").resolve()), run_name="tiny")


def compilations(*values):
    kernels = fresh_kernels()
    assert [kernels["outer"](value) for value in values] == [3 * value for value in values]
    return sum(kernels["outer"].stats.cache_misses.values())


def refuse(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_second_run_at_one_output_is_refused():
    Path("body.obj").write_text(OCTAHEDRON)
    with claim_output(Path("out.h5")):
        for option in ("-q", "--force", "--resume"):
            done = here(*SWEEP, option)
            assert done.status == 2 and "Another run is writing out.h5" in done.err
        assert here(*SWEEP, "-o", "out.hdf5").status == 0
    assert files() == ["body.obj", "out.hdf5"]


@pytest.mark.parametrize("links", [True, False])
def test_without_locks_an_output_is_still_not_overwritten(monkeypatch, links):
    monkeypatch.setattr(locks.fcntl, "flock", refuse(errno.ENOLCK))
    if not links:
        monkeypatch.setattr(os, "link", refuse(errno.EPERM))
    path = Path("out.h5")
    with pytest.raises(InputError, match="already exists"), claim_output(path), whole_file(path, False) as slower:
        slower.write_text("slower")
        with claim_output(path), whole_file(path, False) as faster:
            faster.write_text("faster")
    assert files() == ["out.h5"] and path.read_text() == "faster"


def test_an_output_that_is_a_link_to_itself_is_refused():
    Path("body.obj").write_text(OCTAHEDRON)
    Path("out.h5").symlink_to("out.h5")
    done = here(*SWEEP)
    assert done.status == 2 and "Cannot write out.h5: too many levels of symbolic links" in done.err


def test_what_a_killed_run_half_wrote_is_cleared():
    with whole_file(Path("out.h5"), False) as partial:
        partial.touch()
    partial.touch()
    with claim_output(Path("out.h5")):
        assert not partial.exists()


def test_copies_on_a_cold_cache_compile_each_signature_once():
    Path("tiny.py").write_text(KERNELS)
    script = "import tiny; print(flush=True); x = eval(input()); assert tiny.outer(x) == 3 * x; print(tiny.compiled())"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    copies = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(3)]
    for copy in copies:
        copy.stdout.readline()
    for copy, value in zip(copies, ["2", "0.5", "2"], strict=True):
        print(value, file=copy.stdin, flush=True)
    assert sum(int(copy.communicate(timeout=600)[0]) for copy in copies) == 4
    assert {path.suffix for path in Path("__pycache__").iterdir()} <= {".nbc", ".pyc"}


def test_threads_that_compile_nested_kernels_do_not_deadlock():
    kernels = fresh_kernels()
    calls = [(name, value) for value in (2, 0.5) for name in ("outer", "inner")]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda call: kernels[call[0]](call[1]), calls, timeout=600)) == [6, 4, 1.5, 1]


def test_entries_that_are_damaged_or_swapped_are_compiled_again(monkeypatch):
    assert compilations(2, 0.5) == 2
    first, second = Path("__pycache__").glob("outer.*")
    contents = first.read_bytes()
    first.write_bytes(second.read_bytes()[:500])
    second.write_bytes(contents)
    assert compilations(2, 0.5) == 2
    monkeypatch.delattr(kernel_cache, "file_lock")  # a warm start takes no lock
    assert compilations(2, 0.5) == 0


def test_a_read_only_installation_is_read_and_the_rest_is_cached_at_home(monkeypatch):
    assert compilations(2) == 1
    access = os.access  # permissions would not bind the superuser
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "__pycache__" and access(path, mode))
    monkeypatch.setenv("HOME", str(Path("home").resolve()))
    assert [compilations(2, 0.5), compilations(2, 0.5)] == [1, 0]
    assert len(list(Path("__pycache__").glob("outer.*"))) == 1


@pytest.mark.parametrize("fault", ["no folder", "full disk"])
def test_kernels_run_where_nothing_can_be_cached(monkeypatch, fault):
    if fault == "no folder":
        monkeypatch.setattr(config, "CACHE_DIR", str(Path("tiny.py/cache").resolve()))
    else:
        monkeypatch.setattr(Path, "write_bytes", refuse(errno.ENOSPC))
    assert [compilations(2), compilations(2)] == [1, 1]


def test_a_holder_that_never_finishes_is_not_waited_for(monkeypatch):
    assert compilations(2) == 1
    (entry,) = Path("__pycache__").glob("outer.*")
    entry.unlink()
    monkeypatch.setattr(kernel_cache, "_PATIENCE", 0.0)
    with locks.file_lock(entry.with_suffix(".lock")) as locked:
        assert locked and compilations(2) == 1
