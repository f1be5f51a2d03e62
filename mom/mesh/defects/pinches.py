"""Where cells touch only at a point. Current crosses edges, so the solver takes them to be apart."""

import numpy as np

from mom.mesh.boxes import NO_GROUP
from mom.mesh.defects.contact import offsets_to
from mom.mesh.defects.facets import Facets
from mom.mesh.draft import closed_loops
from mom.mesh.graph import components, sort_with_order
from mom.mesh.vectors import cross, dot, norm
from mom.runtime.arrays import Array


def find_pinches(facets: Facets, examined: Array) -> Array:
    """Find the nodes of the `examined` cells round which the cells fall into fans that share no edge."""
    cells, edges, chart = facets.cells, facets.edges, facets.boxes.group
    # A node inside one chart has a single ring of cells.
    seen, doubtful = np.empty(len(facets.points) + 1, chart.dtype), np.zeros(len(facets.points) + 1, bool)
    seen[cells] = chart[:, None]
    doubtful[cells[seen[cells] != chart[:, None]]] = True
    doubtful[cells[chart == NO_GROUP]] = True
    doubtful[-1] = False
    cell, corner = np.divmod(np.flatnonzero(doubtful[cells]), 4)
    # So has one on a solid body whose cells all face about the same way.
    node = cells[cell, corner]
    seen[node] = cell
    unlike = dot(facets.normals.take(cell, axis=0), facets.normals.take(seen[node], axis=0)) < 0.5
    doubtful[:] = False
    doubtful[node[unlike | ~facets.solid[cell]]] = True
    cell, corner = cell[doubtful[node]], corner[doubtful[node]]
    before = np.where(corner > 0, corner - 1, np.where(cells[cell, 3] < 0, 2, 3))
    node, sides = cells[cell, corner], edges.of_cells[cell, np.stack([corner, before])]
    # Corners are linked if they are at the same end of one edge.
    ends, order = sort_with_order((2 * sides + (edges.vertices[sides, 1] == node)).ravel())
    links, order = np.flatnonzero(np.diff(ends) == 0), order % max(len(node), 1)
    ring = components(len(node), order[links], order[links + 1])
    one_ring = np.empty(len(doubtful), int)
    one_ring[node] = ring
    pinched = np.intersect1d(node[one_ring[node] != ring], node[examined[cell]])
    return facets.points[pinched]


def touching_points(facets: Facets, first: Array, second: Array) -> tuple[Array, Array]:
    """Find the pairs in which a corner of one cell lies on the other or two sides cross, as rows and places."""
    loops = [closed_loops(facets.cells.take(cells, axis=0)).T for cells in (first, second)]
    slack = np.minimum(*(facets.slack[loop].min(axis=0) for loop in loops))
    corners = [facets.points.take(loop, axis=0) for loop in loops]
    rows, points = [first[:0]], [facets.points[:0]]
    meeting = np.ones(len(first), bool)
    for host, own, guest in (first, *corners), (second, *corners[::-1]):
        normals = facets.normals[host]
        thickness = facets.warps[host] + slack
        heights = dot(guest - own[0], normals)
        meeting &= (heights.min(axis=0) <= thickness) & (heights.max(axis=0) >= -thickness)
        within = ((guest >= own.min(axis=0) - slack[:, None]) & (guest <= own.max(axis=0) + slack[:, None])).all(axis=2)
        corner, pair = np.nonzero(within & (abs(heights) <= thickness))
        part, nodes = facets.triangles(host[pair])
        pair, tips = pair[part], guest[corner[part], pair[part]]
        on = norm(offsets_to(facets.points[nodes], tips)) <= slack[pair]
        rows.append(pair[on])
        points.append(tips[on])
    # Sides in one plane that cross belong to cells that overlap.
    pair = np.flatnonzero(meeting & (norm(cross(facets.normals[first], facets.normals[second])) > 0.01))
    starts, others = corners[0][:, None, pair], corners[1][None, :, pair]
    along, across = np.roll(starts, -1, axis=0) - starts, np.roll(others, -1, axis=1) - others
    normals, offsets = cross(along, across), others - starts
    squares = dot(normals, normals)
    i, j, row = np.nonzero(
        (dot(offsets, normals) ** 2 < slack[pair] ** 2 * squares)
        & (squares > 1e-6 * dot(along, along) * dot(across, across))
    )
    s, t = (
        dot(cross(offsets[i, j, row], side), normals[i, j, row]) / squares[i, j, row]
        for side in (across[0, j, row], along[i, 0, row])
    )
    on = (abs(s - 0.5) < 0.5) & (abs(t - 0.5) < 0.5)
    rows.append(pair[row[on]])
    points.append((starts[i, 0, row] + s[:, None] * along[i, 0, row])[on])
    found, index = np.unique(np.concatenate(rows), return_index=True)
    return found, np.concatenate(points)[index]
