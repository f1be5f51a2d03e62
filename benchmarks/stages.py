"""One sum over points by the single-stage FMM (N^1.5), with windows (N^(4/3)), and multilevel (N log N)."""

import math
import time

import numpy as np
from common import publish

from mom.fmm.form import Form
from mom.fmm.sums import PointSums
from mom.fmm.top import Top, choose_top, top_cost
from mom.fmm.tree import Tree, build_tree
from mom.fmm.tuning import tuned_tree, tunings_for
from mom.kernels.layout import SOURCES
from mom.runtime import parallel
from mom.runtime.arrays import Array

K, DENSITY = 2 * math.pi, 100  # points per square wavelength, as at order 4
TUNING = tunings_for(1e-3)[0]


def sphere(across: float) -> Array:
    points = np.random.default_rng(0).normal(size=(int(DENSITY * math.pi * across**2), 3))
    return across / 2 * points / np.linalg.norm(points, axis=1, keepdims=True)


def strip(length: float) -> Array:
    return np.random.default_rng(0).uniform(0, 1, (int(DENSITY * length), 3)) * [length, 1, 0]


def swarm(count: int, room: float) -> Array:
    centres = np.random.default_rng(1).uniform(0, room, (count, 1, 3))
    return (centres + sphere(2)).reshape(-1, 3)


def seconds(tree: Tree, top: Top) -> float:
    sums = PointSums(tree, Form(K, True, True), TUNING, np.dtype(np.float32), top)
    sources, floors = np.ones((SOURCES, 2, len(tree.order)), np.float32), np.full(len(tree.order), 1e-4, np.float32)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        sums.fields(sources, floors)
        times.append(time.perf_counter() - start)
    return min(times)


def single_stage(points: Array, windowed: bool) -> float:
    """With the box size and window that the cost model likes best."""
    options = []
    for side in 2 ** np.arange(-0.5, 4, 0.5):
        tree = build_tree(points, side, side, 0)
        leaves, grid = tree.levels[-1], TUNING.grid(K, side)
        for window in TUNING.windows(K, side) if windowed else [None]:
            per_point = 40 * len(points) / len(leaves.cubes) + 3 * (window.grid if window else grid).size
            cost = len(points) * per_point + top_cost(leaves, K, grid, window)[0]
            options.append((cost, tree, Top(len(tree.levels) - 1, window)))
    return seconds(*min(options, key=lambda option: option[0])[1:])


def measure() -> None:
    rows, spheres = [], []
    bodies = {f"{n}λ sphere": sphere(n) for n in (8, 16, 32, 48)}
    bodies |= {"500λ strip": strip(500), "100 balls of 2λ in a 100λ cube": swarm(100, 100)}
    with parallel.limit_threads(2):
        for name, points in bodies.items():
            tree = tuned_tree(points, DENSITY**-0.5, K, True, TUNING)
            plain, chosen = choose_top(tree, K, TUNING, windows=False), choose_top(tree, K, TUNING)
            # One stage would need a translator for every pair of the balls' boxes.
            times = [math.nan if "balls" in name else single_stage(points, windowed) for windowed in (False, True)]
            times += [seconds(tree, plain), seconds(tree, chosen) if chosen.window else math.nan]
            spheres += [[len(points), *times[:3]]] * ("sphere" in name)
            rows.append([name, f"{len(points):,}", *("" if math.isnan(each) else f"{each:.3f} s" for each in times)])
            print(*rows[-1], sep="; ", flush=True)
    logarithms = np.log(spheres)
    rows.append(
        [
            "growth on the spheres",
            "N",
            *(f"N^{x:.2f}" for x in np.polyfit(logarithms[:, 0], logarithms[:, 1:], 1)[0]),
            "",
        ]
    )
    header = ["body", "points", "single stage", "single stage, windowed", "multilevel", "multilevel, windowed top"]
    publish("internals/methods.md", "stages", header, rows)
