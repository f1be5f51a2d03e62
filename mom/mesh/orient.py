"""Which way each cell faces, and which cells part an enclosed region from open space."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mom.mesh.graph import components, signed_components, sort_with_order
from mom.mesh.maps import evaluate, measure, tangents
from mom.mesh.nodes import LOOPS
from mom.mesh.surface import Edges, Mesh
from mom.mesh.vectors import chunks, cross, dot, norm, unit
from mom.runtime.arrays import Array

# A region whose volume is below this times (its area)^1.5 is two coincident sheets.
FLAT_VOLUME = 1e-7
# The least area that the rim of a partition spans, as a part of its own. A hemisphere's spans half.
_PARTITION = 0.6

# Gives the normals of cells at points on them.
Normals = Callable[[Array, Array], Array]


class Orientation(NamedTuple):
    flipped: Array  # (cells,) whether the winding must be reversed
    solid: Array  # (cells,) once it has been
    one_sided: Array  # (cells,) whether it is part of a sheet that cannot be oriented
    buried: Array  # (cells,) whether it juts into a closed body from its wall
    body: Array  # (cells,) a label shared by those that current can pass between
    inner: Array  # (cells,) whether it has an enclosed region on both sides


def sides_on(edges: Edges, chosen: Array) -> Array:
    """List the sides that lie on the chosen edges, edge by edge. Each is given as 4 * cell + side."""
    slots = np.flatnonzero(np.append(chosen, False)[edges.of_cells])
    return slots[sort_with_order(edges.of_cells.ravel()[slots])[1]]


def paired_sides(edges: Edges) -> tuple[Array, Array]:
    """The first and the second side on each edge of two cells, numbered as by `sides_on` but found without a sort."""
    on, slots = edges.of_cells.ravel(), np.arange(edges.of_cells.size, dtype=np.int32)
    last, total = np.zeros((2, len(edges.valence) + 1), np.int32)
    np.maximum.at(last, on, slots)
    np.add.at(total, on, slots)
    two = np.flatnonzero(edges.valence == 2)
    return total[two] - last[two], last[two]


def find_bodies(edges: Edges) -> Array:
    """Label each cell with its body, which is all the cells that current can pass between."""
    cells, sides = np.nonzero(edges.of_cells >= 0)
    on = edges.of_cells[cells, sides]
    owner = np.empty(len(edges.valence), int)
    owner[on] = cells
    return components(len(edges.of_cells), cells, owner[on])


def orient(mesh: Mesh, normals: Normals | None = None) -> Orientation:
    """Decide which way each cell should face, by joining cells into sheets and sheets into the walls of regions.

    Give `normals` if some cells are too thin for their own to be trusted."""
    maps, sides, edges = mesh.maps, mesh.sides, mesh.edges
    against = edges.reversed.ravel()
    first, second = paired_sides(edges)
    opposed = against[first] == against[second]
    first, second = first // 4, second // 4
    sheet, flipped = signed_components(len(maps), first, second, opposed)
    twisted = sheet[first[opposed ^ flipped[first] ^ flipped[second]]]

    # Face 2s is the front of sheet s and 2s + 1 its back. They meet round a free edge, or through a twist.
    free = np.concatenate([twisted, sheet[sides_on(edges, edges.valence == 1) // 4]])
    slots, following = _around_junctions(maps, sides, edges, normals)
    leading = 2 * sheet[slots // 4] + (against[slots] ^ flipped[slots // 4])
    region = components(
        2 * (int(sheet.max()) + 1), np.r_[2 * free, leading], np.r_[2 * free + 1, leading[following] ^ 1]
    )
    front, back = region[0::2], region[1::2]

    areas, vector_areas, moments = measure(maps, sides)
    sheet_areas = np.bincount(sheet, areas)
    # Volumes are taken about the middle of each body, so that none is lost to its distance from the origin.
    body = components(len(region), front, back)[front][sheet]
    origins = maps[:, 0, 0]
    middle = np.stack([np.bincount(body, areas * x) / np.bincount(body, areas) for x in origins.T], axis=1)
    cones = (dot(origins - middle[body], vector_areas) + moments) / 3
    behind = np.bincount(sheet, np.where(flipped, -cones, cones))
    volume = np.bincount(region, np.stack([-behind, behind], axis=1).ravel())
    least = FLAT_VOLUME * np.bincount(region, np.repeat(sheet_areas, 2)) ** 1.5
    enclosed, outside = volume > least, volume < -least

    inward = enclosed[front] & outside[back]
    solid = inward | (enclosed[back] & outside[front])
    # Any other sheet faces away from the middle if it bulges, and otherwise as most of it did in the file.
    bulges = abs(behind) > 1e-3 * sheet_areas**1.5
    mostly_flipped = 2 * np.bincount(sheet, flipped) > np.bincount(sheet)
    turn = np.where(solid, inward, np.where(bulges, behind < 0, mostly_flipped))
    # A wall between two enclosed regions is only a partition, unless it wraps round one of them.
    buried = inner = enclosed[front] & enclosed[back]
    if buried.any():
        spanned = norm(np.stack([np.bincount(sheet, np.where(flipped, -x, x)) for x in vector_areas.T], axis=1))
        buried = inner & ((front == back) | (spanned < _PARTITION * sheet_areas))
    one_sided = np.bincount(twisted, minlength=len(solid)) > 0
    return Orientation(flipped ^ turn[sheet], solid[sheet], one_sided[sheet], buried[sheet], body, inner[sheet])


def _around_junctions(maps: Array, sides: Array, edges: Edges, normals: Normals | None) -> tuple[Array, Array]:
    """The sides on junction edges, anticlockwise about each edge, and for each the place of the next one."""
    slots = sides_on(edges, edges.valence > 2)
    if not len(slots):
        return slots, slots
    into_cell, axis = leaving_edges(maps, sides, edges, slots, normals)
    edge = edges.of_cells.ravel()[slots]
    first = np.searchsorted(edge, edge)
    angle = np.arctan2(dot(cross(into_cell[first], into_cell), axis), dot(into_cell[first], into_cell))
    following = first + (np.arange(len(slots)) - first + 1) % edges.valence[edge]
    return slots[np.lexsort((angle, edge))], following


def leaving_edges(
    maps: Array, sides: Array, edges: Edges, slots: Array, normals: Normals | None = None
) -> tuple[Array, Array]:
    """At the middle of each of these sides, the unit vectors into its cell and along its edge."""
    cell, side = np.divmod(slots, 4)
    start, end = LOOPS[sides[cell] - 3, side], LOOPS[sides[cell] - 3, side + 1]
    middles = (start + end)[:, None] / 2
    along_u, along_v = (tangent[:, 0] for tangent in tangents(maps[cell], middles))
    along = unit(along_u * (end - start)[:, :1] + along_v * (end - start)[:, 1:])
    facing = normals(cell, evaluate(maps[cell], middles)[:, 0]) if normals else cross(along_u, along_v)
    into_cell = unit(cross(facing, along))
    return into_cell, np.where(edges.reversed.ravel()[slots, None], -along, along)


def reverse_windings(mesh: Mesh, flipped: Array) -> None:
    """Turn the `flipped` cells over in place, by exchanging u and v. The sides of volume groups follow."""
    edges = mesh.edges
    mesh.groups.side[flipped[mesh.groups.cell]] *= -1
    for sides, corner_order, side_order in ((3, [0, 2, 1, 3], [2, 1, 0, 3]), (4, [0, 3, 2, 1], [3, 2, 1, 0])):
        members = np.flatnonzero(flipped & (mesh.sides == sides))
        for rows in (members[part] for part in chunks(len(members))):
            mesh.cells[rows] = mesh.cells[rows][:, corner_order]
            mesh.maps[rows] = mesh.maps[rows].swapaxes(1, 2)
            edges.of_cells[rows] = edges.of_cells[rows][:, side_order]
            edges.reversed[rows, :sides] = ~edges.reversed[rows][:, side_order[:sides]]
