"""Making a draft of the old cells that stay and the new ones that fill the outlines."""

import numpy as np

from mom.mesh.draft import Draft
from mom.mesh.groups import Groups
from mom.mesh.join.network import Network, Pair, around
from mom.mesh.join.pieces import bends_of, fill
from mom.mesh.maps import evaluate, polynomial_maps
from mom.mesh.vectors import dot
from mom.runtime.arrays import Array, ranges


def assemble(network: Network, rounding: float, covers: list[Pair], graded: bool) -> Draft:
    """`covers` pairs cells with those that they lay on, whose groups they take on there."""
    model = network.model
    fillings = fill(network, (cell for cell in network.outlines if not network.is_whole(cell)), True, graded)
    pieces, owners = [], []
    for cell, filling in fillings.items():
        placed = filling.place_inner_nodes()
        for corners in filling.cells(quads=model.sides[cell] == 4, mirrored=graded):
            pieces.append([*(placed.get(node, node) for node in corners), -1][:4])
            owners.append(cell)
    kept = np.setdiff1d(np.flatnonzero(~network.dropped), list(fillings))
    new, parents = np.array(pieces, int).reshape(-1, 4), np.array(owners, int)
    bends = bends_of(network, new, parents)
    if bends is not None and model.bends is not None:
        old = model.bends.copy()
        for cell in network.outlines.keys() & set(kept.tolist()):
            sides = int(model.sides[cell])
            curves = network.curves(around(model.cells[cell, :sides].tolist()))
            old[cell, :sides], old[cell, 4 : 4 + sides] = curves[:, 2], curves[:, 3]
        bends = np.r_[old[kept], bends]
    parents = np.r_[kept, parents]
    draft = Draft(
        model.points, np.r_[model.cells[kept], new], bends, rounding, groups=model.mesh.groups.inherited(parents)
    )
    if covers:
        draft.groups = _with_covered_groups(network, draft, parents, covers)
    return draft


def _with_covered_groups(network: Network, draft: Draft, parents: Array, covers: list[Pair]) -> Groups:
    model, order = network.model, np.argsort(parents)
    winners, losers = np.array(covers).T
    starts, ends = (np.searchsorted(parents[order], winners + step) for step in (0, 1))
    cells, losers = order[ranges(starts, ends - starts)], np.repeat(losers, ends - starts)
    maps = polynomial_maps(draft.points, draft.cells[cells], None if draft.bends is None else draft.bends[cells])
    middles = np.where(draft.cells[cells, 3] < 0, 1 / 3, 1 / 2)[:, None, None] * np.ones(2)
    feet = model.project(losers, evaluate(maps, middles)[:, 0])
    on = model.depths(losers, feet.uv) > -1e-6
    turns = np.sign(dot(feet.normals, model.normals[parents[cells]])).astype(np.int8)[on]
    own, taken = draft.groups, model.mesh.groups.inherited(losers[on])
    cell, side = cells[on][taken.cell].astype(np.int32), taken.side * turns[taken.cell]
    return Groups(own.listed, np.r_[own.group, taken.group], np.r_[own.cell, cell], np.r_[own.side, side])
