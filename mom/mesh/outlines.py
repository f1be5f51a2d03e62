"""Drawing the outline of what faces a cell onto it, so that its parts have sides there."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mom.mesh.body import Body
from mom.mesh.graph import components
from mom.mesh.maps import evaluate, tangents
from mom.mesh.nodes import CORNERS, LOOPS
from mom.mesh.parts import pattern_of, split_some
from mom.mesh.patterns import Pattern
from mom.mesh.projection import centres, margins, project
from mom.mesh.surface import Mesh
from mom.mesh.tiling import tile
from mom.mesh.vectors import norm, turning
from mom.runtime.arrays import Array, groups

_SAMPLES = np.linspace(0, 1, 65)  # along a side
_ZOOMS = 3  # that find the stretch of a long side which passes a small cell
_FINEST = 1e-4  # of a cell: how closely the samples place a curve


class Stroke(NamedTuple):
    """A line or a point to draw on a cell."""

    cell: int
    positions: Array  # (nodes, 2) on the reference cell
    slack: float  # metres by which a node may move, to join a side or another node


def trace(body: Body, hosts: Array, guests: Array, sides: Array, slack: Array) -> list[Stroke]:
    """Project a side of each guest cell onto its host cell, as a chain of links that is within `slack` of it."""
    mesh, measures = body.mesh, body.measures
    ends, rows = LOOPS[mesh.sides[guests, None] - 3, sides[:, None] + [0, 1]], np.arange(len(hosts))[:, None]
    whole = norm(np.diff(evaluate(mesh.maps[guests], ends), axis=1))[:, 0]
    for _ in range(_ZOOMS + 1):
        along = ends[:, :1] + _SAMPLES[:, None] * np.diff(ends, axis=1)
        points = evaluate(mesh.maps[guests], along)
        reach = 1.2 * measures.radii[hosts] + norm(np.diff(points, axis=1)).max(axis=1)
        near = norm(points - measures.centres[hosts, None]) <= reach[:, None]
        ends = along[rows, np.c_[near.argmax(axis=1), -1 - near[:, ::-1].argmax(axis=1)]]
    feet = project(mesh, hosts, points)

    # Clip each link between two samples to the cell.
    inside = margins(mesh, hosts, feet.positions) + 1e-9
    start, end = inside[:, :-1], inside[:, 1:]
    crossing = start / np.where(start == end, 1, start - end)
    low, high = np.where(start < 0, crossing, 0).max(axis=2), np.where(end < 0, crossing, 1).min(axis=2)
    kept = (low < high) & ((start >= 0) | (end >= 0)).all(axis=2) & feet.found[:, :-1] & feet.found[:, 1:]
    steps, strokes = np.arange(len(_SAMPLES)), []
    slack = np.minimum(np.maximum(slack, _FINEST * measures.radii[hosts]), 0.3 * whole)
    for row in np.flatnonzero(kept.any(axis=1)):
        span = (steps[:-1] + low[row])[kept[row]].min(), (steps[:-1] + high[row])[kept[row]].max()

        def chain(links: int, path: Array = feet.positions[row], span: tuple[float, float] = span) -> Array:
            return np.stack([np.interp(np.linspace(*span, links + 1), steps, axis) for axis in path.T], axis=1)

        nodes = chain(4) @ _frame(mesh, hosts[row])
        sag = abs(turning(nodes - nodes[0], nodes[-1] - nodes[0])).max() / (norm(nodes[-1] - nodes[0]) + slack[row])
        strokes.append(Stroke(hosts[row], chain(1 + int(np.sqrt(sag / slack[row]))), slack[row]))
    return strokes


def draw(mesh: Mesh, strokes: list[Stroke]) -> tuple[Mesh, Array, Array]:
    """Split cells along the strokes. Also return each new cell's parent, and flags on the vertices of the strokes."""
    strokes, edges, cuts = [_snapped(mesh, stroke) for stroke in strokes], mesh.edges, []
    drawn: dict[int, list[Stroke]] = {}
    for stroke in strokes:
        count = mesh.sides[stroke.cell]
        on_side = margins(mesh, np.array([stroke.cell]), stroke.positions[None])[0, :, :count] < 1e-12
        if on_side.all(axis=0).sum() > (len(on_side) == 1):  # the cell has that side or that corner already
            continue
        drawn.setdefault(stroke.cell, []).append(stroke)
        for node, side in zip(*np.nonzero(on_side), strict=True):
            fraction, own = abs(stroke.positions[node] - CORNERS[count][side]).max(), (stroke.cell, side)
            cuts.append((edges.of_cells[own], 1 - fraction if edges.reversed[own] else fraction, stroke.slack))
    fractions = _merged_cuts(mesh, np.reshape(cuts, (-1, 3)))
    pieces = np.ones(len(edges.valence), int)
    pieces[list(fractions)] += np.array([len(own) for own in fractions.values()], int)
    marks = [(evaluate(mesh.maps[[stroke.cell]], stroke.positions)[0], stroke.slack) for stroke in strokes]
    patterned = []
    for cell in sorted({*drawn, *np.flatnonzero((np.append(pieces, 1)[edges.of_cells] > 1).any(axis=1))}):
        pattern, on_strokes = _pattern(mesh, cell, fractions, drawn.get(cell, []))
        patterned.append((np.array([cell]), pattern))
        if on_strokes:
            marks.append((evaluate(mesh.maps[[cell]], pattern.positions[on_strokes])[0], drawn[cell][0].slack))
    split, parents = split_some(mesh, pieces, patterned)
    marked, search = np.zeros(len(split.vertices), bool), KDTree(split.vertices)
    for points, slack in marks:
        distances, nearest = search.query(points)
        marked[nearest[distances <= slack]] = True
    return split, parents, marked


def _frame(mesh: Mesh, cell: int) -> Array:
    """The matrix from a cell's reference positions to metres in its plane, as they are at its centre."""
    along = np.concatenate(tangents(mesh.maps[[cell]], centres(mesh, np.array([cell]))))[:, 0]
    return np.linalg.cholesky(along @ along.T)


def _snapped(mesh: Mesh, stroke: Stroke) -> Stroke:
    """Move the nodes that are within the slack of a side onto it."""
    frame, positions = _frame(mesh, stroke.cell), stroke.positions
    near = np.minimum(stroke.slack * norm(np.array([frame[1] - frame[0], *frame[::-1]])) / np.linalg.det(frame), 0.2)
    if mesh.sides[stroke.cell] == 4:
        return stroke._replace(positions=np.where(positions > 1 - near[1:], 1, positions * (positions > near[1:])))
    weights = np.c_[1 - positions.sum(axis=1), positions]
    weights *= weights > near
    return stroke._replace(positions=weights[:, 1:] / weights.sum(axis=1, keepdims=True))


def _merged_cuts(mesh: Mesh, cuts: Array) -> dict[int, Array]:
    """The fractions at which to cut each edge, from rows of edge, fraction and slack. Cuts that nearly agree merge."""
    fractions = {}
    for (edge,), rows in groups(cuts[:, 0].astype(int)):
        slack = min(cuts[rows, 2].min() / norm(np.diff(mesh.vertices[mesh.edges.vertices[edge]], axis=0))[0], 0.2)
        places = np.sort(np.r_[0, cuts[rows, 1], 1])
        clusters = np.split(places, 1 + np.flatnonzero(np.diff(places) > slack))
        fractions[edge] = np.array([(cluster[0] + cluster[-1]) / 2 for cluster in clusters[1:-1]])
    return fractions


def _pattern(mesh: Mesh, cell: int, fractions: dict[int, Array], strokes: list[Stroke]) -> tuple[Pattern, list[int]]:
    """Tile a cell through the cuts on its sides and along its strokes. Also list the nodes on the strokes."""
    corners, frame, parts = CORNERS[mesh.sides[cell]], _frame(mesh, cell), []
    for side, (start, end) in enumerate(zip(corners, np.roll(corners, -1, axis=0), strict=True)):
        own = fractions.get(mesh.edges.of_cells[cell, side], np.empty(0))
        parts.append(
            start + np.r_[0, 1 - own[::-1] if mesh.edges.reversed[cell, side] else own][:, None] * (end - start)
        )
    points = rim = np.concatenate(parts) @ frame
    links: set[tuple[int, int]] = set()
    if strokes:
        positions = np.concatenate([stroke.positions for stroke in strokes])
        on_side = margins(mesh, np.array([cell]), positions[None])[0] < 1e-12
        inner = positions[~on_side.any(axis=1)] @ frame
        close = KDTree(inner).query_pairs(min(stroke.slack for stroke in strokes), output_type="ndarray")
        clusters = groups(components(len(inner), *close.T))
        points = np.vstack([rim, *(inner[rows].mean(axis=0) for _, rows in clusters)])
        nodes = KDTree(points).query(positions @ frame)[1]
        sides = margins(mesh, np.array([cell]), (points @ np.linalg.inv(frame))[None])[0] < 1e-9
        for chain in np.split(nodes, np.cumsum([len(stroke.positions) for stroke in strokes])[:-1]):
            ends = np.sort(np.c_[chain[:-1], chain[1:]]).tolist()
            links |= {(a, b) for a, b in ends if a != b and not (sides[a] & sides[b]).any()}
    points, tiles, on_strokes = tile(points, len(rim), frozenset(links))
    return pattern_of(points @ np.linalg.inv(frame), tiles), on_strokes
