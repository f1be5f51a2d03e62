"""The pairs of cells that may touch, round the defects that the search found."""

import numpy as np

from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree
from mom.mesh.defects.survey import Defects
from mom.mesh.draft import closed_loops
from mom.mesh.join.contacts import Contacts
from mom.mesh.join.failure import JoinError
from mom.mesh.join.seams import WIDEST
from mom.mesh.vectors import cross, dot, unit
from mom.runtime.arrays import Array

MOST_BOX_TESTS, MOST_PAIRS = 100_000_000, 500_000


def grown(cells: Array, chosen: Array, rings: int) -> Array:
    """Flag the chosen cells, and so many rings of their neighbours."""
    loops, flags = closed_loops(cells), np.zeros(len(cells), bool)
    flags[chosen] = True
    for _ in range(rings):
        flags[:] = np.isin(loops, loops[flags]).any(axis=1)
    return flags


def suspects(defects: Defects) -> Array:
    return np.unique(np.r_[defects.loose, defects.meeting.ravel(), defects.doubtful.ravel()])


def near_pairs(contacts: Contacts, defects: Defects, spared: Array, rings: int) -> Array:
    """List (2, pairs) cells, each pair in both orders."""
    model, distance, every = contacts.model, contacts.distance, np.arange(len(contacts.model.cells))
    rims = np.append(model.edge_lengths * model.free, 0)[model.edges_of].max(axis=1)
    pads = model.bulges + model.tolerance(every, every) + 2 * contacts.chords.errors + distance / 2
    pads += WIDEST * np.minimum(rims, 3 * model.widths)
    corners = model.points[closed_loops(model.cells)]
    low, high = (corners.min(axis=1) - pads[:, None]).T, (corners.max(axis=1) + pads[:, None]).T
    flagged = np.hstack([defects.meeting, defects.doubtful, defects.facing[:, : None if distance else 0]])
    chosen = np.r_[defects.loose, flagged.ravel(), np.flatnonzero(rims * distance)]
    probing = grown(model.cells, chosen, rings)
    # A body is compared with itself only if there is a sign that it meets itself.
    own = flagged[0, model.body[flagged[0]] == model.body[flagged[1]]]
    tangled = np.isin(model.body, model.body[np.r_[own, defects.loose, np.flatnonzero(rims * distance)]])
    probes = np.flatnonzero(probing)
    tree = BoxTree(Boxes(low, high, np.full(len(every), NO_GROUP)), MOST_BOX_TESTS)
    searches = [((probes[probe], cell) for probe, cell in tree.matches(low[:, probes], high[:, probes]))]
    if distance:
        searches.append(pair for pair in BoxTree(Boxes(low, high, model.body), MOST_BOX_TESTS).pairs())
    found, count = [np.zeros((2, 0), int)], 0
    for first, second in (batch for search in searches for batch in search):
        kept = (first != second) & ~spared[first] & ~spared[second]
        kept &= (model.body[first] != model.body[second]) | tangled[first]
        first, second = first[kept], second[kept]
        for _ in range(2):
            kept = ~_parted(contacts, corners, pads, first, second)
            first, second = second[kept], first[kept]
        found += [np.stack([first, second]), np.stack([second, first])]
        if (count := count + len(first)) > MOST_PAIRS:
            raise JoinError("too many cells crowd each other")
    return np.stack(np.divmod(np.unique(np.hstack(found).T @ [len(every), 1]), len(every)))


def _parted(contacts: Contacts, corners: Array, pads: Array, host: Array, guest: Array) -> Array:
    """Flag the guests that are beyond a plane round their hosts, but for the corners that they share."""
    model, own, normals = contacts.model, corners[host], contacts.model.normals[host, None]
    outward = np.concatenate([normals, -normals, unit(cross(np.roll(own, -1, axis=1) - own, normals))], axis=1)
    own, theirs = own - own[:, :1], corners[guest] - own[:, :1]
    heights = outward @ theirs.swapaxes(1, 2) - (outward @ own.swapaxes(1, 2)).max(axis=2, keepdims=True)
    shared = (closed_loops(model.cells[guest])[:, :, None] == model.cells[host, None]).any(axis=2)
    # Neighbours within one body meet only where they are joined, unless they lie over each other.
    neighbours = shared.any(axis=1) & (model.body[host] == model.body[guest])
    margins = np.where(neighbours, model.tolerance(host, guest), pads[host] + pads[guest])
    margins = margins[:, None, None]
    beyond = (heights > margins) | ((shared & neighbours[:, None])[:, None] & (heights >= -margins))
    parted = beyond.all(axis=2).any(axis=1) & (~shared.all(axis=1))
    # The two faces of something thin are not to be merged.
    backs = model.solid[host] & model.solid[guest] & (model.body[host] == model.body[guest])
    backs &= dot(model.normals[host], model.normals[guest]) < -0.99
    return parted | (backs & (heights[:, 1].max(axis=1) > 1e-9 * model.lengths[host]))
