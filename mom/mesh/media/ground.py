"""Standing a mesh on the ground, and finding where it touches."""

from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.defects.survey import SIX_DIGITS
from mom.mesh.draft import closed_loops
from mom.mesh.maps import INTERIOR, bends_of_maps, evaluate, measure, polynomial_maps
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.refine import side_lengths
from mom.mesh.repair.weld import LOCAL_LIMIT, SEAM
from mom.mesh.summary import bounds
from mom.mesh.surface import Mesh
from mom.mesh.vectors import extent, norm
from mom.mesh.wording import place, places
from mom.runtime.arrays import Array

_NARROW = 0.02  # of a cell's length, as for a gap between cells at high orders
_DIP = 1e-4  # of its length, by which a curved cell that is tangent to the ground may miss its true shape


class Footing(NamedTuple):
    """What lies in the ground, as flags."""

    edges: Array
    cells: Array


def rounding_at(height: float, size: float) -> float:
    """How far from the ground the rounding of a file may leave a point that is on it."""
    return max(SEAM * size, SIX_DIGITS * abs(height))


def grounded(mesh: Mesh, height: float | None) -> tuple[Mesh, Footing]:
    """Put exactly on any ground whatever is within rounding of it. A body that reaches below it is refused."""
    footing = Footing(np.zeros(len(mesh.edges.valence), bool), np.zeros(len(mesh.cells), bool))
    if height is None:
        return mesh, footing
    lengths, rounding = side_lengths(mesh), rounding_at(height, extent(mesh.vertices))
    # A node never moves by much of an edge that rises from it, so no cell is flattened.
    ends = mesh.edges.vertices
    reach = np.full(len(mesh.vertices), np.inf)
    np.minimum.at(reach, ends, 100 * LOCAL_LIMIT * norm(np.diff(mesh.vertices[ends], axis=1)))
    on_ground = abs(mesh.vertices[:, 2] - height) <= np.minimum(reach, rounding)
    vertices, maps = mesh.vertices.copy(), mesh.maps.copy()
    vertices[on_ground, 2] = height
    if len(near := np.flatnonzero(np.append(on_ground, False)[mesh.cells].any(axis=1))):
        bends, edges = bends_of_maps(mesh.maps[near], mesh.sides[near]), mesh.edges.of_cells[near]
        bends[norm(bends) < 1e-11 * lengths[near].max(axis=1, keepdims=True)] = 0
        level = abs(bends[..., 2]) <= 8 * rounding  # a bend is some four times what it moves the cell by
        footing.edges[:] = on_ground[ends].all(axis=1)
        footing.edges[edges[(edges >= 0) & ~(level[:, :4] & level[:, 4:8])]] = False
        flat = np.append(footing.edges, True)[edges]
        footing.cells[near] = flat.all(axis=1) & (abs(bends[:, INTERIOR, 2]) <= 64 * rounding).all(axis=1)
        bends[..., 2] *= ~np.c_[flat, flat, np.repeat(footing.cells[near, None], 4, axis=1)]
        size = maps.shape[1]
        remade = polynomial_maps(vertices, mesh.cells[near], bends if size > 2 else None)[:, :size, :size]
        maps[near] = 0
        maps[near, : remade.shape[1], : remade.shape[1]] = remade
    mesh = mesh.annotated(vertices=vertices, maps=maps)
    lowest = bounds(mesh)[0, 2]
    if vertices[:, 2].min() < height or lowest < height - max(rounding, _DIP * lengths.max()):
        points = _lowest_points(mesh, np.arange(len(mesh.cells)))
        raise InputError(
            f"The body reaches below the ground at z = {height:.6g} m, down to z = {lowest:.6g} m near "
            f"{place(points[points[:, 2].argmin()])}: lower --ground, or cut the body off at that height."
        )
    if footing.cells.all():
        raise InputError("Every cell lies in the ground, so nothing scatters: lower --ground.")
    return mesh, footing


def _lowest_points(mesh: Mesh, cells: Array) -> Array:
    """The lowest of a few points on each of these cells."""
    found, steps = np.empty((len(cells), 3)), 1 if mesh.maps.shape[1] == 2 else 6
    for sides in CORNERS:
        own = mesh.sides[cells] == sides
        points = evaluate(mesh.maps[cells[own]], lattice(sides, steps) / steps)
        found[own] = points[np.arange(len(points)), points[..., 2].argmin(axis=1)]
    return found


def ground_warnings(mesh: Mesh, height: float, footing: Footing, conducting: Array) -> list[str]:
    """Warn where `conducting` cells touch the ground at a point, or face it across a gap too narrow for them."""
    cells = np.flatnonzero(conducting)
    corners, warnings = closed_loops(mesh.cells[cells]), []
    touching = mesh.vertices[:, 2] == height
    standing = np.append(footing.edges, False)[mesh.edges.of_cells[cells]]
    tips = np.setdiff1d(corners[touching[corners]], mesh.edges.vertices[mesh.edges.of_cells[cells][standing]])
    if len(tips):
        warnings.append(
            f"The body touches the ground only at a point, where no current crosses, {places(mesh.vertices[tips])}; "
            "let it stand on an edge, or lift it."
        )
    # Cells beside a contact rise from nothing, which is no gap.
    beside = np.zeros(len(touching), bool)
    beside[corners[touching[corners].any(axis=1)]] = True
    cells = cells[~beside[corners].any(axis=1)]
    lowest, lengths = _lowest_points(mesh, cells), side_lengths(mesh)[cells].max(axis=1)
    areas, vector_areas, _ = measure(mesh.maps[cells], mesh.sides[cells])
    facing = np.where(mesh.solid[cells], -vector_areas[:, 2], abs(vector_areas[:, 2])) > 0.7 * areas
    gaps = (lowest[:, 2] - height).clip(0)
    if (narrow := facing & (gaps < _NARROW * np.minimum(lengths, 20 * areas / lengths))).any():
        warnings.append(
            f"The gap to the ground is as narrow as {gaps[narrow].min():.2g} m, under cells up to "
            f"{lengths[narrow].max():.2g} m long, {places(lowest[narrow])}. If the body should stand on the ground, "
            "correct --ground; if not, mesh it more finely there, or check the answer with --accuracy."
        )
    return warnings
