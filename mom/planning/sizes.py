"""What a solve would count and hold, judged before anything is assembled."""

import math
from typing import NamedTuple

import numpy as np

from mom.basis.space import Cells, assign_elements
from mom.fmm.tree import interactions
from mom.fmm.tuning import tuned_tree, tunings_for
from mom.linalg.clusters import bisect, cluster_counts
from mom.mesh.body import Body
from mom.mesh.draft import closed_loops
from mom.mesh.mirrors import Mirrors
from mom.mesh.vectors import cross, unit
from mom.planning.settings import Settings
from mom.runtime.arrays import Array, groups, morton_codes
from mom.singular.degrees import needed_clearances, own_extras

_SAMPLED_CELLS = 40
_WALLS = 2000  # the cells that those look at
_ENCLOSED = 0.7  # of a wall's view
_FRINGE = 1.3  # a near cell's unknowns, with those that it shares, over its own part of them
_CROWDED_CELLS = 15  # in a box of λ/5; RWG's usual λ/10 puts 7 there
_CUT_ROWS, _WAVE_UNKNOWNS = 2.25, 9.0  # the second for each square wavelength


class Problem(NamedTuple):
    """What the costs depend on."""

    body: Body
    settings: Settings
    k: float
    orders: Array
    unknowns: int
    magnetic_weight: float  # the mean of the MFIE's, against the EFIE's
    itemsize: int
    rough_itemsize: int  # of the compressed LU and the near blocks' inverses, which need only a few digits
    operators: int  # two when the potentials are kept apart
    mirrors: Mirrors
    available: int  # bytes of memory
    dyadic: bool = False  # the FMM's form
    stored: bool = False  # whether the FMM keeps its direct sums as blocks


class CellCounts(NamedTuple):
    """Of each cell."""

    points: Array  # of its own rule
    unknowns: Array  # with half of those that it shares
    reaches: Array  # within which other cells are near


def count_by_cell(problem: Problem) -> CellCounts:
    (mesh, measures, *_), tolerance = problem.body, problem.settings.tolerance
    cells = Cells(mesh, measures, *assign_elements(mesh, problem.orders, problem.settings.sound))
    extras = own_extras(cells, problem.k, tolerance)
    points = np.empty(len(extras), np.int64)
    for (element, extra), own in groups(cells.element_of, extras):
        points[own] = len(cells.elements[element].rule(extra).u)
    shared = 0 if cells.scalar else 1 / 4  # half of the functions on each side
    sizes = np.array([element.size - sum(element.orders) * element.sides * shared for element in cells.elements])
    unknowns = sizes[cells.element_of] * (problem.unknowns / sizes[cells.element_of].sum())
    clearances = needed_clearances(cells, extras, tolerance, problem.k if problem.dyadic else None)
    return CellCounts(points, unknowns, clearances * measures.radii)


def near_entries(problem: Problem, counts: CellCounts) -> float:
    """Of the sparse correction, as judged from a few cells."""
    (_, shares, reach), measures = counts, problem.body.measures
    evenly = (np.arange(_SAMPLED_CELLS) + 0.5) * problem.unknowns / _SAMPLED_CELLS
    centres, rows = np.ascontiguousarray(measures.centres.T), []
    for cell in np.searchsorted(np.cumsum(shares), evenly):
        squares = sum((axis - axis[cell]) ** 2 for axis in centres)
        rows.append(shares[squares < np.maximum(reach + measures.radii[cell], reach[cell] + measures.radii) ** 2].sum())
    return problem.unknowns * min((1 if problem.settings.sound else _FRINGE) * float(np.mean(rows)), problem.unknowns)


def is_crowded(body: Body, k: float) -> bool:
    """Whether the smallest boxes that plane waves can serve hold so many cells that direct sums dominate."""
    centres = body.measures.centres
    cubes = np.minimum((centres - centres.min(axis=0)) * (5 * k / (2 * math.pi)), 2**21 - 1)
    counts = np.unique(morton_codes(cubes), return_counts=True)[1]
    return bool(counts @ counts > _CROWDED_CELLS * len(centres))


def cavity_area(body: Body) -> float:
    """Of the walls that see almost nothing but the body, as judged from a few cells."""
    mesh, (centres, areas, *_) = body.mesh, body.measures
    totals = np.cumsum(areas)
    eyes, walls = (np.searchsorted(totals, (np.arange(n) + 0.5) * totals[-1] / n) for n in (_SAMPLED_CELLS, _WALLS))
    walls, counts = np.unique(walls, return_counts=True)

    def normals(cells: Array) -> Array:
        a, b, c, d = mesh.vertices[closed_loops(mesh.cells[cells]).T]
        return unit(cross(c - a, d - b))

    lines, sizes = centres[walls] - centres[eyes, None], counts * totals[-1] / _WALLS
    squares = (lines**2).sum(axis=2) + sizes / math.pi
    ahead, facing = np.einsum("ewx,ex->ew", lines, normals(eyes)), -np.einsum("ewx,wx->ew", lines, normals(walls))
    views = ahead * np.where(mesh.solid[walls], np.maximum(facing, 0), abs(facing)) * sizes / (math.pi * squares**2)
    front, back = np.maximum(views, 0).sum(axis=1), np.maximum(-views, 0).sum(axis=1) * ~mesh.solid[eyes]
    return float(totals[-1] * np.mean(np.maximum(front, back) > _ENCLOSED))


def leaf_entries(problem: Problem, counts: CellCounts) -> float:
    """Of the FMM's stored blocks, from a tree in which each cell's points lie at its centre."""
    measures, tuning = problem.body.measures, tunings_for(problem.settings.tolerance)[0]
    cells, spacing = np.repeat(np.arange(len(counts.points)), counts.points), np.median(measures.areas / counts.points)
    tree = tuned_tree(measures.centres[cells], math.sqrt(spacing), problem.k, False, tuning, stored=True)
    lists, cells = interactions(tree, tuning.separation, 0)[1], cells[tree.order]
    totals = [
        np.r_[0, np.cumsum(values[cells] / counts.points[cells])] for values in (counts.unknowns, counts.points**0)
    ]
    own = [np.diff(total[lists.leaves]).ravel() for total in totals]
    around = [np.add.reduceat(np.diff(total[lists.sources]).ravel(), lists.starts[:-1]) for total in totals]
    # Cells on a box's faces have points on both sides, and bring all of their unknowns to both.
    rows, columns = (np.minimum(n * (1 + 1.2 / np.sqrt(m)) ** 2, problem.unknowns) for n, m in (own, around))
    return float(rows @ columns)


def sweep_rank(problem: Problem, waves: float) -> float:
    """Of that many consecutive right-hand sides: the body can tell only so many directions apart."""
    radius, settings = problem.k * problem.body.extent / 2, problem.settings
    resolved = [
        min(
            len(angles),
            4 + (radius + 3 * radius ** (1 / 3)) * min(math.radians(max(angles) - min(angles)), 2 * math.pi) / math.pi,
        )
        for angles in settings.incidence
    ]
    # A portion spans only its share of the angles, but has the same margins.
    whole = math.prod(resolved) * settings.waves / settings.incidences
    return min(waves, whole * (waves / settings.waves) ** 0.7, problem.unknowns)


def skeleton_sizes(problem: Problem, counts: CellCounts) -> list[tuple[int, float]]:
    """For each level of the compressed LU, its clusters and the unknowns that it leaves.

    A skeleton holds a few rows of unknowns along the cuts around its cluster, and those that the cluster's radiation
    takes. The factors are fitted to plates, spheres, ducts and the Austin suite's bodies.
    """
    (mesh, measures, *_), mirrors = problem.body, problem.mirrors
    size = problem.unknowns // len(mirrors.cells)
    if not (levels := cluster_counts(size)):
        return []
    heights = (measures.centres - mirrors.centre) @ mirrors.normals.T
    sector, labels = np.flatnonzero((heights >= -measures.radii[:, None] / 100).all(axis=1)), np.full(len(heights), -1)
    for label, cells in enumerate(bisect(measures.centres[sector], levels[0], counts.unknowns[sector])):
        labels[sector[cells]] = label
    present = mesh.edges.of_cells >= 0
    edges, cells = mesh.edges.of_cells[present], np.nonzero(present)[0]
    along = problem.orders[:, [0, 1, 0, 1]][present] * (labels[cells] >= 0)
    waves = measures.areas[sector].sum() * (problem.k / (2 * math.pi)) ** 2 / (1 + problem.settings.sound)
    found: list[tuple[int, float]] = []
    for clusters in levels:
        own = labels[cells] // (levels[0] // clusters)
        cut = along @ (np.bincount(edges, own)[edges] != own * mesh.edges.valence[edges])
        size = min(size, (_CUT_ROWS * cut + _WAVE_UNKNOWNS * waves) * compression_error(problem) ** -0.22)
        found.append((clusters, size))
    return found


def compression_error(problem: Problem) -> float:
    """What the compressed LU may drop, so that GMRES then takes about three steps.

    On a fine mesh, smooth currents need more than the entries' sizes suggest; so does the EFIE, which resonates.
    """
    spacing = math.sqrt(2 * problem.body.measures.areas.sum() / problem.unknowns)
    damping = 0.35 + 0.65 * min(1.0, 10 * problem.magnetic_weight)
    error = np.clip(3 * (problem.k * spacing) ** 1.25, 0.25, 2) * damping
    return float(error * (problem.settings.tolerance / 1e-3) ** 0.15)
