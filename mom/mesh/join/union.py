"""Removing what lies twice on the surface, or inside metal."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mom.mesh.draft import closed_loops, padded
from mom.mesh.groups import PERMEABLE
from mom.mesh.join.failure import JoinError
from mom.mesh.join.imprint import Meeting
from mom.mesh.join.model import Model
from mom.mesh.join.nearby import labels
from mom.mesh.join.network import Network, Pair, around, key_of
from mom.mesh.join.pieces import bends_of, fill
from mom.mesh.join.touches import PARALLEL
from mom.mesh.maps import evaluate, measure, polynomial_maps
from mom.mesh.orient import orient
from mom.mesh.surface import Edges, Mesh, find_edges
from mom.mesh.vectors import dot, norm
from mom.runtime.arrays import Array


class Trimmed(NamedTuple):
    merged: Array  # the old cells that lost a part to another that lay on it
    buried: Array  # those that lost a part inside metal
    area: float  # of all that was removed
    covers: list[Pair]  # the cells that took the place of part of a cell of other groups, each with that cell


def trim(network: Network, meetings: list[Meeting], signatures: list[int], spared: Array) -> Trimmed:
    """Take overlaps and buried parts out of the outlines.

    Nothing is buried in a body that has `spared` cells, or cells that waves may pass."""
    model, table = network.model, network.model.mesh.groups
    permeable = np.zeros(len(model.cells), bool)
    if PERMEABLE in table.listed:
        permeable[table.cells_of(table.listed.index(PERMEABLE))] = True
    spared = spared | permeable
    fillings = fill(network, {*network.cut, *(c for c in network.outlines if not network.is_whole(c))}, final=False)
    triangles = np.array([corners for filling in fillings.values() for corners in filling.triangles], int)
    parents = np.repeat(list(fillings), [len(filling.triangles) for filling in fillings.values()])
    whole = np.setdiff1d(np.arange(len(model.cells)), list(fillings))
    count, cells, bends = len(parents), padded(triangles), bends_of(network, padded(triangles), parents)
    cells, parents = np.r_[cells, model.cells[whole]], np.r_[parents, whole]
    if bends is not None and model.bends is not None:
        bends = np.r_[bends, model.bends[whole]]
    maps = polynomial_maps(model.points, cells, bends)
    outlined = np.ones(cells.shape, bool)
    outlined[:count, :3] = [
        [half in network.outlines[cell] for half in around(corners)]
        for corners, cell in zip(triangles.tolist(), parents.tolist(), strict=False)
    ]

    piece, other = _coincident(
        network, meetings, triangles, parents, evaluate(maps[:count], np.full((1, 2), 1 / 3))[:, 0]
    )
    wins = model.order[parents[piece]] < model.order[other]
    merged, buried = np.zeros((2, len(cells)), bool)
    merged[piece[~wins]] = True
    left = np.flatnonzero(~merged)
    mesh = Mesh(model.points, cells[left], maps[left], buried[left])
    vars(mesh)["edges"] = _edges(cells[left], np.where(outlined[left], 0, parents[left, None] + 1))
    found = orient(mesh, lambda rows, points: model.project(parents[left[rows]], points).normals)
    joined = np.isin(cells[left], [node for key, s in network.segments.items() if s.joint for node in key]).any(axis=1)
    buried[left] = found.inner & np.isin(
        found.body, np.setdiff1d(found.body[joined], found.body[spared[parents[left]]])
    )

    _check_outside(network.model, cells[left], parents[left], found.body, buried[left])

    gone = merged | buried
    covered: dict[int, set[int]] = defaultdict(set)
    covers = set()
    for row, loser in zip(piece[wins].tolist(), other[wins].tolist(), strict=True):
        # A wall between two bodies of one volume group has that on both its sides.
        if (signatures[loser] != signatures[parents[row]] or permeable[loser]) and not gone[row]:
            covered[row].add(signatures[loser])
            covers.add((int(parents[row]), loser))
    _keep(network, triangles, parents, outlined & ~gone[:, None], covered)
    network.dropped[parents[count:][gone[count:]]] = True
    for cell in network.outlines.keys() & set(np.flatnonzero(network.dropped).tolist()):
        network.redraw(cell, set())
    _erase_idle_segments(network)
    area = float(measure(maps[gone], np.where(cells[gone, 3] < 0, 3, 4))[0].sum())
    return Trimmed(np.unique(parents[merged]), np.unique(parents[buried]), area, sorted(covers))


def _check_outside(model: Model, cells: Array, parents: Array, body: Array, buried: Array) -> None:
    """Refuse to bury what is outside all that stays. A pocket that is inside out makes open space seem enclosed."""
    corners = model.points[closed_loops(cells)]
    for own in np.unique(body[buried]):
        gone, kept = (body == own) & buried, (body == own) & ~buried
        pad = 2 * (model.bulges + model.noise)[parents[kept]].max(initial=0) + model.slack.max()
        for way in 1, -1:
            if (
                (way * corners[gone]).max(axis=(0, 1)) > (way * corners[kept]).max(axis=(0, 1), initial=-np.inf) + pad
            ).any():
                raise JoinError("open space seems to be enclosed")


def _coincident(
    network: Network, meetings: list[Meeting], triangles: Array, parents: Array, centres: Array
) -> tuple[Array, Array]:
    """Pair the triangles that lie on another cell with that cell."""
    model, starting, corners = network.model, defaultdict(list), triangles.tolist()
    for row, own in enumerate(corners):
        starting[int(parents[row]), own[0]].append(row)
    found = [
        (row, other, meeting.reach)
        for meeting in meetings
        if len(meeting.nodes) > 2
        for cell, other in ((meeting.winner, meeting.loser), (meeting.loser, meeting.winner))
        for node in meeting.nodes
        for row in starting[cell, node]
        if meeting.nodes.issuperset(corners[row])
    ]
    if not found:
        return parents[:0], parents[:0]
    piece, other, reach = map(np.array, zip(*found, strict=True))
    here = model.project(parents[piece], centres[piece])
    there = model.project(other, here.points)
    close = (norm(here.points - there.points) <= reach) & (model.depths(other, there.uv) > -1e-3)
    lying = (abs(dot(here.normals, there.normals)) > PARALLEL) & (close | ~model.curved[[parents[piece], other]].any(0))
    return piece[lying], other[lying]


def _edges(cells: Array, owners: Array) -> Edges:
    """Find the edges, telling apart those with the same ends but different (cells, 4) `owners`."""
    edges, present = find_edges(cells), cells >= 0
    of_cells = np.full(cells.shape, -1)
    of_cells[present] = labels(edges.of_cells[present], owners[present])
    vertices = np.empty((of_cells.max() + 1, 2), int)
    vertices[of_cells[present]] = edges.vertices[edges.of_cells[present]]
    return Edges(of_cells, edges.reversed, vertices, np.bincount(of_cells[present]))


def _keep(network: Network, triangles: Array, parents: Array, kept: Array, covered: dict[int, set[int]]) -> None:
    """Redraw the outlines from the sides of triangles that are `kept`, and mark where what they cover changes."""
    outlines: dict[int, set[Pair]] = {cell: set() for cell in parents[: len(triangles)].tolist()}
    seen = defaultdict(set)
    for row, (corners, cell, flags) in enumerate(
        zip(triangles.tolist(), parents.tolist(), kept.tolist(), strict=False)
    ):
        for half in (half for half, flag in zip(around(corners), flags, strict=False) if flag):
            outlines[cell].add(half)
            seen[key_of(*half)].add(frozenset(covered.get(row, ())))
    for cell, outline in outlines.items():
        network.redraw(cell, outline)
    for key, kinds in seen.items():
        network.segments[key].border = len(kinds) > 1


def _erase_idle_segments(network: Network) -> None:
    """Erase the lines inside cells that no other cell meets any more."""
    for key, segment in network.segments.items():
        if len(segment.cells) == 1 and not segment.border:
            outline = network.outlines[min(segment.cells)]
            if {key, key[::-1]} <= outline:
                outline -= {key, key[::-1]}
                segment.cells.clear()
    network.forget_unused()
