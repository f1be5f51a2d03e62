"""Closed curves from the line cells of a mesh."""

import re

import numpy as np
from scipy.spatial import KDTree

from mom.errors import InputError
from mom.mesh.formats.contents import Contents, whole
from mom.mesh.graph import components
from mom.mesh.limits import MAX_COORDINATE
from mom.mesh.wording import counted, place, places
from mom.runtime.arrays import Array
from mom.section.outline import Notes, Outline, in_plane, same_point_distance


def outlines_of_mesh(contents: Contents, metres_per_unit: float, notes: Notes) -> list[Outline]:
    notes.repairs += contents.repairs
    notes.warnings += contents.warnings
    points, links, inner = _links(contents)
    points, label = _welded(in_plane(points))
    if len(points) < len(label):
        notes.repairs.append(f"Merged {counted(len(label) - len(points), 'repeated node')}.")
    links = label[links]
    # Gmsh writes a cell once for each physical group that holds it.
    distinct = np.unique(np.sort(links[links[:, 0] != links[:, 1]], axis=1), axis=0)
    if len(distinct) < len(links):
        notes.repairs.append(f"Dropped {counted(len(links) - len(distinct), 'repeated or empty side')}.")
    valence = np.bincount(distinct.ravel(), minlength=len(points))
    if (valence > 2).any():
        raise InputError(f"the line cells branch {places(points[valence > 2] * metres_per_unit)}")
    if (valence < 2).any():
        raise InputError(f"the line cells are open: they end {places(points[valence < 2] * metres_per_unit)}")
    flags = np.zeros(len(points), bool)
    flags[label[inner]] = True
    return [Outline(points[loop], True, None, flags[loop]) for loop in _loops(distinct)]


def _links(contents: Contents) -> tuple[Array, Array, Array]:
    """Return the points that line cells use, the index pairs of the sides, and flags on points inside a cell."""
    cells = [whole(nodes) for kind, nodes in contents.blocks if re.fullmatch(r"line\d*", kind) and nodes.size]
    if not cells:
        raise InputError(
            "no line cells were found in it; save the section's boundary curves as .msh, .vtu or .vtk "
            "(in Gmsh, as a Physical Curve)"
        )
    # A cell lists its ends first.
    paths = [np.c_[nodes[:, :1], nodes[:, 2:], nodes[:, 1:2]] for nodes in cells]
    links = np.concatenate([np.c_[path[:, :-1].ravel(), path[:, 1:].ravel()] for path in paths])
    used, index = np.unique(links.ravel(), return_inverse=True)
    if used[0] < 0 or used[-1] >= len(contents.points):
        raise InputError("a line cell refers to a node that is not defined")
    points = np.asarray(contents.points, float)[used]
    for row in np.flatnonzero(~(abs(points) < MAX_COORDINATE).all(axis=1))[:1]:
        raise InputError(f"the node at {place(points[row])} has a coordinate that is not finite, or absurdly large")
    return points, index.reshape(-1, 2), np.isin(used, np.concatenate([nodes[:, 2:].ravel() for nodes in cells]))


def _welded(points: Array) -> tuple[Array, Array]:
    """Merge points that coincide. Returns the distinct ones, and the index among them of each given point."""
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(same_point_distance(points), output_type="ndarray")
    group = components(len(distinct), pairs[:, 0], pairs[:, 1])[index.ravel()]
    firsts, label = np.unique(np.unique(group, return_index=True)[1][group], return_inverse=True)
    return points[firsts], label


def _loops(links: Array) -> list[list[int]]:
    """Chain links into closed loops of nodes. Every node must have exactly two links."""
    neighbours = links[:, ::-1].ravel()[np.argsort(links.ravel(), kind="stable")].reshape(-1, 2).tolist()
    seen, loops = [False] * len(neighbours), []
    for node in range(len(neighbours)):
        loop, previous = [], -1
        while not seen[node]:
            seen[node] = True
            loop.append(node)
            one, other = neighbours[node]
            previous, node = node, other if one == previous else one
        if loop:
            loops.append(loop)
    return loops
