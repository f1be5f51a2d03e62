"""bempp-cl, NGSolve and fmm3dpy on our spheres. Each runs in a process of its own: peers.py JOB MESH K."""

import json
import math
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

THETA = np.arange(0, 181, 5.0)


def bempp_fill(mesh: str, k: float) -> dict[str, object]:
    import bempp_cl.api as bempp

    def fill(grid: object) -> float:
        rwg, snc = (bempp.function_space(grid, kind, 0) for kind in ("RWG", "SNC"))
        start = time.perf_counter()
        bempp.operators.boundary.maxwell.electric_field(rwg, rwg, snc, k, precision="single").weak_form()
        return time.perf_counter() - start

    fill(bempp.shapes.regular_sphere(1))  # compiles
    saved = np.load(mesh)
    return {"seconds": fill(bempp.Grid(saved["points"].T, saved["cells"].T)), "on": bempp.DEFAULT_DEVICE_INTERFACE}


def fmm3d_product(mesh: str, k: float) -> dict[str, object]:
    """Time the far part of a CFIE product: four densities at three points of each triangle, with gradients."""
    import fmm3dpy

    saved = np.load(mesh)
    points = ((np.eye(3) / 2 + 1 / 6) @ saved["points"][saved["cells"]]).reshape(-1, 3).T
    charges = np.random.default_rng(0).normal(size=(4, points.shape[1])) + 0j
    start = time.perf_counter()
    fmm3dpy.hfmm3d(eps=1e-3, zk=k, sources=points, charges=charges, pg=2, nd=4)
    return {"seconds": time.perf_counter() - start}


def ngsolve_sphere(mesh: str, k: float) -> dict[str, object]:
    """Solve the EFIE on NGSolve's own curved mesh, at our order 4, by dense GMRES. The wave is from +z, E along x."""
    import ngsolve as ng
    from netgen import occ
    from ngsolve.bem import HelmholtzSL
    from ngsolve.krylovspace import GMRes

    ng.SetNumThreads(2)
    with ng.TaskManager():
        surface = ng.Mesh(occ.OCCGeometry(occ.Glue(occ.Sphere((0, 0, 0), 1).faces)).GenerateMesh(maxh=0.45)).Curve(4)
        space = ng.HDivSurface(surface, order=3, RT=True, complex=True)
        u, v = (function.Trace() for function in space.TnT())
        ds = ng.ds(bonus_intorder=1)
        vector = HelmholtzSL(u * ds, k, use_fmm=False) * v * ds
        scalar = HelmholtzSL(ng.div(u) * ds, k, use_fmm=False) * ng.div(v) * ds
        gram = ng.BilinearForm((u * v + ng.div(u) * ng.div(v) / k**2) * ds).Assemble().mat.Inverse(space.FreeDofs())
        wave = ng.LinearForm(ng.exp(-1j * k * ng.z) * v[0] * ng.ds(bonus_intorder=6)).Assemble()
        current = ng.GridFunction(space)
        matrix = k * vector.mat - (1 / k) * scalar.mat
        current.vec.data = GMRes(matrix, wave.vec, pre=gram, reltol=1e-4, maxsteps=400, printrates=False)
        rcs = []
        for sine, cosine in zip(np.sin(np.radians(THETA)), np.cos(np.radians(THETA)), strict=True):
            radiated = (cosine * current[0] - sine * current[2]) * ng.exp(-1j * k * (sine * ng.x + cosine * ng.z))
            rcs.append(k**2 * abs(ng.Integrate(radiated, surface, ng.BND, order=14)) ** 2 / (4 * math.pi))
    return {"rcs": rcs, "unknowns": space.ndof}


def with_opencl() -> dict[str, str]:
    """The environment in which bempp-cl finds its fastest backend, Intel's OpenCL, whose wheel does not register it."""
    folder = Path(sys.prefix, "lib")
    if not (folder / "libintelocl.so").exists():
        return dict(os.environ)
    return os.environ | {"OCL_ICD_FILENAMES": str(folder / "libintelocl.so"), "LD_LIBRARY_PATH": str(folder)}


def measure() -> None:
    from common import ONE_WAVE, hertz, publish, rwg_sphere, solve, timed

    import mom
    from mom.mesh import shapes

    def peer(job: str, unknowns: int) -> dict:
        (points, [(_, cells)]), k = rwg_sphere(unknowns)
        with tempfile.TemporaryDirectory() as folder:
            np.savez(mesh := Path(folder, "mesh.npz"), points=points, cells=cells)
            wall, printed = timed(sys.executable, __file__, job, mesh, k, env=with_opencl() if job == "bempp" else None)
        return json.loads(printed.splitlines()[-1]) | {"wall": wall}

    body, k = rwg_sphere(7680)
    ours = solve(body, hertz(k), "--order", 1, "--formulation", "efie", "--solver", "gmres")
    theirs = peer("bempp", 7680)
    fill = f"{ours.facts['seconds']['assembly']:.2f} s"
    rows = [["dense EFIE fill, 7,680 unknowns", f"bempp-cl ({theirs['on']})", f"{theirs['seconds']:.1f} s", fill]]

    exact = 4 * math.pi * abs(mom.mie_far_field(1, hertz(k), observe=(THETA, 0))[0, :, 0, 0]) ** 2
    options = ["--polarization", "theta", "--observe", "0:180:5", 0, "--order", 3, "--tolerance", 1e-4]
    ours, theirs = solve(shapes.sphere(1, 0.27, True, 2), hertz(k), *options), peer("ngsolve", 7680)
    outcomes = [
        f"{wall:.1f} s for {np.linalg.norm(rcs - exact) / np.linalg.norm(exact):.3%}"
        for wall, rcs in [(theirs["wall"], theirs["rcs"]), (ours.wall, ours.result.rcs[0, 0, 0, :, 0, 0])]
    ]
    rows.append(["RCS of a 2.6λ sphere, whole process", "NGSolve", *outcomes])

    body, k = rwg_sphere(69_120)
    ours, theirs = solve(body, hertz(k), *ONE_WAVE, "--order", 1, "--threads", 1), peer("fmm3d", 69_120)
    times = f"{theirs['seconds']:.1f} s", f"{ours.product:.2f} s"
    rows.append(["one product, 69,120 unknowns, one thread", "fmm3dpy", *times])
    publish("reference/performance.md", "peers", ["job", "peer", "its time", "mom-solve"], rows)


if __name__ == "__main__":
    job = {"bempp": bempp_fill, "fmm3d": fmm3d_product, "ngsolve": ngsolve_sphere}[sys.argv[1]]
    print("\n" + json.dumps(job(sys.argv[2], float(sys.argv[3]))))
