"""Fitting cubic cells to the smooth surface, and judging how well they follow it."""

from typing import NamedTuple

import numpy as np

from mom.mesh.draft import closed_loops
from mom.mesh.maps import BENDS, EVEN, INTERIOR, ODD, evaluate, jacobians, polynomial_maps
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.remesh.curves import Links
from mom.mesh.remesh.nearest import Tree
from mom.mesh.remesh.smooth import DOUBT, Smooth, Spots
from mom.mesh.remesh.triangles import summed
from mom.mesh.surface import find_edges
from mom.mesh.vectors import chunks, cross, dot, norm, unit
from mom.runtime.arrays import Array

_LEAST_AGREEMENT = 0.7  # the cosine by which the surface may turn from a cell's mean plane


class Rule(NamedTuple):
    """Samples of a side or a cell, the shapes of its own bends there, and the matrix that fits those to offsets."""

    positions: Array
    shapes: Array
    fit: Array


def _rule(positions: Array, weights: Array, shapes: Array) -> Rule:
    # The misfit is made to have no mean, so that it scatters next to nothing.
    tests = (shapes * (weights / shapes[:, 0])[:, None]).T
    return Rule(positions, shapes, np.linalg.solve(tests @ shapes, tests))


def _side_rule(count: int) -> Rule:
    x, weights = np.polynomial.legendre.leggauss(count)
    return _rule((x + 1) / 2, weights, np.c_[1 - x * x, (1 - x * x) * x] / 4)


def _triangle_rule() -> Rule:
    roots = np.repeat([-1, 1], 3) * 15**0.5  # of Radon's rule
    near = (6 + roots[:, None]) / 21
    points = np.r_[near + np.tile(np.eye(3), (2, 1)) * (1 - 3 * near), np.full((1, 3), 1 / 3)]
    return _rule(points[:, :2], np.r_[(155 + roots) / 1200, 9 / 40], points.prod(axis=1, keepdims=True))


def _quad_rule() -> Rule:
    side = _side_rule(4)
    positions = np.stack(np.meshgrid(side.positions, side.positions), axis=-1).reshape(-1, 2)
    return Rule(positions, np.kron(side.shapes, side.shapes), np.kron(side.fit, side.fit))


_SIDE, _INSIDE = _side_rule(5), {3: _triangle_rule(), 4: _quad_rule()}


class Fit(NamedTuple):
    bends: Array
    misfits: Array  # the distance from the surface, as a part of what is allowed
    evenness: Array  # the least Jacobian over the greatest, negative if the cell folds


class Fitter:
    """Fits cells, and judges them at their own samples and at the spots that are `watched`.

    The search for parts that intersect follows a cell by a few chords, which must clear the face or edge opposite.
    So a cell may sag by only `sag_per_clearance` times the distance to that."""

    def __init__(self, smooth: Smooth, watched: Spots, sag_per_clearance: float) -> None:
        self.smooth, self._sag_per_clearance = smooth, sag_per_clearance
        self._allowed = watched.allowed
        self._watched = Tree(watched.points[:, None], watched.normals, smooth.patches[watched.facets])

    def fit(self, points: Array, cells: Array, patches: Array, links: Links) -> Fit:
        corners = points[closed_loops(cells)]
        facing = unit(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
        edges, present = find_edges(cells), cells >= 0
        own, cell = edges.of_cells[present], np.nonzero(present)[0]
        patch = np.empty(len(edges.valence), int)
        patch[own] = patches[cell]
        curves, misfits = self._fit_edges(points, edges.vertices, patch, unit(summed(own, facing[cell])), links)
        fit = Fit(
            np.zeros((len(cells), BENDS, 3)), np.append(misfits, 0)[edges.of_cells].max(axis=1), np.empty(len(cells))
        )
        fit.bends[:, EVEN][present] = curves[own, 0]
        fit.bends[:, ODD][present] = curves[own, 1] * np.where(edges.reversed[present], -1, 1)[:, None]
        for sides in (3, 4):
            members = np.flatnonzero(present.sum(axis=1) == sides)
            for rows in (members[part] for part in chunks(len(members), 4096)):
                inside = self._fit_insides(points, cells[rows], fit.bends[rows], patches[rows], facing[rows])
                fit.bends[rows], fit.evenness[rows] = inside.bends, inside.evenness
                fit.misfits[rows] = np.maximum(fit.misfits[rows], inside.misfits)
        return fit

    def _fit_edges(
        self, points: Array, ends: Array, patches: Array, facing: Array, links: Links
    ) -> tuple[Array, Array]:
        """The (edges, 2, xyz) bends of edges, and their misfits."""
        smooth, t = self.smooth, _SIDE.positions[:, None]
        chords = points[ends[:, :1]] * (1 - t) + points[ends[:, 1:]] * t
        bends, misfits, link = np.zeros((len(ends), 2, 3)), np.zeros(len(ends)), links.find(*ends.T)

        rows = np.flatnonzero(link >= 0)
        spans = links.spans(link[rows], ends[rows, 0])
        targets, sags = smooth.curves.at(spans[:, :1] + np.diff(spans) * t.T, spans)
        bends[rows] = _SIDE.fit @ (targets - chords[rows])
        narrowest, widest = smooth.curves.slots_along(spans)
        allowed = smooth.allowed_beside(narrowest)
        misses = norm(chords[rows] + _SIDE.shapes @ bends[rows] - targets) / (allowed[:, None] + DOUBT * sags)
        strays = smooth.curves.strays(spans, points[ends[rows]], bends[rows, 0], bends[rows, 1])
        misfits[rows] = np.maximum(misses.max(axis=1), strays / allowed)
        misfits[rows[norm(bends[rows, 0]) / 4 > self._sag_per_clearance * widest + sags.max(axis=1)]] = np.inf

        rows = np.flatnonzero(link < 0)
        for _ in range(2):
            feet = smooth.feet(chords[rows] + _SIDE.shapes @ bends[rows], patches[rows], facing[rows])
            step = _SIDE.fit @ (feet.heights[..., None] * feet.normals)
            bends[rows] -= step
            misfits[rows] = smooth.misfits(feet, feet.heights - dot(_SIDE.shapes @ step, feet.normals)).max(axis=1)
            rows = rows[abs(feet.heights).max(axis=1) > smooth.deviation]
        misfits[(link < 0) & _merges_with_image(smooth, points[ends])] = np.inf
        return bends, misfits

    def _fit_insides(self, points: Array, cells: Array, bends: Array, patches: Array, facing: Array) -> Fit:
        smooth, sides = self.smooth, 3 if cells[0, 3] < 0 else 4
        rule = _INSIDE[sides]
        feet = smooth.feet(evaluate(polynomial_maps(points, cells, bends), rule.positions), patches, facing)
        step = rule.fit @ (feet.heights[..., None] * feet.normals)
        bends[:, INTERIOR][:, : step.shape[1]] = -step
        misfits = smooth.misfits(feet, feet.heights - dot(rule.shapes @ step, feet.normals)).max(axis=1)
        misfits[dot(feet.normals, facing[:, None]).min(axis=1) < _LEAST_AGREEMENT] = np.inf

        sags = abs(dot(bends[:, EVEN], facing[:, None])).max(axis=1) / 4
        room = self._sag_per_clearance * smooth.clearances[feet.facets].max(axis=1) + smooth.sags[feet.facets].max(
            axis=1
        )
        misfits[sags > room] = np.inf

        maps, grid = polynomial_maps(points, cells, bends), np.r_[lattice(sides, 4) / 4, [CORNERS[sides].mean(axis=0)]]
        vectors = jacobians(maps, grid)
        areas = dot(vectors, facing[:, None])
        rows = np.flatnonzero(misfits <= 2)
        samples, margin = evaluate(maps[rows], grid), (4 * smooth.deviation + sags[rows] / 8)[:, None]
        box = samples.min(axis=1) - margin, samples.max(axis=1) + margin
        strays = self._watched.strays(self._allowed, maps[rows], np.full(len(rows), sides), patches[rows], *box)
        misfits[rows] = np.maximum(misfits[rows], strays)
        return Fit(bends, misfits, areas.min(axis=1) / np.maximum(abs(areas).max(axis=1), np.finfo(float).tiny))


def _merges_with_image(smooth: Smooth, ends: Array) -> Array:
    """Flag the edges with both ends on one mirror plane, which the mesh could not tell from their reflections."""
    return np.asarray(smooth.halves.in_planes(ends).any(axis=1))


def flat_misfits(smooth: Smooth, points: Array, corners: Array, patches: Array, links: Links) -> Array:
    """Judge triangles cheaply, as they stand: by the height of their middle, and by the old nodes along their links."""
    a, b, c = points[corners.T]
    facing = unit(cross(b - a, c - a))
    feet = smooth.feet((a + b + c)[:, None] / 3, patches, facing)
    misfits = abs(feet.heights[:, 0]) / smooth.allowed[feet.facets[:, 0]]
    misfits[feet.lost[:, 0] | (dot(feet.normals[:, 0], facing) < 0.98)] = np.inf
    ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)
    link = links.find(ends[..., 0], ends[..., 1])
    misfits[np.nonzero(link < 0)[0][_merges_with_image(smooth, points[ends[link < 0]])]] = np.inf
    own, straight = links.take(link[link >= 0]), np.zeros(((link >= 0).sum(), 3))
    strays = smooth.curves.strays(own.stations, points[own.ends], straight, straight)
    np.maximum.at(
        misfits, np.nonzero(link >= 0)[0], strays / smooth.allowed_beside(smooth.curves.slots_along(own.stations)[0])
    )
    return misfits
