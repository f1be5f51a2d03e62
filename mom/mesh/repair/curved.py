"""Making curved cells agree along their edges, no more curved than they need be, and free of folds."""

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Draft, closed_loops
from mom.mesh.maps import EVEN, INTERIOR, ODD, jacobians, polynomial_maps
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.repair.weld import SEAM
from mom.mesh.surface import Edges, find_edges
from mom.mesh.vectors import chunks, cross, dot, extent, norm, unit
from mom.mesh.wording import counted, place
from mom.runtime.arrays import Array

# How far the middle of an edge may be moved to meet its neighbours', as a part of its length.
LARGEST_MISMATCH = 0.25
# Where more than this part of the cells fold, their nodes are probably in another order than the format's.
MOST_FOLDED = 0.25
# About the largest value of each bend's shape, which turns a bend into a distance.
_PEAKS = np.array([1 / 4] * 4 + [1 / 10] * 4 + [1 / 16, 1 / 40, 1 / 40, 1 / 100])


def mend_curved_cells(draft: Draft) -> None:
    if draft.bends is None:
        return
    edges = find_edges(draft.cells)
    lengths = norm(draft.points[edges.vertices[:, 1]] - draft.points[edges.vertices[:, 0]])
    rounding = draft.rounding
    # What the few digits of a text file leave of a mid-side node that was meant to be on a straight side.
    noise = np.minimum(max(SEAM * extent(draft.points), rounding), 1e-4 * lengths)
    _share_edges(draft, draft.bends, edges, lengths, noise)
    _drop_needless_bends(draft, draft.bends, edges, noise, rounding)
    _unfold(draft, draft.bends, edges)


def _share_edges(draft: Draft, bends: Array, edges: Edges, lengths: Array, noise: Array) -> None:
    """Give each edge the mean bends of the cells that curve it."""
    present = edges.of_cells >= 0
    edge = edges.of_cells[present]
    sign = np.where(edges.reversed[present], -1.0, 1.0)[:, None]
    even, odd = bends[:, EVEN][present], bends[:, ODD][present] * sign
    curving = norm(even) + norm(odd) > 4 * noise[edge]
    weight = (curving | (np.bincount(edge, curving) == 0)[edge]).astype(float)
    weight /= np.bincount(edge, weight)[edge]
    moved = np.zeros(len(edge))
    for own, part, direction in ((even, EVEN, 1.0), (odd, ODD, sign)):
        shared = np.stack([np.bincount(edge, weight * column)[edge] for column in own.T], axis=1)
        moved += norm(shared - own) * _PEAKS[part][0]
        bends[:, part][present] = shared * direction
    if (torn := moved > LARGEST_MISMATCH * lengths[edge]).any():
        where = place(draft.points[edges.vertices[edge[torn][0]]].mean(axis=0))
        raise InputError(f"the cells on the edge near {where} share its ends but curve far apart between them")
    if count := len(np.unique(edge[moved > noise[edge]])):
        draft.repairs.append(f"Joined the mid-side nodes of {counted(count, 'edge')}, by up to {moved.max():.2g} m.")


def _drop_needless_bends(draft: Draft, bends: Array, edges: Edges, noise: Array, rounding: float) -> None:
    flat, quadratic = np.empty(len(bends), bool), True
    for rows in chunks(len(bends)):
        own, cells = bends[rows], draft.cells[rows]
        allowed = np.append(noise, np.inf)[edges.of_cells[rows]].min(axis=1)[:, None]
        sizes = norm(own) * _PEAKS
        corners = draft.points[closed_loops(cells)]
        along = unit(np.roll(corners, -1, axis=1) - corners)
        normal = unit(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))[:, None]
        # Nodes that only slide along straight sides, or within the cell's plane, leave its shape as it is.
        off = [norm(cross(own[:, part], along)) * _PEAKS[part] for part in (EVEN, ODD)]
        off += [abs(dot(own[:, INTERIOR], normal)) * _PEAKS[INTERIOR], abs(dot(corners - corners[:, :1], normal))]
        flat[rows] = (sizes <= allowed).all(axis=1) | (np.hstack(off) <= allowed).all(axis=1)
        # Within rounding a cell has no cubic terms, and then they are exact zeros.
        sizes[:, EVEN] = 0
        sizes[cells[:, 3] >= 0, 8] = 0
        own[(sizes > 0) & (sizes <= np.minimum(rounding, allowed)).all(axis=1)[:, None]] = 0
        quadratic &= bool((sizes <= allowed / 100).all())
    curved = np.zeros(len(noise) + 1, bool)
    curved[edges.of_cells[~flat]] = True
    _straighten(bends, flat, ~curved[edges.of_cells])
    if quadratic:
        bends[:, ODD] = bends[:, 9:] = bends[draft.cells[:, 3] < 0, 8] = 0


def _straighten(bends: Array, cells: Array, sides: Array) -> None:
    bends[:, EVEN][sides] = bends[:, ODD][sides] = bends[cells, INTERIOR] = 0


def _unfold(draft: Draft, bends: Array, edges: Edges) -> None:
    folded = _folded(draft, bends, ~draft.straight())
    if not folded.any():
        return
    where, total = place(draft.centre(int(folded.argmax()))), 0
    while folded.any():
        total += folded.sum()
        if total > MOST_FOLDED * len(bends):
            raise InputError(f"curved cells fold over themselves, as near {where}, so check the order of their nodes")
        chosen = np.zeros(len(edges.valence) + 1, bool)
        chosen[edges.of_cells[folded]] = True
        sides = chosen[edges.of_cells] & (edges.of_cells >= 0)
        _straighten(bends, folded, sides)
        folded = _folded(draft, bends, sides.any(axis=1) & ~draft.straight())
    draft.repairs.append(f"Straightened {counted(total, 'curved cell')} that folded over, as near {where}.")


def _folded(draft: Draft, bends: Array, suspects: Array) -> Array:
    """Flag the `suspects` whose normal anywhere opposes that at their middle."""
    folded = np.zeros(len(bends), bool)
    for sides in (3, 4):
        members = np.flatnonzero(suspects & ((draft.cells[:, 3] < 0) == (sides == 3)))
        positions = np.vstack([CORNERS[sides].mean(axis=0), lattice(sides, 6) / 6])
        for rows in chunks(len(members), 1024):
            chosen = members[rows]
            normals = jacobians(polynomial_maps(draft.points, draft.cells[chosen], bends[chosen]), positions)
            agreement = dot(normals, normals[:, :1])
            # Zero is allowed at a corner, where a cell may follow a smooth rim with two of its sides.
            folded[chosen] = agreement.min(axis=1) <= -1e-6 * agreement[:, 0]
    return folded
