"""Measure the tables of docs/reference/performance.md. Usage: speed.py [TABLE]...; with none, all but `largest`."""

import math
import os
import sys
import tempfile

import bodies
import numpy as np
import peers
import stages
import sweeps
from common import ONE_WAVE, Run, decibel_error, hertz, mie_error, publish, rwg_sphere, solve, timed

import mom
from mom.mesh import shapes

PAGE = "reference/performance.md"
WHOLE = ["--symmetry", "none"]  # as most bodies must be solved
IMPORTS = "import numpy, scipy.linalg, scipy.sparse, h5py, meshio, numba, click"


def memory(run: Run) -> str:
    return f"{run.peak / 1e9:.2f} GB ({run.predicted / 1e9:.2f} predicted)"


def rwg_run(unknowns: int, *options: object) -> Run:
    body, k = rwg_sphere(unknowns)
    return solve(body, hertz(k), *ONE_WAVE, "--order", 1, *WHOLE, *options)


def targets() -> None:
    cut, one_metre, rows = ["--monostatic", "--incidence", 90, "0:180:0.5"], hertz(2 * math.pi), []
    box, oblique = shapes.box(3.8, 2.3, 1.5, 0.3, True), [*ONE_WAVE[:3], "--order", 4, "--solver", "lu"]
    cases = [
        ("8λ aircraft of fine triangles", lambda: bodies.aircraft(8, 0.065), cut),
        ("6.5λ inlet with an S-bend", lambda: bodies.inlet(6.5), cut),
        ("5.9λ almond of fine triangles", lambda: shapes.almond(5.9, 0.06), cut),
        ("3.8λ box, one angle, `--solver lu`", lambda: box, oblique),
        ("the same with `--symmetry none`", lambda: box, [*oblique, "--symmetry", "none"]),
    ]
    for job, body, options in cases:
        run = solve(body(), one_metre, *options)
        facts = run.facts
        method = [f"`{facts['solver']}`", str(facts["mirror_planes"]), str(facts["iterations"])]
        product = "" if facts["solver"] == "lu" else f"{1e6 * run.product / facts['unknowns']:.2f} µs"
        rows.append([job, f"{facts['unknowns']:,}", *method, product, f"{run.wall:.1f} s", memory(run)])
        print(*rows[-1], sep="; ", flush=True)
    header = ["job", "unknowns", "solver", "mirror planes", "iterations", "product per unknown", "wall", "peak memory"]
    publish(PAGE, "targets", header, rows)


def jobs() -> None:
    rows = []

    def add(job: str, run: Run, outcome: str) -> None:
        rows.append([job, f"{run.facts['unknowns']:,}", f"{run.wall:.1f} s", memory(run), outcome])
        print(*rows[-1], sep="; ", flush=True)

    run = min((rwg_run(7680, "--formulation", "efie", "--solver", "lu") for _ in range(2)), key=lambda run: run.wall)
    add("2.6λ sphere, RWG, dense EFIE and LU", run, f"the fill takes {run.facts['seconds']['assembly']:.2f} s")

    run = solve(shapes.sphere(1, 0.27, True, 2), hertz(8.3222), *ONE_WAVE, "--order", 3, "--tolerance", 1e-4, *WHOLE)
    add("2.6λ sphere, curved quads, order 3, tolerance 1e-4", run, f"RCS error {mie_error(run.result, True):.3%}")

    run = solve(shapes.sphere(9.6, 0.54, True, 2), 320e6, "--incidence", 90, 0, "--observe", 90, "0:360:0.5", *WHOLE)
    exact = 4 * math.pi * abs(mom.mie_far_field(9.6, 320e6, (90, 0), (90, "0:360:0.5"))) ** 2
    errors = [decibel_error(run.result.rcs[0, 0, n, 0, :, n], 10 * np.log10(exact[n, 0, :, n])) for n in (0, 1)]
    outcome = "{:.3f} dB (VV), {:.3f} dB (HH) from Mie".format(*errors)
    add("20.5λ sphere, curved quads, both polarisations", run, outcome)

    run = solve(shapes.plate(8, 8, 0.1), hertz(2 * math.pi), *ONE_WAVE[:3], "--order", 1, "--solver", "fmm", *WHOLE)
    add("8λ open plate, RWG, EFIE, both polarisations", run, f"{run.facts['iterations']} iterations")

    run = solve(rwg_sphere(60_000)[0], hertz(1.0), *ONE_WAVE, "--order", 1, "--solver", "fmm", *WHOLE)
    add("0.3λ sphere, RWG, FMM", run, f"far-field error {mie_error(run.result):.3%}")

    run = solve(shapes.almond(0.2524, 0.012, True, 2), 10.25e9, "--monostatic", "--incidence", 90, "0:180:0.5")
    add("8.6λ almond at 10.25 GHz, 361 angles, both polarisations", run, f"`{run.facts['solver']}`")

    sound = "--physics", "sound-soft", "--speed", 1500
    run = solve(shapes.sphere(1, 0.04, True, 2), 24_000, *ONE_WAVE[:3], *sound, *WHOLE)
    add("32λ sound-soft sphere, curved quads", run, f"power balance {run.result.power_balance.max():.1e}")

    points, [(kind, quads)] = shapes.box(2.2, 2.2, 8, 0.55, True)
    duct = points, [(kind, quads[points[quads, 2].min(axis=1) < 3.99])]
    run = solve(duct, hertz(2 * math.pi), "--incidence", 20, 10, "--solver", "fmm", *WHOLE)
    outcome = "{iterations} iterations with {preconditioner}".format(**run.facts)
    add("cavity 2.2λ wide and 8λ deep, FMM, both polarisations", run, outcome)

    small, bare = rwg_sphere(480)[0], min(timed(sys.executable, "-c", IMPORTS)[0] for _ in range(3))
    run = min((solve(small, 1e8) for _ in range(3)), key=lambda run: run.wall)
    add("small sphere", run, f"{run.wall / bare:.1f} times the bare imports")
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        run = solve(small, 1e8, env=os.environ | {"NUMBA_CACHE_DIR": first})
        warming = timed("mom-solve", "warmup", "-q", env=os.environ | {"NUMBA_CACHE_DIR": second})[0]
        add("the same, on its very first run", run, f"all of `warmup` takes {warming:.0f} s")
    publish(PAGE, "jobs", ["job", "unknowns", "wall", "peak memory", "outcome"], rows)


def scaling() -> None:
    rows = []
    for unknowns in (10_830, 69_120, 276_480, 1_105_920):
        two, one = (rwg_run(unknowns, "--solver", "fmm", "--threads", threads) for threads in (2, 1))
        size = f"{unknowns:,}", f"{two.facts['wavelengths']:.1f}λ"
        walls = f"{two.wall:.1f} s, {one.wall:.1f} s", f"{1e6 * two.wall / unknowns:.0f} µs"
        products = f"{two.product:.3f} s, {one.product:.3f} s", str(two.facts["iterations"])
        memories = f"{two.peak / unknowns / 1e3:.1f} kB", memory(two)
        rows.append([*size, *walls, *products, *memories, f"{mie_error(two.result):.2%}"])
        print(*rows[-1], sep="; ", flush=True)
    header = ["unknowns", "across", "wall on 2, 1 threads", "wall per unknown", "product on 2, 1 threads", "iterations"]
    publish(PAGE, "scaling", [*header, "memory per unknown", "peak memory", "far-field error"], rows)


def largest(across: float = 100.0) -> None:
    k = math.pi * across
    run = solve(shapes.sphere(1, 4.0 / k, True, 2), hertz(k), *ONE_WAVE, "--order", 4, "--memory", "20GB", *WHOLE)
    row = [f"{across:g}λ", f"{run.facts['unknowns']:,}", f"{run.wall:.0f} s", str(run.facts["iterations"]), memory(run)]
    row += [f"{run.peak / run.facts['unknowns'] / 1e3:.1f} kB", f"{mie_error(run.result):.3%}"]
    header = ["across", "unknowns", "wall", "iterations", "peak memory", "memory per unknown", "far-field error"]
    publish(PAGE, "largest", header, [row])


TABLES = {
    "targets": targets,
    "jobs": jobs,
    "sweeps": sweeps.measure,
    "scaling": scaling,
    "stages": stages.measure,
    "peers": peers.measure,
    "largest": largest,
}

if __name__ == "__main__":
    timed("mom-solve", "warmup")
    for name in sys.argv[1:] or list(TABLES)[:-1]:
        TABLES[name]()
