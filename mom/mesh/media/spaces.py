"""The spaces into which a mesh cuts the world above the ground, and those that some of its cells enclose.

A face is one side of a cell: 2 * cell for its front, and one more for its back.
"""

from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.graph import components
from mom.mesh.maps import evaluate, jacobians, measure
from mom.mesh.media.ground import Footing
from mom.mesh.nodes import LOOPS
from mom.mesh.orient import leaving_edges, paired_sides, sides_on
from mom.mesh.projection import centres, project
from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, dot, extent, unit
from mom.mesh.wording import place
from mom.runtime.arrays import Array

OPEN, UNDERGROUND = 0, 1  # the space that reaches to infinity, and that of both faces of a cell in the ground
_MOST_RAYS, _LEAST_RAYS = 96, 4


class Enclosure(NamedTuple):
    faces: Array  # those that look into what the cells fill
    loose: Array  # the cells that have the same side of the others on both their faces


class Spaces:
    def __init__(self, mesh: Mesh, footing: Footing, porous: Array) -> None:
        """Find the spaces. The `porous` cells enclose nothing, since they may cross each other."""
        self.mesh, self.footing = mesh, footing
        shells = _shells(mesh, footing, porous)
        self.of_faces = _nested(mesh, shells, footing)[shells]
        self.sides = self.of_faces.reshape(-1, 2)
        self.size = max(int(self.of_faces.max()), UNDERGROUND) + 1
        # The cells between the same two spaces are one wall, and there are few of those.
        keys, self._wall, self._cell_counts = np.unique(
            self.sides @ [self.size, 1], return_inverse=True, return_counts=True
        )
        self._parted = np.stack(np.divmod(keys, self.size))

    def joined_across(self, cells: Array) -> Array:
        """Label the spaces alike that these cells, given as flags or indices, lie between."""
        return components(self.size, *self._parted[:, np.unique(self._wall[cells])])

    def parted_by(self, cells: Array) -> Array:
        """Label the spaces alike that would be one if the mesh had only these distinct cells."""
        others = np.bincount(self._wall[cells], minlength=len(self._cell_counts)) < self._cell_counts
        return components(self.size, *self._parted[:, others])

    def enclosed_by(self, cells: Array) -> Enclosure:
        """What these cells fill by themselves. A body of theirs that lies in what another fills is a hollow in it."""
        cells = cells[~self.footing.cells[cells]]
        zone = self.parted_by(cells)
        closed = np.ptp(zone[self.sides[cells]], axis=1) > 0
        loose, cells = cells[~closed], cells[closed]
        body, spaces = _bodies(self.mesh, cells), self.sides[cells]
        reached, filled = np.arange(self.size) == zone[OPEN], np.zeros(self.size, bool)
        inner, waiting = np.zeros(spaces.shape, bool), np.ones(len(cells), bool)
        while (outer := reached[zone[spaces]] & waiting[:, None]).any():
            now = np.isin(body, body[outer.any(axis=1)])
            hollow = np.isin(body, body[(outer & filled[spaces]).any(axis=1)])
            inner[now] = (outer == hollow[:, None])[now]
            filled[spaces[inner]] = reached[zone[spaces[now]]] = True
            waiting &= ~now
        return Enclosure((2 * cells[:, None] + [0, 1])[inner], loose)

    def leaks(self, faces: Array) -> Array:
        """The edges along which these faces fail to close up, other than those on the ground."""
        edges, cells = self.mesh.edges, faces // 2
        signs = np.where(edges.reversed[cells] ^ (faces % 2 == 1)[:, None], -1, 1)
        on, index = np.unique(edges.of_cells[cells], return_inverse=True)
        on = on[(np.bincount(index.ravel(), signs.ravel(), len(on)) != 0) & (on >= 0)]
        return on[~self.footing.edges[on]]


def _bodies(mesh: Mesh, cells: Array) -> Array:
    """Label those of these cells alike that hang together by their edges."""
    edges = mesh.edges.of_cells[cells]
    on, index = np.unique(np.where(edges < 0, edges[:, :1], edges), return_inverse=True)
    index = index.reshape(-1, 4)
    return components(len(on), np.repeat(index[:, 0], 3), index[:, 1:].ravel())[index[:, 0]]


def _shells(mesh: Mesh, footing: Footing, porous: Array) -> Array:
    """Label the faces alike that meet round edges without a cell or the ground between them."""
    edges = mesh.edges
    first, second = paired_sides(edges)
    plain = ~footing.edges[edges.of_cells.ravel()[first]]
    first, second = first[plain], second[plain]

    slots = sides_on(edges, (edges.valence != 2) | footing.edges)
    slots = slots[~footing.cells[slots // 4]]
    edge = edges.of_cells.ravel()[slots]
    start, end, grounded = np.searchsorted(edge, edge), np.searchsorted(edge, edge, "right"), footing.edges[edge]
    into_cell, axis = leaving_edges(mesh.maps, mesh.sides, edges, slots)
    if mesh.maps.shape[1] > 2:
        into_cell = _chords(mesh, slots, start, into_cell, axis)
    zero = np.where(grounded[:, None], [0.0, 0.0, 1.0], into_cell[start])
    slots = slots[np.lexsort((np.arctan2(dot(cross(zero, into_cell), axis), dot(zero, into_cell)), edge))]
    last = np.arange(1, len(slots) + 1) == end
    following, linked = np.where(last, start, np.arange(1, len(slots) + 1)), ~(last & grounded)

    def leading(sides: Array) -> Array:
        """The face that looks anticlockwise round its edge."""
        return 2 * (sides // 4) + edges.reversed.ravel()[sides]

    through = 2 * np.flatnonzero(porous | footing.cells)
    return components(
        2 * len(mesh.cells),
        np.r_[leading(np.r_[first, second, slots[linked]]), through],
        np.r_[leading(np.r_[second, first, slots[following[linked]]]) ^ 1, through + 1],
    )


def _chords(mesh: Mesh, slots: Array, start: Array, into_cell: Array, axis: Array) -> Array:
    """The directions from each edge to its cells some way in, which part even those that leave it tangentially.

    `start` is the same for the sides on one edge, which all go equally far."""
    cells, side = np.divmod(slots, 4)
    halfway = (LOOPS[mesh.sides[cells] - 3, side] + LOOPS[mesh.sides[cells] - 3, side + 1]) / 2
    middles, inner = evaluate(mesh.maps[cells], np.stack([halfway, centres(mesh, cells)], axis=1)).swapaxes(0, 1)
    depths = np.full(len(slots), np.inf)
    np.minimum.at(depths, start, abs(dot(inner - middles, into_cell)) / 2)
    feet = project(mesh, cells, (middles + depths[start, None] * into_cell)[:, None])
    chords = evaluate(mesh.maps[cells], feet.positions)[:, 0] - middles
    return np.where(feet.found, unit(chords - dot(chords, axis)[:, None] * axis), into_cell)


def _nested(mesh: Mesh, shells: Array, footing: Footing) -> Array:
    """The space of each shell. Every body has one shell that looks away from it, and each other one holds a space."""
    count = int(shells.max()) + 1
    body = components(count, shells[0::2], shells[1::2])
    # About a point of the ground, a shell that stands on it needs no floor to have its volume.
    origins = np.empty((count, 3))
    origins[body[shells[0::2]]] = mesh.maps[:, 0, 0]
    if footing.edges.any():
        origins[:, 2] = mesh.vertices[mesh.edges.vertices[footing.edges.argmax(), 0], 2]
    _, vector_areas, moments = measure(mesh.maps, mesh.sides)
    cones = dot(mesh.maps[:, 0, 0] - origins[body[shells[0::2]]], vector_areas) + moments
    volumes = np.bincount(shells, np.outer(cones, [-1, 1]).ravel())
    order = np.lexsort((volumes, body))
    outer = np.zeros(count, bool)
    outer[order[np.diff(body[order], prepend=-1) > 0]] = True
    if (inside_out := (~outer & (volumes < 0))[shells]).any():
        raise InputError(
            f"Surfaces cross where they meet, round {place(mesh.maps[inside_out.argmax() // 2, 0, 0])}, so materials "
            "cannot be placed: mesh their junction more finely, or let them meet at a wider angle."
        )
    spaces = np.where(outer, OPEN, UNDERGROUND + np.cumsum(~outer))
    spaces[shells[2 * np.flatnonzero(footing.cells)]] = UNDERGROUND
    if (spaces == OPEN).sum() > 1 and not outer.all():
        spaces = _with_hosts(mesh, shells, spaces)
    return spaces


def _with_hosts(mesh: Mesh, shells: Array, spaces: Array) -> Array:
    """Find the space of each outer shell, which is also that of the first face that a ray from it meets."""
    from mom.mesh.media.rays import DOUBT, MISS, Rays, directions

    rays = Rays(mesh.maps, mesh.sides, np.flatnonzero(spaces[shells[0::2]] != UNDERGROUND))
    faces, spot, size = np.flatnonzero(spaces[shells] == OPEN), np.array([[0.37, 0.31]]), extent(mesh.vertices)
    points = evaluate(mesh.maps, spot)[faces // 2, 0]
    normals = unit(jacobians(mesh.maps, spot)[faces // 2, 0]) * (1 - 2 * (faces % 2))[:, None]
    # One more node stands for infinity. It and the inner shells each settle the shells that they are linked to.
    spaces, own = np.append(spaces, OPEN), shells[faces]
    hosts = np.append(np.flatnonzero(spaces != OPEN), len(spaces) - 1)
    links, random = np.zeros((2, 0), int), np.random.default_rng(0)
    for attempt, direction in enumerate(directions(_MOST_RAYS)):
        # From its foremost face a ray is likely to leave the body, and if it never does, any face is tried.
        ahead = points @ direction if attempt < 2 * _LEAST_RAYS else random.random(len(faces))
        order = np.lexsort((ahead, own))
        order = order[normals[order] @ direction > 0.25]
        starts = order[np.diff(own[order], append=-1) != 0]
        met = rays.first_faces(points[starts], direction, 1e-10 * size + 1e-13 * abs(points).max())
        found = np.stack([own[starts], np.where(met == MISS, hosts[-1], shells[met])])
        links = np.hstack([links, found[:, met != DOUBT]])
        label = components(len(spaces), *links)
        host_counts = np.bincount(label[hosts], minlength=len(label))[label]
        if host_counts.max() > 1 or (host_counts.min() and attempt + 1 >= _LEAST_RAYS):
            break
    if (unsure := host_counts[own] != 1).any():
        raise InputError(
            f"The part near {place(points[unsure][0])} is neither inside nor outside another, so materials cannot be "
            "placed: unite the parts that cross, or mesh a thin layer's two faces alike."
        )
    of_labels = np.empty(len(label), int)
    of_labels[label[hosts]] = spaces[hosts]
    return of_labels[label[:-1]]
