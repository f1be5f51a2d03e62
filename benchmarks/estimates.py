"""`--estimate-error` beside the true error, for docs/reference/validation.md."""

import time

import numpy as np
from common import INCIDENCE, hertz, publish

import mom
from mom.fmm.directions import Grid
from mom.mesh import shapes
from mom.mesh.refine import split_evenly
from mom.mesh.repair.build import build_mesh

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


def main() -> None:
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


if __name__ == "__main__":
    main()
