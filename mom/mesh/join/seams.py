"""Finding the free edges that run along each other."""

import numpy as np

from mom.mesh.draft import closed_loops
from mom.mesh.join.contacts import Contacts
from mom.mesh.join.curves import along, nearest
from mom.mesh.join.model import Model
from mom.mesh.join.nearby import is_least, labels, share, within
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

# The widest gap that chords may explain, as a part of the edge; and the part of a seam's nodes that they must explain.
WIDEST, _MAJORITY = 0.15, 0.85


def find_seams(contacts: Contacts, spared: Array) -> None:
    """Put the nodes of free edges on the other free edges that they meet, except on the `spared` cells."""
    model, distance = contacts.model, contacts.distance
    edges = np.flatnonzero(model.free & ~spared[model.owner])
    if not len(edges):
        return
    nodes, first = np.unique(model.ends[edges], return_index=True)
    curves, lengths = model.curves(edges), model.edge_lengths[edges]
    row, near = within(model.points[nodes], along(curves, 0.5), 0.65 * lengths + distance)
    t = nearest(curves[row], model.points[nodes[near]])
    offsets = model.points[nodes[near]] - along(curves[row], t)
    kept = norm(offsets) <= np.maximum(WIDEST * lengths[row], distance)
    kept &= (model.cells[model.owner[edges[row]]] != nodes[near, None]).all(axis=1)
    edge, node, guest = edges[row[kept]], nodes[near[kept]], model.owner[edges[first // 2]][near[kept]]
    host, t, offsets = model.owner[edge], t[kept], offsets[kept]

    gaps, tolerance = norm(offsets), model.tolerance(guest, host)
    blocked = contacts.blocked(node, -offsets)
    # The next edges of a node's own rim are near it too.
    beyond = (t == 0) | (t == 1)
    closest = is_least(labels(node, model.body[host]), np.where(blocked & beyond, np.inf, gaps)) & ~(blocked & beyond)
    inward = model.centres[host] - (model.points[node] - offsets)
    way = unit(model.points[model.ends[edge, 1]] - model.points[model.ends[edge, 0]])
    behind = dot(offsets, unit(cross(way, cross(inward, way)))) > gaps / 2
    asked = (gaps <= distance) & ~blocked & ~(behind & (model.body[guest] == model.body[host]))
    explained = _explained(contacts, guest, edge, t, offsets, closest & (gaps > tolerance))
    rows = ((gaps <= tolerance) & ~blocked) | (closest & asked) | explained
    node, edge, feet = node[rows], edge[rows], (model.points[node] - offsets)[rows]
    contacts.attach(node, guest[rows], edge, _would_fold(model, edge, feet, offsets[rows]))


def _explained(contacts: Contacts, guest: Array, edge: Array, t: Array, offsets: Array, examined: Array) -> Array:
    """Flag the nodes that lie on the curve which their edge is a chord of.

    Across a real slot a few would seem to by chance, so nearly all between two patches must."""
    model, chords, host = contacts.model, contacts.chords, contacts.model.owner[edge]
    gaps, arch = norm(offsets), 4 * t * (1 - t)
    bulges = chords.rim_bulges()[np.cumsum(model.free)[edge] - 1]
    rim = norm(bulges).max(axis=1)
    least, spread = bulges[:, 0] * arch[:, None], (bulges[:, 1] - bulges[:, 0]) * arch[:, None]
    between = np.clip(dot(offsets - least, spread) / np.maximum(dot(spread, spread), np.finfo(float).tiny), 0, 1)
    misses = norm(offsets - least - between[:, None] * spread) - model.tolerance(guest, host)
    on_rim = misses <= arch * (rim / 4 + 2 * chords.edge_errors[edge])
    surface = np.maximum(chords.errors[guest], chords.errors[host])
    on_surface = (abs(dot(offsets, model.normals[host])) > 0.85 * gaps) & (gaps <= 2 * arch * surface)
    rim += 2 * chords.edge_errors[edge]
    voting = examined & (gaps <= 3 * np.maximum(rim, surface))
    seam = labels(*np.sort([chords.patch[guest], chords.patch[host]], axis=0))
    return voting & (share(seam, voting, on_rim | on_surface) >= _MAJORITY) & (on_rim | on_surface | (gaps <= 2 * rim))


def _would_fold(model: Model, edge: Array, feet: Array, offsets: Array) -> Array:
    """Flag the nodes that are so far inside the edge's cell that bending the edge to them could turn the cell over."""
    cell, side = np.divmod(model.slot[edge], 4)
    corners = model.points[closed_loops(model.cells[cell])]
    inward = cross(model.normals[cell, None], np.roll(corners, -1, axis=1) - corners)
    nearer = -dot(offsets[:, None], inward) > 0.8 * abs(dot(feet[:, None] - corners, inward))
    return (nearer & (np.arange(4) != side[:, None])).any(axis=1)
