"""What a solve would count and hold, judged before anything is assembled."""

import math
from typing import NamedTuple, cast

import numpy as np

from mom.basis.space import Cells, assign_elements, count_unknowns
from mom.fmm.directions import unit_vectors
from mom.fmm.groups import compact_groups, pair_directions, radius_of
from mom.fmm.tree import interactions
from mom.fmm.tuning import tuned_tree, tunings_for
from mom.mesh.body import Body
from mom.physics.base import Physics
from mom.problem.problem import Problem
from mom.problem.settings import Settings
from mom.runtime.arrays import Array, groups, morton_codes
from mom.singular.degrees import needed_clearances, own_extras

BASIS_COPIES = 10  # of a sweep's basis that are held at once
_KRYLOV_BYTES = 1.5e9  # for the Krylov space of a few waves
_SAMPLED_CELLS = 40
_CROWDED_CELLS = 15  # in a box of λ/5; RWG's usual λ/10 puts 7 there


class CellCounts(NamedTuple):
    """What each cell adds to the problem's size."""

    points: Array  # of its own rule
    unknowns: Array  # with half of those that it shares
    reaches: Array  # within which other cells are near


class RegionSize(NamedTuple):
    """One region, sized as if it were a conductor at its own wavenumber."""

    problem: Problem
    counts: CellCounts
    matrices: float  # of near blocks
    passes: int  # through the FMM for each vector
    entries: float  # that it integrates for each one of the system's matrix


def region_sizes(problem: Problem, counts: CellCounts) -> list[RegionSize]:
    """`counts` are those of the whole problem."""
    found, projected = [], problem.projected
    for part in problem.physics.parts(problem.body, problem.k, problem.orders):
        own, matrices = problem, 1 + min(1, 2 * part.magnetic)
        if part.body is not problem.body:
            unknowns = count_unknowns(part.body.mesh, part.orders)
            own = problem._replace(body=part.body, k=cast(float, part.k), orders=part.orders, unknowns=unknowns)
        entries = matrices * (own.unknowns / problem.unknowns) ** 2 / (1 + part.grounded)
        counted = counts if own is problem else count_by_cell(own)
        found.append(RegionSize(own, counted, matrices + projected, 1 + bool(part.magnetic) + projected, entries))
    return found


def count_by_cell(problem: Problem, currents: Array | float = 1) -> CellCounts:
    mesh, measures, tolerance = problem.body.mesh, problem.body.measures, problem.tolerance
    cells = Cells(mesh, measures, *assign_elements(mesh, problem.orders, problem.physics.scalar))
    extras = own_extras(cells, problem.k, tolerance)
    points = np.empty(len(extras), np.int64)
    for (element, extra), own in groups(cells.element_of, extras):
        points[own] = len(cells.elements[element].rule(extra).u)
    shared = problem.physics.footprint.shared
    sizes = np.array([element.size - sum(element.orders) * element.sides * shared for element in cells.elements])
    unknowns = sizes[cells.element_of] * currents
    unknowns = unknowns * (problem.unknowns / unknowns.sum())
    clearances = needed_clearances(cells, extras, tolerance, problem.k if problem.dyadic else None)
    return CellCounts(points, unknowns, clearances * measures.radii)


def near_entries(problem: Problem, counts: CellCounts) -> float:
    """The number of entries in the sparse correction, as judged from a few cells."""
    shares, reach, measures = counts.unknowns, counts.reaches, problem.body.measures
    evenly = (np.arange(_SAMPLED_CELLS) + 0.5) * problem.unknowns / _SAMPLED_CELLS
    # Only a slab across the body's longest axis need be searched.
    along = max(measures.centres.T, key=np.ptp).copy()
    furthest, rows = 1.01 * (reach.max() + measures.radii.max()), []
    for cell in np.searchsorted(np.cumsum(shares), evenly):
        slab = np.flatnonzero(abs(along - along[cell]) < furthest)
        squares = sum(axis**2 for axis in (measures.centres.take(slab, axis=0) - measures.centres[cell]).T)
        limits = np.maximum(reach[slab] + measures.radii[cell], reach[cell] + measures.radii[slab])
        rows.append(shares[slab[squares < limits**2]].sum())
    return problem.unknowns * min(problem.physics.footprint.fringe * float(np.mean(rows)), problem.unknowns)


def is_crowded(body: Body, k: float) -> bool:
    """Whether the smallest boxes that plane waves can serve hold so many cells that direct sums dominate."""
    centres = body.measures.centres
    cubes = np.minimum((centres - [axis.min() for axis in centres.T]) * (5 * k / (2 * math.pi)), 2**21 - 1)
    counts = np.unique(morton_codes(cubes), return_counts=True)[1]
    return bool(counts @ counts > _CROWDED_CELLS * len(centres))


def leaf_entries(problem: Problem, counts: CellCounts) -> float:
    """The number of entries in the FMM's stored blocks, from a tree in which each cell's points lie at its centre."""
    measures, tuning = problem.body.measures, tunings_for(problem.tolerance)[0]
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
    """The rank of that many consecutive right-hand sides. The body can tell only so many directions apart."""
    radius, settings = problem.k * problem.body.extent / 2, problem.settings

    def along(arc: float) -> float:
        return 4 + (radius + 3 * radius ** (1 / 3)) * arc / math.pi

    resolved = math.prod(
        min(len(set(angles)), along(min(math.radians(max(angles) - min(angles)), 2 * math.pi)))
        for angles in settings.incidence
    )
    if settings.paired:  # a table may be a track, which fills little of the grid around it
        steps = np.diff(unit_vectors(*np.radians(settings.incidence_angles))[0], axis=0)
        resolved = min(resolved, settings.incidences, along(float(np.linalg.norm(steps, axis=1).sum())))
    # A portion spans only its share of the angles, but has the same margins.
    whole = resolved * settings.waves / settings.incidences
    return min(waves, whole * (waves / settings.waves) ** 0.7, problem.unknowns)


def waves_at_a_time(problem: Problem) -> int:
    """How many waves share one basis: all of them, unless it would take over a quarter of the memory."""
    waves, most = problem.settings.waves, problem.available / 4 / (BASIS_COPIES * _vector_bytes(problem))
    while waves > 2 and (sweep_rank(problem, waves) > most or waves * sweep_rank(problem, waves) > 2e7):
        waves = math.ceil(waves / 2)
    return waves


def basis_vectors(problem: Problem) -> int:
    """How many vectors GMRES holds before it restarts."""
    vector = _vector_bytes(problem)
    wanted = max(min(_KRYLOV_BYTES / vector, 3000), min(20 * sweep_rank(problem, waves_at_a_time(problem)), 5000))
    return int(max(60, min(wanted, problem.available / 6 / vector)))


def _vector_bytes(problem: Problem) -> float:
    return problem.unknowns * problem.itemsize / problem.ranks


def result_bytes(settings: Settings, physics: Physics, cells: int, unknowns: int) -> float:
    """The memory of one frequency's result."""
    directions = math.prod(map(len, settings.observe)) if settings.observe else 0
    near = 0 if settings.points is None else 340 * len(settings.points) + 50 * unknowns
    currents = float(np.dot(physics.footprint.current_bytes, (cells, unknowns)))
    return settings.waves * (200.0 + 48 * directions + near + settings.currents * currents)


def group_radii(problem: Problem) -> Array:
    """The radius of each group of parts that is radiated about its own centre, with the images in any ground."""
    centres, ground = problem.body.measures.centres, problem.physics.ground
    if ground is not None:
        centres = np.r_[centres, centres * [1, 1, -1] + [0, 0, 2 * ground]]
    return np.array([radius_of(np.asfortranarray(centres[group])) for group in compact_groups(centres, problem.k)])


def far_field_bytes(problem: Problem, patterns: float) -> float:
    """The memory for radiating that many patterns. It grows with each group's extent, however few its unknowns."""
    settings, sizes = problem.settings, problem.k * group_radii(problem)
    degrees = sizes + 2 * (3 - math.log10(settings.tolerance)) ** (2 / 3) * np.cbrt(sizes)
    observed = math.prod(map(len, settings.observe)) if settings.observe else 0
    between = 16 * (pair_directions(degrees) + (len(sizes) - 1) * observed)
    # Each rank of a team radiates its own cells, which span less, but the power takes one whole pattern.
    each = (1000 + 64 * patterns) * min(1, 6 / problem.ranks) + 150 * (problem.ranks > 1)
    return float(2 * degrees @ degrees) * each + between
