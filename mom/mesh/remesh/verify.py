"""Measuring finished cells against all the old nodes and facets, independently of how they were fitted."""

from typing import NamedTuple

import numpy as np

from mom.mesh import patterns
from mom.mesh.draft import Draft, closed_loops
from mom.mesh.maps import EVEN, ODD, evaluate, jacobians, measure, polynomial_maps, tangents
from mom.mesh.remesh.curves import Links
from mom.mesh.remesh.nearest import Tree
from mom.mesh.remesh.smooth import Smooth, Spots
from mom.mesh.remesh.triangles import largest
from mom.mesh.vectors import chunks, cross, dot, norm, unit
from mom.runtime.arrays import Array

SLACK = 5.0  # times the deviation that is aimed at: what a finished cell may be off at any one point
_WORTH_MENDING = 1.6
_PIECES = 5  # along each side of a cell
_AREA = 0.05  # by which a patch may differ from its facets, apart from what its curved outline adds


class Verdict(NamedTuple):
    misfits: Array  # (old facets,) the distance between old and new there, as a part of what is allowed
    deviation: float  # the largest distance of an old node from the cells, or of the cells from the smooth surface
    missed: Spots  # where the cells should be made better


def verified(smooth: Smooth, draft: Draft, patches: Array, links: Links) -> Verdict:
    maps, sides = polynomial_maps(draft.points, draft.cells, draft.bends), np.where(draft.cells[:, 3] < 0, 3, 4)
    misfits = np.zeros(len(smooth.patches))
    strays = _along_curves(smooth, draft, links)
    pieces, missed, deviation = [], smooth.spots.take(np.zeros(0, int)), strays.max()
    for shape in np.unique(sides).tolist():
        cells = np.flatnonzero(sides == shape)
        positions, parts = patterns.regular((_PIECES,) * shape)
        parts = parts if shape == 3 else np.r_[parts[:, :3], parts[:, [0, 2, 3]]]
        middles = positions[parts].mean(axis=1)
        normals = unit(jacobians(maps[cells], middles)).reshape(-1, 3)
        owners = cells.repeat(len(parts))
        samples = evaluate(maps[cells], middles).reshape(-1, 1, 3)
        feet = smooth.feet(samples, patches[owners], normals)
        # A cell whose sides had to be straightened lies as far from the smooth surface as the facets do.
        own = np.where(feet.lost, 0, smooth.misfits(feet, np.maximum(abs(feet.heights) - smooth.sags[feet.facets], 0)))
        np.maximum.at(misfits, feet.facets, np.maximum(own, ~feet.lost * strays[owners, None] / smooth.deviation))
        deviation = max(deviation, abs(feet.heights).max())
        far = own > _WORTH_MENDING
        below = samples[far] - feet.heights[far, None] * feet.normals[far]
        allowed = smooth.allowed_between_nodes(feet.facets[far])
        missed = missed.joined(Spots(below, feet.normals[far], feet.facets[far], allowed))
        corners = evaluate(maps[cells], positions)[:, parts].reshape(-1, 3, 3)
        pieces.append((corners, normals, owners, np.tile(positions[parts], (len(cells), 1, 1))))
    corners, normals, owners, positions = map(np.concatenate, zip(*pieces, strict=True))

    nodes, tree = smooth.spots, Tree(corners, normals, patches[owners])
    present = np.flatnonzero(np.isin(smooth.patches[nodes.facets], patches) & ~np.isin(smooth.nodes, draft.cells))
    for rows in (present[part] for part in chunks(len(present))):
        points, facets = nodes.points[rows], nodes.facets[rows]
        piece, weights, distances = tree.nearest(points, smooth.patches[facets], nodes.normals[rows])
        heights = _heights(maps[owners[piece]], weights[:, None] @ positions[piece], points)
        heights = np.where(distances > norm(np.ptp(corners[piece], axis=1)) / 2, distances, heights)
        np.maximum.at(misfits, facets, heights / smooth.allowed[facets])
        missed = missed.joined(nodes.take(rows[heights > _WORTH_MENDING * nodes.allowed[rows]]))
        deviation = max(deviation, heights.max())

    misfits[_wrong_areas(smooth, patches, measure(maps, sides)[0])[smooth.patches]] = np.inf
    return Verdict(misfits, float(deviation), missed)


def _heights(maps: Array, positions: Array, points: Array) -> Array:
    """The distance of each point from its cell, given (points, 1, 2) parameters near its foot."""
    heights = np.full(len(points), np.inf)
    for step in range(2):
        along_u, along_v = tangents(maps, positions)
        offsets, normals = points[:, None] - evaluate(maps, positions), cross(along_u, along_v)
        heights = abs(dot(offsets, unit(normals)))[:, 0]
        if not step:
            shifts = np.stack([dot(cross(offsets, along_v), normals), dot(cross(along_u, offsets), normals)], axis=-1)
            positions = positions + np.clip(shifts / (dot(normals, normals)[..., None] + 1e-300), -0.05, 0.05)
    return heights


def _along_curves(smooth: Smooth, draft: Draft, links: Links) -> Array:
    """For each cell, the largest distance from its sides of the old nodes on their curves."""
    starts = closed_loops(draft.cells)
    ends = np.stack([starts, np.roll(starts, -1, axis=1)], axis=-1)
    link = links.find(ends[..., 0], ends[..., 1])
    on = link >= 0
    assert draft.bends is not None
    even, odd = draft.bends[:, EVEN][on], draft.bends[:, ODD][on]
    strays = smooth.curves.strays(links.spans(link[on], ends[on][:, 0]), draft.points[ends[on]], even, odd)
    return largest(np.nonzero(on)[0], strays, len(starts))


def _wrong_areas(smooth: Smooth, patches: Array, areas: Array) -> Array:
    facets = smooth.facets
    lengths, old = norm(facets.legs()[0]), np.bincount(smooth.patches, facets.areas)
    outline = smooth.curves.links.find(facets.corners, np.roll(facets.corners, -1, axis=1)) >= 0
    margins = outline * lengths * (smooth.deviation + norm(smooth.bends)[facets.edges.of_cells[:, :3]] / 4)
    new = np.bincount(patches, areas, len(old))
    return (new > 0) & (abs(new - old) > _AREA * old + np.bincount(smooth.patches, margins.sum(axis=1)))
