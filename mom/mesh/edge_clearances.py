"""Splitting the cells at a sharp edge or a tip that nearly touches another surface, and the cells that it faces."""

import numpy as np
from scipy.spatial import KDTree

from mom.mesh.body import Body
from mom.mesh.clearances import LONG, SLACK, TooManyCells, with_outlines
from mom.mesh.defects.edge_gaps import LEVEL, EdgeGaps, find_edge_gaps
from mom.mesh.defects.facets import NARROW_GAP, flat_facets
from mom.mesh.layout import active_cells
from mom.mesh.maps import evaluate
from mom.mesh.nodes import LOOPS
from mom.mesh.orient import find_bodies
from mom.mesh.outlines import Stroke, trace
from mom.mesh.projection import margins, project
from mom.mesh.surface import Mesh
from mom.mesh.vectors import dot, norm, unit
from mom.mesh.wires.group import on_wires
from mom.runtime.arrays import Array

_MOST_LAYERS = 4  # every scale down to the gap's width adds as much to the capacitance
_SAMPLES = np.linspace(0, 1, 17)  # along a side


def split_at_edges(body: Body, most_cells: int, within_parts: bool) -> Body:
    """Draw each such edge or tip on what it faces, and lead layers away from both, as `split_at_gaps` does."""
    mesh, gaps = body.mesh, _find_again(body.mesh, within_parts)
    if not len(gaps.guests):
        return body
    if len(np.unique(gaps.guests)) > most_cells:
        raise TooManyCells
    own, before = norm(gaps.offsets), body.gap_widths
    widths = np.full(len(mesh.cells), np.inf) if before is None else before.copy()
    np.minimum.at(widths, np.r_[gaps.guests, gaps.hosts], np.r_[own, own])

    rows, sides = _level_sides(body, gaps)
    outline = mesh.edges.vertices[mesh.edges.of_cells[gaps.guests[rows], sides]].ravel()
    line, hosts = _cells_under(body, gaps.guests[rows], sides, gaps.offsets[rows])
    np.minimum.at(widths, hosts, own[rows[line]])
    strokes = trace(body, hosts, gaps.guests[rows[line]], sides[line], SLACK * own[rows[line]])

    distances, vertices = KDTree(mesh.vertices).query(gaps.places)
    tips = np.flatnonzero((distances < own) & ~np.isin(vertices, outline))
    tips = tips[np.unique(np.c_[vertices, gaps.hosts][tips], axis=0, return_index=True)[1]]
    feet = project(mesh, gaps.hosts[tips], gaps.places[tips, None]).positions
    over = margins(mesh, gaps.hosts[tips], feet).min(axis=(1, 2)) > -1e-9
    strokes += map(Stroke, gaps.hosts[tips[over]], feet[over], SLACK * own[tips[over]])
    return with_outlines(mesh, strokes, np.r_[outline, vertices[tips]], widths, _MOST_LAYERS, most_cells)


def _find_again(mesh: Mesh, within_parts: bool) -> EdgeGaps:
    """Find the gaps between the cells as they are now, since they may have been split."""
    (facets, parent), parts = flat_facets(mesh, 0), find_bodies(mesh.edges)
    examined = ~on_wires(mesh.groups, len(mesh.cells))
    if mesh.materials:
        examined &= active_cells(mesh)
    gaps = find_edge_gaps(facets, facets, parts[parent], examined[parent])
    gaps = gaps._replace(guests=parent[gaps.guests], hosts=parent[gaps.hosts])
    return EdgeGaps(*(column[within_parts | (parts[gaps.guests] != parts[gaps.hosts])] for column in gaps))


def _points_on(mesh: Mesh, cells: Array, sides: Array) -> Array:
    """The (cells, samples, 3) points along one side of each cell."""
    start, end = (LOOPS[mesh.sides[cells] - 3, sides + step, None] for step in (0, 1))
    return evaluate(mesh.maps[cells], start + _SAMPLES[:, None] * (end - start))


def _level_sides(body: Body, gaps: EdgeGaps) -> tuple[Array, Array]:
    """The sharp edges that run along the gaps, each as a row of the gap where it is narrowest and its guest's side."""
    rows, sides = np.nonzero(body.singular[gaps.guests])
    points = _points_on(body.mesh, gaps.guests[rows], sides)
    chords, distances = points[:, -1] - points[:, 0], norm(points - gaps.places[rows, None]).min(axis=1)
    level = abs(dot(unit(chords), unit(gaps.offsets[rows]))) < LEVEL
    heights = abs(dot(points - gaps.places[rows, None], unit(gaps.offsets[rows, None]))).min(axis=1)
    level &= (distances < norm(chords) * _SAMPLES[1]) & (heights < norm(gaps.offsets[rows]) + LEVEL * distances)
    order = np.flatnonzero(level)[np.argsort(norm(gaps.offsets[rows[level]]))]
    kept = order[np.unique(body.mesh.edges.of_cells[gaps.guests[rows[order]], sides[order]], return_index=True)[1]]
    return rows[kept], sides[kept]


def _cells_under(body: Body, guests: Array, sides: Array, offsets: Array) -> tuple[Array, Array]:
    """Pair these sides with the long cells that lie close before them, in the direction of the `offsets`."""
    mesh, measures, points = body.mesh, body.measures, _points_on(body.mesh, guests, sides)
    middles, lengths = points[:, len(_SAMPLES) // 2], measures.longest
    reach = norm(points - middles[:, None]).max(axis=1, initial=0) + norm(offsets)
    near = KDTree(measures.centres).query_ball_point(middles, reach + measures.radii.max())
    line = np.repeat(np.arange(len(near)), [len(own) for own in near])
    hosts = np.array([cell for own in near for cell in own], int)
    kept = norm(measures.centres[hosts] - middles[line]) < reach[line] + measures.radii[hosts]
    kept &= lengths[hosts] > LONG / 2 * norm(offsets[line])
    line, hosts = line[kept], hosts[kept]
    feet = project(mesh, hosts, points[line])
    ahead = dot(evaluate(mesh.maps[hosts], feet.positions) - points[line], unit(offsets[line, None]))
    under = feet.found & (ahead > 0.7 * np.maximum(feet.heights, norm(offsets[line, None])))
    under &= feet.heights < NARROW_GAP * np.maximum(lengths[hosts], lengths[guests[line]])[:, None]
    return line[under.any(axis=1)], hosts[under.any(axis=1)]
