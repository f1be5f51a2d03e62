"""Sweeps and divided solves on real ranks, and how a launch is recognised and shared out."""

import json
import os
import shutil
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

from mom.planning.settings import check_settings
from mom.planning.shares import Seat, assign, block_of, divide, memory_share, thread_share
from mom.runtime.launch import find_launch
from support.sweep_runs import (
    COMMAND,
    ELLIPSE,
    OCTAHEDRON,
    PIECES,
    SECTION,
    SWEEP,
    apart,
    assert_same,
    faulty,
    files,
    here,
)

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
TWO = [MPIEXEC, "-n", "2"]
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs mpiexec and mpi4py")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("body.obj").write_text(OCTAHEDRON)


@needs_mpi
def test_two_ranks_extend_a_result_and_write_one_file():
    assert here(*SWEEP, "-f", "40MHz").status == 0
    done = apart(*TWO, *COMMAND, *SWEEP, "--resume", "--json")
    assert (done.status, done.each("resumed")) == (0, [False, True, False, False])
    assert set(done.each("rank")) == {0, 1} and files() == ["body.obj", "out.h5"]
    assert done.err.count("body.obj:") == done.err.count("Wrote") == 1
    assert here(*SWEEP, "-o", "whole.h5").status == 0
    assert_same("out.h5", "whole.h5")


@needs_mpi
def test_two_ranks_share_the_frequencies_of_a_section():
    Path("oval.csv").write_text(ELLIPSE)
    assert here(*SECTION, "-o", "whole.h5").status == 0
    done = apart(*TWO, *COMMAND, *SECTION, "--json")
    assert (done.status, sorted(done.each("rank"))) == (0, [0, 1])
    assert_same("out.h5", "whole.h5")


@needs_mpi
def test_two_ranks_share_the_angles_of_one_frequency():
    options = [*SWEEP, "-f", "60MHz", "--order", "4", "--solver", "fmm", "--polarization", "v"]
    options += ["--incidence", "20,130", "0:270:90", "--tolerance", "1e-4"]
    assert here(*options, "-o", "whole.h5").status == 0
    done = apart(*TWO, *COMMAND, *options, "--json")
    assert (done.status, done.each("ranks")) == (0, [[0, 1]])
    assert_same("out.h5", "whole.h5", 1e-2, but=("iterations", "power_balance", "fmm_error"))


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_one_solve(ranks):
    options = [*SWEEP, "-f", "200MHz", "--order", "4", "--tolerance", "1e-4", "--material", "all", "impedance=50"]
    assert here(*options, "-o", "whole.h5").status == 0
    done = apart(MPIEXEC, "-n", str(ranks), *COMMAND, *options, "--ranks-per-solve", str(ranks), "--json")
    assert (done.status, done.each("ranks_per_solve")) == (0, [ranks])
    assert done.err.count(f"on each of {ranks} ranks") == 1
    assert_same("out.h5", "whole.h5", 1e-3, but=("iterations", "fmm_error"))


@needs_mpi
def test_two_teams_of_two_share_the_frequencies():
    done = apart(MPIEXEC, "-n", "4", *COMMAND, *SWEEP, "--ranks-per-solve", "2", "--json")
    assert (done.status, set(done.each("rank")), set(done.each("ranks_per_solve"))) == (0, {0, 2}, {2})
    assert here(*SWEEP, "-o", "whole.h5").status == 0
    assert_same("out.h5", "whole.h5", 3e-3, but=("iterations", "fmm_error"))


@needs_mpi
@pytest.mark.parametrize(
    ("fault", "words"),
    [("bug", "This is a bug"), ("SIGKILL", "Killed"), ("SIGSTOP", "Rank 1 has stopped answering")],
)
def test_a_rank_that_is_lost_within_a_solve_ends_the_job_which_can_be_resumed(fault, words):
    done = apart(*TWO, *faulty(f"{fault}-in-product", 50e6), *SWEEP, "--ranks-per-solve", "2", "-q")
    assert done.status != 0 and words in done.out + done.err and not Path("out.h5").exists()
    for _ in range(100):  # the launcher may end before the ranks that it kills, of which one has claimed the output
        if "Another run" not in (resumed := here(*SWEEP, "--resume", "--json")).err:
            break
        time.sleep(0.1)
    assert resumed.each("resumed") == [True, True, False, False]


def test_info_predicts_the_memory_of_a_rank_on_another_machine(monkeypatch):
    monkeypatch.setattr("mom.runtime.machine.host_memory", lambda: (10**8, "this machine has"))
    assert here("mesh", "sphere", "--cell-size", "0.06").status == 0
    asked = "info", "sphere.msh", "-f", "3GHz", "--order", "4", "--json", "--ranks-per-solve"
    few, many = (json.loads(here(*asked, ranks).out)["memory_bytes"] for ranks in ("2", "12"))
    assert 1.8 * many < few < 6 * many and here(*asked, "1").status == 2
    assert "on each of 2 ranks where --memory allows" in here(*asked, "2", "--memory", "300MB").err


def test_a_team_that_the_launch_cannot_form_is_refused():
    done = here(*SWEEP, "--ranks-per-solve", "4")
    assert done.status == 2 and "mpiexec -n 4" in done.err and files() == ["body.obj"]


@needs_mpi
def test_no_convergence_is_the_status_of_the_job_and_one_table_is_printed():
    done = apart(*TWO, *COMMAND, *SWEEP, "-f", "30MHz", "--solver", "gmres", "--max-iterations", "1")
    assert done.status == 3 and done.out.count("Monostatic RCS") == 1


@needs_mpi
@pytest.mark.parametrize(
    ("fault", "hertz", "status", "words"),
    [("refusal", 40e6, 2, "Error: This frequency is refused."), ("bug", 30e6, 1, "This is a bug")],
)
def test_a_failed_rank_ends_a_job_whose_other_rank_is_busy(fault, hertz, status, words):
    done = apart(*TWO, *faulty(f"{fault}-while-others-work", hertz), *SWEEP, "-f", "30MHz,40MHz", "-q")
    assert (done.status, done.out, done.err.count(words)) == (status, "", 1)
    assert files() == ["body.obj"]


@needs_mpi
def test_an_interrupted_job_is_resumed_by_one_process():
    done = apart(*TWO, *faulty("SIGTERM", 60e6), *SWEEP, "-q")
    assert done.status == 143 and done.err.count("Interrupted") == done.err.count("--resume") == 1
    kept = len(list(PIECES.glob("[0-9]*.npz")))
    resumed = here(*SWEEP, "--resume", "--json").each("resumed")
    assert sum(resumed) == kept > 0 and not resumed[-1]


@needs_mpi
def test_ranks_with_different_jobs_are_refused():
    done = apart(MPIEXEC, "-n", "1", *COMMAND, *SWEEP, "-q", ":", "-n", "1", *COMMAND, *SWEEP, "--scale", "2")
    assert done.status == 2 and done.err.count("The ranks differ in --scale") == 1


@needs_mpi
def test_a_launch_without_mpi4py_is_refused_once():
    done = apart(*TWO, *COMMAND[:2], f"import sys; sys.modules['mpi4py'] = None; {COMMAND[2]}", *SWEEP)
    assert done.status == 2 and done.err.count("mpi4py is not installed") == 1 and files() == ["body.obj"]


@needs_mpi
def test_a_launcher_of_another_mpi_is_refused():
    done = apart(*COMMAND, *SWEEP, env=os.environ | {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"})
    assert done.status == 2 and "MPI sees 1" in done.err


@pytest.mark.parametrize(
    ("variables", "launch"),
    [
        ("", (0, 1)),
        ("PMI_SIZE=4 PMI_RANK=3", (3, 4)),
        ("OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=1", (1, 4)),
        ("SLURM_NTASKS=8 SLURM_PROCID=0", (0, 1)),
        ("SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=5", (5, 8)),
        ("SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0", (0, 1)),
        ("SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=0 SLURM_PTY_PORT=1", (0, 1)),
        ("SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=0 PMI_SIZE=1 PMI_RANK=0", (0, 1)),
        ("PMI_SIZE=4 PMI_RANK=3 MOM_SOLVE_MPI=0", (0, 1)),
    ],
)
def test_launchers_are_recognised(variables, launch):
    assert find_launch(dict(pair.split("=") for pair in variables.split())) == launch


def test_ranks_share_only_the_cores_and_memory_that_they_have_in_common():
    free, elsewhere = Seat("a", frozenset(range(12)), 90), Seat("b", frozenset(range(12)), 40)
    assert [thread_share(seat, [free] * 3 + [elsewhere]) for seat in (free, elsewhere)] == [4, 12]
    bound = [Seat("a", frozenset(cores), 90) for cores in (range(6), range(6), range(6, 12))]
    assert [thread_share(seat, bound) for seat in bound] == [3, 3, 6]
    assert thread_share(free, [free] * 20) == 1
    assert [memory_share([free] * 3 + [elsewhere], limit) for limit in (None, 60, 600)] == [30, 20, 30]


def test_work_is_balanced_and_divided_only_where_that_pays():
    assert assign({"a": 1, "b": 2, "c": 3, "d": 6}, 2) == [["d"], ["c", "b", "a"]]
    seconds = {"lu": [50], "narrow": [40, 39, 38], "wide": [30, 16, 11], "small": [20, 11]}
    assert [list(divide(seconds, spare).values()) for spare in (0, 2, 9)] == [[1, 1, 1, 1], [1, 1, 2, 2], [1, 1, 3, 2]]


@pytest.mark.parametrize("incidence", [((1, 2), (3, 4, 5, 6)), ((1, 2, 3, 4), (5, 6))])
@pytest.mark.parametrize("table", [False, True])
def test_blocks_cover_each_incidence_once(incidence, table):
    pairs = [[theta, phi] for theta in incidence[0] for phi in incidence[1]]
    settings = check_settings(incidences=pairs) if table else check_settings(incidence=incidence)
    blocks = [block_of(settings, block, 3) for block in range(3)]
    placed = [each for part, places in blocks for each in zip(places, part.incidence_angles.T.tolist(), strict=True)]
    assert sorted(placed) == list(enumerate(pairs))
