"""Splitting the cells that face each other across a narrow gap, so that each side can mirror the other's charge.

That charge jumps at the outline of what faces a cell, and varies as one over the gap's width.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mom.mesh.body import Body, survey
from mom.mesh.defects.facets import flat_facets
from mom.mesh.defects.gaps import facing, unmatched
from mom.mesh.layers import SHRINK, cut_edges, edges_of
from mom.mesh.layout import active_cells
from mom.mesh.maps import evaluate
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.orient import find_bodies
from mom.mesh.outlines import Stroke, draw, trace
from mom.mesh.projection import margins, project
from mom.mesh.singularities import find_singularities
from mom.mesh.surface import Gaps, Mesh
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array, ranges, starts_of

_LATTICE = 4  # steps along a cell, at which its gap is measured
LONG = 12.0  # gap widths. A shorter cell resolves whatever faces it
_VARIES = 4.0  # the ratio of a gap's widths within one cell that its polynomials still follow
_MOST_HALVINGS, _MOST_LAYERS = 8, 2
SLACK = 0.5  # gap widths by which an outline may be out of place
_LAYER = 8.0  # gap widths: about the thinnest layer
_PAIRS_PER_CELL = 10


class TooManyCells(Exception):
    """Resolving the gaps would take more cells than are allowed."""


class Facing(NamedTuple):
    """Pairs of cells that face each other, each pair in both directions."""

    cells: Array
    others: Array

    def among_parts(self, body: Body, parents: Array, reach: Array) -> "Facing":
        """The pairs of the cells' parts that are within the `reach` of their parents."""
        counts = np.bincount(parents)
        sizes, starts = counts[self.cells] * counts[self.others], starts_of(counts)
        pair = np.repeat(np.arange(len(sizes)), sizes)
        first, second = np.divmod(ranges(0 * sizes, sizes), counts[self.others][pair])
        first, second = first + starts[self.cells][pair], second + starts[self.others][pair]
        centres, radii = body.measures.centres, body.measures.radii
        near = norm(centres[first] - centres[second]) < radii[first] + radii[second] + reach[pair]
        return Facing(first[near], second[near])


def split_at_gaps(body: Body, gaps: Gaps, most_cells: int, within_parts: bool) -> Body:
    """Resolve the gaps between separate parts, and those `within_parts` if asked, and note the `gap_widths`. There may
    be only so many cells in and beside them."""
    pairs = _facing_cells(body, gaps, within_parts)
    if not len(pairs.cells):
        return body
    body, pairs, widths = _halve_where_gaps_vary(body, pairs, most_cells)
    mesh, lengths = body.mesh, body.measures.longest
    pair, sides = np.nonzero(body.singular[pairs.others] & (lengths > LONG / 2 * widths)[pairs.cells, None])
    hosts, guests = pairs.cells[pair], pairs.others[pair]
    strokes = trace(body, hosts, guests, sides, SLACK * widths[hosts])
    outline = mesh.edges.vertices[mesh.edges.of_cells[guests, sides]]
    return with_outlines(mesh, strokes, outline, widths, _MOST_LAYERS, most_cells)


def with_outlines(
    mesh: Mesh, strokes: list[Stroke], outline: Array, widths: Array, most_layers: int, most_cells: int
) -> Body:
    """Draw the strokes, and lead layers away from them and from the vertices of the `outline` that they mirror."""
    if sum(len(stroke.positions) for stroke in strokes) > most_cells:
        raise TooManyCells
    mesh, parents, marked = draw(mesh, strokes)
    marked[outline] = True
    mesh, widths = _layered(mesh, marked, widths[parents], most_layers)
    if np.isfinite(widths).sum() > most_cells:
        raise TooManyCells
    return survey(mesh.annotated(gaps=None))._replace(gap_widths=widths)


def _facing_cells(body: Body, gaps: Gaps, within_parts: bool) -> Facing:
    """Find the cells again that face each other near these gaps, since they may have been split."""
    mesh, measures = body.mesh, body.measures
    near = KDTree(gaps.places).query(measures.centres)[0] <= measures.radii + gaps.spans.max()
    near = np.flatnonzero(near & active_cells(mesh) if mesh.materials else near)
    facets, parent = flat_facets(Mesh(mesh.vertices, mesh.cells[near], mesh.maps[near], mesh.solid[near]), 0)
    cell, parts, found = near[parent], find_bodies(mesh.edges), [np.zeros((2, 0), int)]
    for batch in facets.pairs():
        pairs = np.stack(batch)
        pairs = pairs[:, ~facets.parted(*pairs)]
        pairs = pairs[:, facets.strangers(*pairs)]
        pairs = pairs[:, facing(facets, *pairs)]
        found.append(cell[pairs[:, unmatched(facets, pairs[0], pairs[1], parts[cell])]])
    both = np.hstack([*found, *(pairs[::-1] for pairs in found)])
    labels = both if within_parts else parts[both]
    return Facing(*np.unique(both[:, labels[0] != labels[1]], axis=1))


def _halve_where_gaps_vary(body: Body, pairs: Facing, most_cells: int) -> tuple[Body, Facing, Array]:
    """Halve the long cells whose gap varies, or ends with no outline. Also return each cell's narrowest gap."""
    for _ in range(_MOST_HALVINGS):
        if len(np.unique(pairs.cells)) > most_cells or len(pairs.cells) > _PAIRS_PER_CELL * most_cells:
            break
        mesh, lengths = body.mesh, body.measures.longest
        narrowest, widest, covered = _measure(mesh, pairs)
        outlined = np.bincount(pairs.cells, body.singular[pairs.others].any(axis=1), len(lengths)) > 0
        marked = (lengths > LONG * narrowest) & ((widest > _VARIES * narrowest) | ~(covered | outlined))
        if not marked.any():
            return body, pairs, narrowest
        halved = edges_of(mesh, marked[:, None])
        mesh, parents = cut_edges(mesh, np.zeros((len(halved), 2), int), halved)
        body, reach = survey(mesh), np.maximum(lengths[pairs.cells], lengths[pairs.others]) / LONG
        pairs = pairs.among_parts(body, parents, reach)
    raise TooManyCells


def _measure(mesh: Mesh, pairs: Facing) -> tuple[Array, Array, Array]:
    """Each cell's narrowest and widest gap, and whether all of it has something opposite."""
    count = (_LATTICE + 1) ** 2
    # Just inside the rim, so that cells which only border on a gap are not counted as facing it.
    nodes = [0.999 * lattice(n, _LATTICE) / _LATTICE + 0.001 * corners.mean(axis=0) for n, corners in CORNERS.items()]
    positions = np.stack([np.resize(own, (count, 2)) for own in nodes])[mesh.sides[pairs.cells] - 3]
    feet = project(mesh, pairs.others, evaluate(mesh.maps[pairs.cells], positions))
    inside = np.where(feet.found, margins(mesh, pairs.others, feet.positions).min(axis=2), -1)
    over, covered = inside > -1e-6, np.zeros((len(mesh.cells), count), bool)
    np.logical_or.at(covered, pairs.cells, over)
    # Thin cells may cross between each other's samples, and then those just beside the other must do.
    counted = np.where(over.any(axis=1, keepdims=True), over, inside > -1 / _LATTICE)
    least = np.where(counted, feet.heights, np.inf).min(axis=1)
    narrowest, widest = np.full(len(mesh.cells), np.inf), np.zeros(len(mesh.cells))
    for cells in pairs:
        np.minimum.at(narrowest, cells, least)
        np.maximum.at(widest, cells, np.where(over, feet.heights, 0).max(axis=1))
    return narrowest, widest, np.all(covered, axis=1)


def _layered(mesh: Mesh, outline: Array, widths: Array, most: int) -> tuple[Mesh, Array]:
    """Cut layers into the edges that lead away from the `outline`'s vertices, where the fringing field falls off."""
    at_vertices = np.full(len(outline) + 1, np.inf)
    np.minimum.at(at_vertices, mesh.cells, widths[:, None])
    at_vertices[np.append(~outline, True)] = np.inf
    ends = mesh.edges.vertices
    lengths = norm(np.diff(mesh.vertices[ends], axis=1))
    layers = np.log(np.maximum(lengths / (_LAYER * at_vertices[ends]), 1)) / -np.log(SHRINK)
    # A sheet's fringe lies on its own back, so there edges lead away even if they end on the outline again.
    singular = find_singularities(survey(mesh))
    rims = np.append(singular.edges & outline[ends].all(axis=1), False)[mesh.edges.of_cells].any(axis=1)
    on_back = edges_of(mesh, (rims & ~mesh.solid)[:, None])[:, None] & (singular.tips[ends] | ~singular.edges[:, None])
    layers = np.minimum(np.floor(layers + 0.501), most).astype(int) * (on_back | ~outline[ends[:, ::-1]])
    beside = at_vertices[mesh.cells].min(axis=1)
    mesh, parents = cut_edges(mesh, layers, np.zeros(len(ends), bool))
    return mesh, np.minimum(widths, beside)[parents]
