"""`--estimate-error` and `--accuracy` beside the true error, for validation.md and accuracy.md in docs/reference/.

The argument `estimates` or `accuracy` makes only that table.
"""

import sys
import time

import numpy as np
from common import INCIDENCE, hertz, publish

import mom
from mom.fmm.directions import Grid
from mom.mesh import shapes
from mom.mesh.refine import split_evenly
from mom.mesh.repair.build import build_mesh
from mom.mesh.surface import Mesh

GRID = Grid(20)
LOOK = {"incidence": INCIDENCE, "observe": (np.degrees(GRID.theta), np.degrees(GRID.phi))}
# The body, k, and the order of the reference solve.
BODIES = {
    "sphere": (shapes.sphere(1, 0.27, True, 3), 8.0, None),
    "large sphere": (shapes.sphere(1, 0.085, True, 3), 28.0, None),
    "box": (shapes.box(2, 1.4, 1, 0.35, True), 5.0, 4),
    "sheet": (shapes.plate(3, 2, 0.25), 5.0, 5),
    "almond": (shapes.almond(1, 0.08, True, 2), 20.0, 4),
}


def norm(field: np.ndarray) -> float:
    return float(np.sqrt((abs(field) ** 2).sum(axis=-1).ravel() @ GRID.weights))


def estimates() -> None:
    rows = []
    for name, (body, k, reference) in BODIES.items():
        mesh, options = build_mesh(*body), {"polarization": "theta", **LOOK}
        if reference is None:
            truth = mom.mie_far_field(1, hertz(k), **LOOK)[0]
        else:
            truth = mom.solve(split_evenly(mesh, 2)[0], hertz(k), order=reference, **options).far_field[0, 0, 0]
        for order in (1, 2, "auto"):
            start = time.perf_counter()
            result = mom.solve(mesh, hertz(k), order=order, estimate_error=True, **options)
            whole, extra = time.perf_counter() - start, result.runs[0]["seconds"]["estimate"]
            error, estimate = norm(result.far_field[0, 0, 0] - truth) / norm(truth), result.error_estimate.item()
            figures = f"{error:.1e}", f"{estimate:.1e}", f"{estimate / error:.2f}"
            times = f"{whole - extra:.2f} s + {extra:.2f} s"
            rows.append([name, str(order), f"{result.unknowns[0]:,}", *figures, times])
    header = ["body", "order", "unknowns", "true error", "estimate", "ratio", "solve + estimate"]
    publish("reference/validation.md", "estimates", header, rows)


def straight_body(name: str, steps: np.ndarray) -> Mesh:
    """A sheet, a box or a box with one end open, whose every edge is divided at these fractions."""
    cell = 1 / (len(steps) - 1)
    points, [(kind, cells)] = shapes.plate(1, 1, cell, True) if name == "sheet" else shapes.box(1, 1, 1, cell, True)
    cells = cells[points[cells, 0].min(axis=1) < 0.499] if name == "cavity" else cells
    points = np.interp(points, np.linspace(-0.5, 0.5, len(steps)), steps - 0.5)
    return build_mesh(points * ([2, 1.2, 0] if name == "sheet" else [1, 0.7, 0.4]), [(kind, cells)])


def decibel_error(result: mom.Result, truth: mom.Result) -> float:
    """The Austin suite's measure of the co-polar backscatter, for the worse polarization."""
    ours, theirs = (each.monostatic_rcs[0] for each in (result, truth))
    ours, theirs = (each.diagonal(0, 1, 2) if each.ndim > 1 else each for each in (ours, theirs))
    floor = 1e-8 * theirs.max(axis=0)
    return float(10 * abs(np.log10(np.maximum(ours, floor) / np.maximum(theirs, floor))).mean(axis=0).max())


def accuracy() -> None:
    rows, near = [], np.array([0, 0.001, 0.006, 0.03, 0.17])
    sound = {"physics": "sound-soft", "speed": 299792458}
    for name, k, theta, physics in (
        ("sheet", 7, 85, {}),
        ("box", 5, 80, {}),
        ("cavity", 5.5, 80, {}),
        ("box", 5, 80, sound),
    ):
        options = {"monostatic": True, "incidence": (theta, "0:90:2"), **physics}
        steps = np.r_[near, 0.39, 0.61, 1 - near[::-1]] if name == "sheet" else np.r_[0, near[2:], 1 - near[:1:-1], 1]
        graded, plain = straight_body(name, steps), straight_body(name, np.array([0, 1.0]))
        truth = mom.solve(graded, hertz(k), order=4 + (name == "sheet"), tolerance=1e-4, solver="lu", **options)
        for asked in (0.3, 0.05):
            result = mom.solve(plain, hertz(k), accuracy=asked, **options)
            figures = f"{result.error_estimate_db.max():.2g}", f"{decibel_error(result, truth):.2g}"
            counts = str(len(result.runs[0]["passes"])), f"{result.unknowns[0]:,}"
            rows.append([f"sound-soft {name}" if physics else name, f"{asked:g}", *figures, *counts])
    header = ["body", "asked, dB", "estimate, dB", "true error, dB", "passes", "unknowns"]
    publish("reference/accuracy.md", "accuracy", header, rows)


if __name__ == "__main__":
    for table in (estimates, accuracy):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
