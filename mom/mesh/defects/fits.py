"""Telling a clearance between curved cells from a contact, where only the facets that stand for them cross."""

import numpy as np

from mom.mesh.defects.facets import Facets
from mom.mesh.draft import closed_loops
from mom.mesh.maps import evaluate, jacobians
from mom.mesh.nodes import corner_weights, lattice
from mom.mesh.projection import margins, project
from mom.mesh.surface import Gaps, Mesh
from mom.mesh.vectors import dot, unit
from mom.runtime.arrays import Array

_PARALLEL = 0.9  # the least cosine between the two walls of a clearance
_EVEN = 0.25  # the part of its usual width that a clearance keeps everywhere, which two meshes of one surface do not
_GLANCE, _MOST = 32, 20_000  # pairs of facets that are looked at first, and at most
_WEIGHTS = corner_weights(4, lattice(4, 3) / 3)


def find_clearances(
    mesh: Mesh, facets: Facets, parent: Array, body: Array, pairs: Array, met: Array
) -> tuple[Array, list[Gaps]]:
    """Of (2, pairs) near facets, flag those between bodies whose cells keep clear of each other although facets have
    `met`. Also measure those gaps."""
    couple = np.sort(body[parent[pairs]], axis=0).T @ [len(body), 1]
    parallel = abs(dot(*facets.normals[pairs])) > _PARALLEL
    clear, gaps = np.zeros(len(met), bool), []
    for own in np.unique(couple[met & parallel]):
        rows, glance = np.flatnonzero(couple == own), np.flatnonzero((couple == own) & met & parallel)
        glance = glance[:: len(glance) // _GLANCE + 1]
        least, most = _heights(mesh, facets, parent, pairs[:, glance])
        if len(rows) > _MOST or not most.any():
            continue
        floor = max(_EVEN * np.median(most[most > 0]), facets.slack[facets.cells[pairs[:, glance], 0]].max())
        if least.min() <= floor:
            continue
        least = _heights(mesh, facets, parent, pairs[:, rows])[0]
        apart, walls = least > floor, parallel[rows] & np.isfinite(least).any(axis=0)
        # A face that ends before a wall has that wall on both its sides, so only its own height over the wall counts.
        over_wall = np.isin(parent[pairs[::-1, rows]], parent[pairs[:, rows[walls]]])
        if (apart.all(axis=0) | (~parallel[rows] & (apart & over_wall).any(axis=0)))[met[rows]].all():
            clear[rows], kept = True, walls & apart.all(axis=0)
            sides = pairs[:, rows[kept]]
            spans = facets.pieces * facets.lengths[sides].max(axis=0)
            gaps.append(Gaps(facets.centres(sides[0]), least[:, kept].min(axis=0), spans))
    return clear, gaps


def _heights(mesh: Mesh, facets: Facets, parent: Array, pairs: Array) -> tuple[Array, Array]:
    """The least and greatest heights of the surface that each of (2, pairs) facets stands for, over the other's cell.

    The least is negative if it lies on both sides of that, and infinite if it is beside it."""
    own, other = pairs.ravel(), parent[pairs[::-1].ravel()]
    corners = project(mesh, parent[own], facets.points[closed_loops(facets.cells[own])]).positions
    points = evaluate(mesh.maps[parent[own]], _WEIGHTS @ corners)
    feet, maps = project(mesh, other, points), mesh.maps[other]
    over = feet.found & (margins(mesh, other, feet.positions).min(axis=2) > -1e-6)
    heights = dot(points - evaluate(maps, feet.positions), unit(jacobians(maps, feet.positions)))
    least = np.maximum(*(np.where(over, side * heights, np.inf).min(axis=1) for side in (1, -1)))
    return least.reshape(2, -1), np.where(over, abs(heights), 0).max(axis=1).reshape(2, -1)
