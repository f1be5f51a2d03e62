"""Filling a cavity with triangles that follow the cells which were taken out of it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mom.mesh.draft import padded
from mom.mesh.join.cavity import Cavity
from mom.mesh.join.curves import along, chord_lengths, nearest, sags, through
from mom.mesh.join.failure import JoinError
from mom.mesh.join.footprint import feet_on
from mom.mesh.join.model import Feet, Model
from mom.mesh.join.nearby import within
from mom.mesh.join.network import Pair, around, key_of
from mom.mesh.join.triangulation import advance, apex
from mom.mesh.maps import BENDS, evaluate, jacobians, polynomial_maps
from mom.mesh.nodes import lattice
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

_ROUNDS, _MOST_GROWTH = 12, 8  # of refinement, and of the count of nodes by it
_LONGEST = 1.3  # a segment, as a multiple of the old cell there
_SIGHT, _MOST_SEEN = 3.0, 200  # the old cells' lengths within which corners are sought for a segment, and their count
_PINCHED = 0.1  # the least Jacobian of a triangle, as a part of its mean
_THIRDS, _MIDDLE, _PROBES = np.array([1 / 3, 2 / 3]), np.full((1, 2), 1 / 3), lattice(3, 4) / 4


class Triangles(NamedTuple):
    cells: Array
    bends: Array
    parents: Array  # the old cell under the middle of each
    miss: float  # how far they are from the old cells at most


class Infill:
    def __init__(self, model: Model, cavity: Cavity, old: Array, inner: list[int], allowed: float) -> None:
        """Prepare to fill a cavity, with these `inner` nodes, to within the `allowed` distance of the `old` cells."""
        self._model, self._cavity, self._old, self._inner, self._allowed = model, cavity, old, inner, allowed

    def triangles(self) -> Triangles:
        """Triangulate, and add nodes until no triangle is folded or strays from the surface."""
        cavity, model = self._cavity, self._model
        if not cavity.outline:
            return Triangles(np.zeros((0, 4), int), np.zeros((0, BENDS, 3)), self._old[:0], 0.0)
        most = _MOST_GROWTH * (len(cavity.outline) + len(self._old))
        for _ in range(_ROUNDS):
            if len(cavity.outline) + len(self._inner) > most:
                break
            if not (coarse := self._coarse_segments()):
                corners = self._triangulated()
                made, bad = self._curved(corners)
                if not bad.any():
                    return made
                coarse = sorted({half for own in corners[bad].tolist() for half in self._to_halve(own)})
            diagonals = {key_of(*half) for half in coarse if half not in cavity.outline}
            if diagonals:
                self._inner += model.add_nodes(along(self._diagonals(np.array(sorted(diagonals)))[0], 0.5)).tolist()
            for half in coarse:
                cavity.halve(half)
        raise JoinError("the gap between two sheets cannot be filled")

    def _feet(self, points: Array) -> tuple[Array, Feet, Array]:
        reach = self._allowed + 0.3 * self._model.lengths[self._old].max()
        cells, feet, apart = feet_on(self._model, self._old, points.reshape(-1, 3), reach)
        if np.isinf(apart).any():
            raise JoinError("a new cell leaves the surface")
        return cells, feet, apart

    def _nodes(self) -> Array:
        return np.array(sorted({a for a, _ in self._cavity.outline}.union(self._inner)))

    def _coarse_segments(self) -> list[Pair]:
        """Those that are longer than the old cells, or whose chords would pass on the wrong side of a node."""
        model, halves, nodes = self._model, list(self._cavity.outline), self._nodes()
        curves = self._cavity.curves(halves)
        cells, feet, _ = self._feet(along(curves, 0.5))
        coarse = chord_lengths(curves) > _LONGEST * model.lengths[cells]
        row, near = within(model.points[nodes], along(curves, 0.5), 0.5 * chord_lengths(curves))
        own, points, normals = curves[row], model.points[nodes[near]], feet.normals[row]
        t, across = nearest(own, points), unit(cross(normals, own[:, 1] - own[:, 0]))
        room, bulge = (abs(dot(x - along(own, t), across)) for x in (points, own[:, 0]))
        coarse[row[(room < 1.5 * bulge) & (np.array(halves)[row] != nodes[near, None]).all(axis=1)]] = True
        return [half for half, flag in zip(halves, coarse, strict=True) if flag]

    def _triangulated(self) -> Array:
        """Advance a front, choosing each corner in the tangent plane at its base, since no one plane shows them all."""
        model, nodes = self._model, self._nodes()
        points, row = model.points[nodes], {node: index for index, node in enumerate(nodes.tolist())}
        (cells, feet, _), tree = self._feet(points), cKDTree(points)

        def corner(front: dict[Pair, None], a: int, b: int) -> int | None:
            ends = [row[a], row[b]]
            middle, up = points[ends].mean(axis=0), unit(feet.normals[ends].sum(axis=0))
            apart, near = tree.query(middle, _MOST_SEEN, distance_upper_bound=_SIGHT * model.lengths[cells[ends]].max())
            near = near[np.isfinite(apart)]
            near = np.union1d(near[feet.normals[near] @ up > 0.1], ends)
            way = unit(cross(points[row[b]] - middle, up))
            flat = (points[near] - middle) @ (way + 1j * cross(up, way))
            z = dict(zip(nodes[near].tolist(), flat.tolist(), strict=True))
            return apex(z, {half: None for half in front if half[0] in z and half[1] in z}, a, b)

        if not (triangles := advance(set(self._cavity.outline), len(nodes), corner)):
            raise JoinError("the gap between two sheets is tangled")
        return np.array(triangles)

    def _offsets(self, points: Array) -> Array:
        return points - self._feet(points)[1].points.reshape(points.shape)

    def _diagonals(self, ends: Array) -> tuple[Array, Array]:
        """Curves between (count, 2) nodes that follow the old cells, and whether those are curved there.

        They pass evenly from the height of one node over the cells to that of the other."""
        model, points = self._model, self._model.points[ends]
        weights = np.stack([1 - _THIRDS, _THIRDS], axis=1)
        cells, feet, _ = self._feet(weights @ points)
        thirds = feet.points.reshape(-1, 2, 3) + weights @ self._offsets(points)
        curves = through(points[:, 0], thirds[:, 0], thirds[:, 1], points[:, 1])
        return curves, model.curved[cells[::2]] | model.curved[cells[1::2]]

    def _curved(self, corners: Array) -> tuple[Triangles, Array]:
        """Bend triangles onto the old cells, and flag those that are unfit."""
        model, cells = self._model, padded(corners)
        halves = np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1).reshape(-1, 2)
        keys, again = np.unique(np.sort(halves), axis=0, return_inverse=True)
        (curves, bent), pairs = self._diagonals(keys), [(a, b) for a, b in halves.tolist()]
        curves[~bent, 2:] = 0
        curves = curves[again]
        curves[halves[:, 0] > halves[:, 1], 3] *= -1
        curves[:, :2] = model.points[halves]
        outlined = [row for row, half in enumerate(pairs) if half in self._cavity.outline]
        curves[outlined] = self._cavity.curves([pairs[row] for row in outlined])
        bends = np.zeros((len(cells), BENDS, 3))
        bends[:, :3], bends[:, 4:7] = curves[:, 2].reshape(-1, 3, 3), curves[:, 3].reshape(-1, 3, 3)

        middles = evaluate(polynomial_maps(model.points, cells, bends), _MIDDLE)[:, 0]
        parents, feet, _ = self._feet(middles)
        # These weights give a quadratic's value at the middle from those at the corners and the thirds of the sides.
        offsets = self._offsets(along(curves[:, None], np.r_[0, _THIRDS])).reshape(-1, 9, 3)
        rise = dot(feet.points + np.tile([-1 / 6, 1 / 4, 1 / 4], 3) @ offsets - middles, feet.normals)
        bends[:, 8] = 27 * (rise * model.curved[parents])[:, None] * feet.normals

        maps = polynomial_maps(model.points, cells, bends)
        _, feet, misses = self._feet(evaluate(maps, _PROBES))
        areas = dot(jacobians(maps, _PROBES), feet.normals.reshape(len(cells), -1, 3))
        bad = areas.min(axis=1) <= _PINCHED * abs(areas.mean(axis=1))
        bad |= (misses > self._allowed).reshape(len(cells), -1).any(axis=1)
        return Triangles(cells, bends, parents, float(misses.max())), bad

    def _to_halve(self, corners: list[int]) -> list[Pair]:
        """The curved segments of an unfit triangle; but its longest side if it has none, or they run on in line."""
        halves, points = around(corners), self._model.points[corners]
        lengths = norm(np.roll(points, -1, axis=0) - points)
        longest, outlined = halves[lengths.argmax()], [half for half in halves if half in self._cavity.outline]
        if len(outlined) == 2 and longest not in outlined and lengths.max() > 0.48 * lengths.sum():
            return [longest]
        curved = [half for half, sag in zip(outlined, sags(self._cavity.curves(outlined)), strict=True) if sag > 0]
        return curved or [longest]
