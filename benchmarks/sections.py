"""Rewrite the manual's tables of sections: the rules, and the sparse matrix on large contours. Takes three minutes."""

import math
import sys

import numpy as np
from common import hertz, publish, solve
from scipy import special

import mom
from mom.runtime.arrays import Array
from mom.section.read import make_contour

WAVELENGTHS = (250, 500, 1000, 2000, 4000)
INCIDENCE = 20
ANGLES = np.arange(2000) * 2 * math.pi / 2000


def polar(radii: Array | float) -> Array:
    return np.c_[radii * np.cos(ANGLES), radii * np.sin(ANGLES)]


def aerofoil() -> Array:
    x = (1 + np.cos(np.linspace(0, math.pi, 100))) / 2
    y = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    return np.r_[np.c_[x, y], np.c_[x, -y][-2:0:-1]]


CONTOURS = {
    "circle": (polar(1.0), WAVELENGTHS),
    "ellipse, 2:1": (polar(1.0) * [1, 0.5], WAVELENGTHS),
    "star, r = 1 + 0.3 cos 5φ": (polar(1 + 0.3 * np.cos(5 * ANGLES)), WAVELENGTHS),
    "NACA 0012": (aerofoil(), (500, 2000)),
}


def series_error(result: mom.SectionResult, k: float) -> float:
    """The relative error against the exact series on a unit circle, for the worse of the two polarizations."""
    top = int(k + 10 * k ** (1 / 3) + 10)
    n = np.arange(-top, top + 1)
    ratios = np.array([special.jv(n, k) / special.hankel2(n, k), special.jvp(n, k) / special.h2vp(n, k)])
    waves = np.exp(1j * np.outer(n, np.radians(result.phi - INCIDENCE + 180)))
    exact = -np.sqrt(2j / (math.pi * k)) * ratios @ waves
    return float((np.linalg.norm(result.far_field[0, 0] - exact, axis=1) / np.linalg.norm(exact, axis=1)).max())


def rules() -> None:
    k, circle, rows = 30.0, make_contour([polar(1.0)]), []
    for order in (2, 4, 6, 8, 10, "auto"):
        row = [str(order)]
        for tolerance in (1e-3, 1e-6):
            if order == 2 and tolerance < 1e-3:
                row += ["", "", ""]
                continue
            options = {"order": order, "tolerance": tolerance, "solver": "sparse", "incidence": INCIDENCE}
            result = mom.solve_section(circle, hertz(k), **options)
            row += [f"{result.unknowns[0]:,}", f"{result.iterations.max()}", f"{series_error(result, k):.0e}"]
        rows.append(row)
    header = ["order", "nodes for 1e-3", "iterations", "error", "nodes for 1e-6", "iterations", "error"]
    publish("internals/sections.md", "rules", header, rows)


def sparsity() -> None:
    rows, growth, options = [], [], ["--incidence", INCIDENCE, "--solver", "sparse"]
    solve(polar(1.0), hertz(10), *options)  # compiles
    for name, (points, sizes) in CONTOURS.items():
        perimeter, counts = np.hypot(*(points - np.roll(points, 1, axis=0)).T).sum(), []
        for wavelengths in sizes:
            k = 2 * math.pi * wavelengths / perimeter
            run = solve(points, hertz(k), *options)
            result, nodes, entries = run.result, run.facts["unknowns"], run.facts["entries"]
            counts.append((nodes, entries))
            error = f"{series_error(result, k):.0e}" if name == "circle" else ""
            rows.append([name, f"{wavelengths:,}", f"{nodes:,}", f"{entries:,}", f"{entries / nodes**2:.1%}"])
            rows[-1] += [f"{entries / (nodes * math.log2(nodes)):.1f}", f"{result.error_estimate.max():.0e}", error]
            rows[-1] += [f"{run.wall:.1f}", f"{run.peak / 1e6:.0f}"]
            print(*rows[-1], sep="  ", flush=True)
        nodes, entries = np.transpose(counts)
        slopes = [np.polyfit(np.log(nodes), np.log(values), 1)[0] for values in (entries, nodes * np.log(nodes))]
        growth.append([name, *(f"{slope:.2f}" for slope in slopes)])
    header = ["contour", "perimeter, λ", "N", "entries", "of N²", "over N log₂ N", "estimate", "error", "seconds", "MB"]
    publish("reference/performance.md", "sparsity", header, rows)
    header = ["contour", "power of N that fits the entries", "that fits N log N"]
    publish("reference/performance.md", "growth", header, growth)


if __name__ == "__main__":
    for table in (rules, sparsity):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
