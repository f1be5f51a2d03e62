"""Measure the tables of docs/reference/ranks.md. Usage: ranks.py [TABLE]...; with none, all."""

import functools
import json
import math
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import ONE_WAVE, Run, hertz, publish, rwg_sphere, solve, timed
from rank_counts import Counter, Load

import mom
from mom.fmm.tuning import tunings_for
from mom.jobs.driver import Job
from mom.jobs.system import build_matrix
from mom.mesh import shapes
from mom.mesh.repair.build import build_mesh
from mom.mesh.surface import Mesh
from mom.mesh.write import write_mesh
from mom.operators.regions import FastForm, Product
from mom.planning import plan
from mom.planning.settings import check_settings
from mom.problem.problem import Problem
from mom.runtime import parallel

PAGE, UNKNOWNS, PRODUCTS = "reference/ranks.md", 276_480, 6


def planned(mesh: Mesh, k: float, order: int, ranks: int) -> plan.Plan:
    options = {"polarization": "theta", "symmetry": "none", "solver": "fmm", "threads": 1, "currents": False}
    return Job(mesh, (hertz(k),), check_settings(order=order, ranks_per_solve=ranks, **options)).plan(hertz(k))


def problem_of(mesh: Mesh, k: float, order: int, ranks: int = 1) -> Problem:
    return planned(mesh, k, order, ranks).choice.solver.problem


def launch(ranks: int) -> list[object]:
    return ["mpiexec", "-n", ranks]


def probe(path: str, k: str, order: str, ranks: str) -> None:
    """On each rank of a launch: assemble, and print every rank's near pairs, processor times and messages as JSON."""
    import threading

    from mpi4py import MPI

    from mom.runtime.mpi import MpiTeam

    class Listening(MpiTeam):
        sizes: list[int] = []  # noqa: RUF012
        waiting = 0.0

        def _start(self, sends, receives):
            self.sizes += [array.nbytes for array in receives.values()]
            return super()._start(sends, receives)

        def wait(self, arrived):
            self.finish_chores()
            start = time.process_time()
            super().wait(arrived)
            self.waiting += time.process_time() - start

    team = Listening(MPI.COMM_WORLD if int(ranks) > 1 else MPI.COMM_SELF, threading.Lock())
    problem = problem_of(mom.read_mesh(path), float(k), int(order), team.size)
    with parallel.limit_threads(1):
        matrix, start = build_matrix(problem, team), time.process_time() - team.waiting
        matrix.assemble(Product.FMM, FastForm(tunings_for(1e-3)[0], problem.dyadic, False), lambda fraction: None)
        assembly, times = time.process_time() - team.waiting - start, []
        for _ in range(PRODUCTS):
            start, team.sizes = time.process_time() - team.waiting, []
            matrix(np.ones((1, len(matrix.own_unknowns)), problem.dtype))
            times.append(time.process_time() - team.waiting - start)
    pairs = sum(matrix.operators[0].record.integration.values())
    found = team.gather((pairs, assembly, min(times), len(team.sizes), sum(team.sizes)))
    if MPI.COMM_WORLD.Get_rank() == 0:
        print(json.dumps(found))
    MPI.Finalize()


def probed(body: shapes.Shape, k: float, order: int, ranks: int) -> list[float]:
    """The largest of the ranks' near pairs, seconds of assembly and of a product, messages and bytes."""
    with tempfile.TemporaryDirectory() as folder:
        write_mesh(path := Path(folder, "body.vtu"), *body)
        # A core is slower while the others are busy, so a single rank runs beside copies of itself.
        launcher = launch(ranks if ranks > 1 else parallel.available_cores())
        printed = timed(*launcher, sys.executable, __file__, "--probe", path, k, order, ranks)[1]
    return np.max(json.loads(printed), axis=0).tolist()


def largest(loads: list[Load]) -> Load:
    return Load(*np.max(loads, axis=0))


def run_once(ranks: int) -> Run:
    body, k = rwg_sphere(UNKNOWNS)
    options = "--order", 1, "--symmetry", "none", "--threads", 1, "--ranks-per-solve", ranks
    return solve(body, hertz(k), *ONE_WAVE, *options, launcher=launch(ranks))


run_on = functools.cache(run_once)


def walls() -> tuple[float, float, float]:
    """The median times of one rank, of two, and of one beside another such solve, taken in turn."""
    with ThreadPoolExecutor(2) as pool:
        rounds = [(run_once(1), run_once(2), *pool.map(run_once, (1, 1))) for _ in range(3)]
    return tuple(np.median([(one.wall, two.wall, max(a.wall, b.wall)) for one, two, a, b in rounds], axis=0))


def runs() -> None:
    rows, alone, idle = [], run_on(1), solve(rwg_sphere(480)[0], 1e7).peak
    one, two, beside = walls()
    times = {1: f"{one:.1f} s, or {beside:.1f} s beside a copy"}
    times[2] = f"{two:.1f} s ({two / one:.2f}, or {two / beside:.2f})"
    for ranks in (1, 2, 4, 8):
        run = run_on(ranks)
        wall = times.get(ranks, "")
        memory = f"{run.peak / 1e6:,.0f} MB ({(run.peak - idle) / (alone.peak - idle):.2f})"
        change = np.linalg.norm(run.result.far_field - alone.result.far_field) / np.linalg.norm(alone.result.far_field)
        facts = f"{run.predicted / 1e6:,.0f} MB", str(run.facts["iterations"]), f"{change:.0e}" * (ranks > 1)
        rows.append([str(ranks), wall, memory, *facts])
    publish(PAGE, "runs", ["ranks", "wall", "largest rank", "`info` predicts", "iterations", "far field off by"], rows)


def counts() -> None:
    body, k = rwg_sphere(UNKNOWNS)
    counter, rows = Counter(problem_of(build_mesh(*body), k, 1)), []
    whole, alone = largest(counter.loads(1)), probed(body, k, 1, 1)
    for ranks in (2, 3, 4, 8, 64, 256, 1024):
        load = largest(counter.loads(ranks))
        row = [f"{load.near_cells / whole.near_cells:.4f}", f"{load.work / whole.work:.4f}", f"{load.memory / 1e6:.0f}"]
        row += [f"{load.messages:.0f}", f"{load.received / 1e6:.2f}"]
        if ranks <= 8:
            pairs, _, product, messages, received = probed(body, k, 1, ranks)
            found = f"{pairs / alone[0]:.4f}", f"{product / alone[2]:.2f}", f"{run_on(ranks).peak / 1e6:.0f}"
            found += f"{messages:.0f}", f"{received / 1e6:.2f}"
            row = [f"{counted} ({measured})" for counted, measured in zip(row, found, strict=True)]
        rows.append([f"{ranks:,}", *row])
        print(*rows[-1], sep="; ", flush=True)
    header = ["ranks", "near integrals", "work of a product", "memory in MB", "messages", "MB received"]
    publish(PAGE, "counts", header, rows)


def quad_sphere(across: float) -> tuple[shapes.Shape, float]:
    return shapes.sphere(1, 4 / (math.pi * across), True, 2), math.pi * across


def prediction(across: float = 328.0, iterations: int = 60, bandwidth: float = 1e9, latency: float = 1e-5) -> None:
    """The times of a cell's near integrals and of a unit of work are measured on a sphere of 24λ."""
    plan.memory_limit = lambda allowed: (10**13, "")  # nothing of that size is assembled
    body, k = quad_sphere(24)
    small, (_, assembly, product, _, _) = (
        Counter(problem_of(build_mesh(*body), k, 4)).loads(1)[0],
        probed(body, k, 4, 1),
    )
    body, k = quad_sphere(across)
    start, mesh = time.process_time(), build_mesh(*body)
    problem = problem_of(mesh, k, 4)
    reading, counter, rows = time.process_time() - start, Counter(problem), []
    for ranks in (64, 256, 1024):
        load = largest(counter.loads(ranks, np.random.default_rng(0).choice(ranks, 6, replace=False).tolist()))
        step = load.work * product / small.work + load.received / bandwidth + load.messages * latency
        seconds = reading + load.near_cells * assembly / small.near_cells + iterations * step
        told = planned(mesh, k, 4, ranks).summary()["memory_bytes"]
        memories = [f"{each / 1e9:.1f} GB" for each in (load.memory, told)]
        rows.append(
            [f"{ranks:,}", *memories, f"{load.received / 1e6:,.0f} MB", f"{step:.1f} s", f"{seconds / 60:.0f} min"]
        )
    print(f"{problem.unknowns:,} unknowns; {reading:.0f} s to check the mesh and plan")
    header = ["ranks", "memory of a rank", "`info` predicts", "received in a product", "product", "whole solve"]
    publish(PAGE, "prediction", header, rows)


TABLES = {"runs": runs, "counts": counts, "prediction": prediction}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--probe"]:
        probe(*sys.argv[2:])
    else:
        timed("mom-solve", "warmup")
        for name in sys.argv[1:] or TABLES:
            TABLES[name]()
