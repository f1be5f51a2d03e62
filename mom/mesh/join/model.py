"""The geometry of a mesh that is being joined. Its nodes may move, merge and multiply; its cells stay."""

from typing import NamedTuple

import numpy as np

from mom.mesh.defects.survey import SIX_DIGITS
from mom.mesh.draft import closed_loops
from mom.mesh.join.curves import along, heading, resolved
from mom.mesh.maps import bends_of_maps, evaluate, measure, polynomial_maps, tangents
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.repair.examine import Examined
from mom.mesh.repair.weld import LOCAL_LIMIT
from mom.mesh.surface import Mesh
from mom.mesh.vectors import chunks, cross, dot, extent, norm, unit
from mom.runtime.arrays import Array

_STEPS = 14
_BEYOND = 0.6  # how far a cell's map is followed outside the reference cell


class Feet(NamedTuple):
    """Points on the surfaces of cells, which are continued beyond their sides."""

    uv: Array
    points: Array
    normals: Array


class Model:
    def __init__(self, found: Examined, strictness: float = 1.0) -> None:
        """Measure a mesh. The distance within which things coincide is divided by `strictness`."""
        mesh, edges = found.mesh, found.mesh.edges
        self.mesh, self.body, self.solid, self.sides = mesh, found.body, mesh.solid, mesh.sides
        self.points, self.cells, self.maps = mesh.vertices.copy(), mesh.cells.copy(), mesh.maps.copy()
        self.slack = np.zeros(len(self.points))  # the widest gap that was closed at each node
        self.edges_of, self.ends, self.free = edges.of_cells, edges.vertices.copy(), edges.valence == 1
        cell, side = np.nonzero(self.edges_of >= 0)
        self.slot = np.empty(len(self.ends), int)  # one of the sides on each edge, as 4 * cell + side
        self.slot[self.edges_of[cell, side]] = 4 * cell + side
        self.owner = self.slot // 4
        self.edge_lengths = norm(self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]])
        self.lengths = np.append(self.edge_lengths, 0)[self.edges_of].max(axis=1)
        self.shortest = np.append(self.edge_lengths, np.inf)[self.edges_of].min(axis=1)
        self.areas = measure(self.maps, self.sides)[0]
        self.widths = self.areas / self.lengths
        self.middles = np.where(self.sides == 3, 1 / 3, 1 / 2)[:, None] * np.ones(2)
        _, self.centres, self.normals = self.at(np.arange(len(self.cells)), self.middles)

        corners = self.points[closed_loops(self.cells)]
        self.bends = _bends(mesh, self.lengths)
        self.bulges = abs(dot(corners - self.centres[:, None], self.normals[:, None])).max(axis=1)
        self.curved = np.zeros(
            len(self.cells), bool
        )  # in a mesh of straight cells, a warped quad's pieces are straight
        if self.bends is not None:
            self.curved = self.bends.any(axis=(1, 2)) | (self.bulges > 1e-7 * self.lengths)
            self.bulges += norm(self.bends) @ np.repeat([1 / 4, 1 / 10, 1 / 16], 4)

        # Of two bodies the larger keeps its place and its cells. Mirror images must rank alike but for their labels.
        self.rank = -np.round(np.log(np.bincount(self.body, self.areas)) * 1e4 + 0.318)[self.body]
        self.order = np.argsort(np.lexsort((self.body, self.rank)))
        low, high = np.full((2, int(self.body.max()) + 1, 3), [[[np.inf]], [[-np.inf]]])
        np.minimum.at(low, self.body, corners.min(axis=1))
        np.maximum.at(high, self.body, corners.max(axis=1))
        # A distant body enlarges the extent, but not the error of coordinates near the origin.
        scale = np.maximum((high - low).max(axis=1)[self.body], np.minimum(norm(self.centres), extent(self.points)))
        self.noise = np.maximum(SIX_DIGITS * scale, found.rounding) / strictness
        self._limit = np.minimum(LOCAL_LIMIT * self.lengths / min(strictness, 1), 0.05 * self.widths)

    def tolerance(self, one: Array, other: Array) -> Array:
        """How near parts of two cells must be to coincide. It is never much of either cell."""
        limit = np.minimum(self._limit[one], self._limit[other])
        return np.minimum(np.maximum(self.noise[one], self.noise[other]), limit)

    def curves(self, edges: Array) -> Array:
        curves = np.zeros((len(edges), 4, 3))
        curves[:, :2] = self.points[self.ends[edges]]
        if self.bends is not None:
            cell, side = np.divmod(self.slot[edges], 4)
            sign = np.where(self.mesh.edges.reversed[cell, side], -1, 1)[:, None]
            curves[:, 2], curves[:, 3] = self.bends[cell, side], sign * self.bends[cell, side + 4]
        return curves

    def add_nodes(self, points: Array) -> Array:
        self.points, self.slack = np.concatenate([self.points, points]), np.r_[self.slack, np.zeros(len(points))]
        return np.arange(len(self.points) - len(points), len(self.points))

    def move(self, nodes: Array, points: Array) -> None:
        self.points[nodes] = points
        moved = np.flatnonzero(np.isin(self.cells, nodes).any(axis=1))
        maps = polynomial_maps(self.points, self.cells[moved], None if self.bends is None else self.bends[moved])
        self.maps[moved] = 0
        self.maps[moved, : maps.shape[1], : maps.shape[1]] = maps
        _, self.centres[moved], self.normals[moved] = self.at(moved, self.middles[moved])

    def _frames(self, cells: Array, uv: Array) -> Array:
        """The (3, rows, 3) points and their derivatives by u and v."""
        frames = np.empty((3, len(cells), 3))
        for rows in chunks(len(cells)):
            maps, positions = self.maps[cells[rows]], uv[rows, None]
            frames[:, rows] = np.stack([evaluate(maps, positions), *tangents(maps, positions)])[:, :, 0]
        return frames

    def at(self, cells: Array, uv: Array) -> Feet:
        points, along_u, along_v = self._frames(cells, uv)
        return Feet(uv, points, unit(cross(along_u, along_v)))

    def project(self, cells: Array, points: Array) -> Feet:
        """Find the foot of each point on its cell's surface."""
        uv = self.middles[cells]
        for sides in CORNERS:
            seeds = 0.98 * lattice(sides, 4) / 4 + 0.02 * CORNERS[sides].mean(axis=0)
            chosen = np.flatnonzero(self.curved[cells] & (self.sides[cells] == sides))
            for rows in (chosen[part] for part in chunks(len(chosen))):
                uv[rows] = seeds[norm(evaluate(self.maps[cells[rows]], seeds) - points[rows, None]).argmin(axis=1)]
        rows = np.arange(len(cells))
        for _ in range(_STEPS):
            before = uv[rows]
            feet, along_u, along_v = self._frames(cells[rows], before)
            uv[rows] = np.clip(before + resolved(points[rows] - feet, along_u, along_v), -_BEYOND, 1 + _BEYOND)
            if not len(rows := rows[abs(uv[rows] - before).max(axis=1, initial=0) > 1e-9]):
                break
        return self.at(cells, uv)

    def depths(self, cells: Array, uv: Array) -> Array:
        """How far inside the reference cell each position is; negative outside."""
        return np.minimum(uv.min(axis=1), 1 - np.where(self.sides[cells] == 3, uv.sum(axis=1), uv.max(axis=1)))

    def pierce(self, curves: Array, cells: Array) -> tuple[Array, Array, Feet]:
        """Find where curves pass through the surfaces of their cells, as rows, parameters and feet, with repeats."""
        bent = curves[:, 2:].any(axis=(1, 2)) | self.curved[cells]
        row = np.r_[np.flatnonzero(~bent), np.repeat(np.flatnonzero(bent), 3)]
        t = np.r_[np.full((~bent).sum(), 0.5), np.tile([0.05, 0.5, 0.95], bent.sum())]
        curves, cells, rows = curves[row], cells[row], np.arange(len(row))
        uv = self.project(cells, along(curves, t)).uv
        for _ in range(_STEPS):
            own, before = curves[rows], np.c_[t[rows], uv[rows]]
            feet, along_u, along_v = self._frames(cells[rows], uv[rows])
            normals, ways = unit(cross(along_u, along_v)), heading(own, t[rows])
            slopes = dot(ways, normals)
            steps = dot(feet - along(own, t[rows]), normals) / np.where(abs(slopes) > 1e-9 * norm(ways), slopes, np.inf)
            t[rows] = np.clip(t[rows] + np.clip(steps, -0.5, 0.5), -0.1, 1.1)
            moves = resolved(along(own, t[rows]) - feet, along_u, along_v)
            uv[rows] = np.clip(uv[rows] + np.clip(moves, -0.5, 0.5), -_BEYOND, 1 + _BEYOND)
            if not len(rows := rows[abs(np.c_[t[rows], uv[rows]] - before).max(axis=1, initial=0) > 1e-9]):
                break
        found = self.at(cells, uv)
        hit = norm(found.points - along(curves, t)) <= 0.01 * self.tolerance(cells, cells)
        hit &= abs(dot(unit(heading(curves, t)), found.normals)) > np.where(bent[row], 1e-3, 1e-6)
        return row[hit], t[hit], Feet(*(column[hit] for column in found))

    def settle(self, points: Array, point: Array, cells: Array, least_angle: float) -> Array:
        """Move each point the least way onto all the cells that its index is paired with.

        Surfaces that meet at less than `least_angle` radians count as one."""
        points = points.copy()
        for _ in range(6):
            feet = self.project(cells, points[point])
            matrices, pulls = np.zeros((len(points), 3, 3)), np.zeros((len(points), 3))
            np.add.at(matrices, point, feet.normals[:, :, None] * feet.normals[:, None])
            np.add.at(pulls, point, feet.normals * dot(feet.points - points[point], feet.normals)[:, None])
            steps = (np.linalg.pinv(matrices, least_angle**2 / 4, hermitian=True) @ pulls[..., None])[..., 0]
            points += steps
            if (norm(steps)[point] <= 1e-7 * self.lengths[cells]).all():
                break
        return points

    def _axes(self, cells: Array) -> tuple[Array, Array, Array]:
        """Each cell's plane, as a complex vector x + iy, and the steps in it for unit u and v at the cell's middle."""
        _, along_u, along_v = self._frames(cells, self.middles[cells])
        plane = unit(along_u) + 1j * cross(self.normals[cells], unit(along_u))
        return plane, dot(along_u, plane), dot(along_v, plane)

    def chart(self, cells: Array, points: Array, feet: Feet) -> Array:
        """Give points complex coordinates on their cells: in a straight cell's plane, or by a curved one's u and v."""
        plane, per_u, per_v = self._axes(cells)
        u, v = (feet.uv - self.middles[cells]).T
        return np.where(self.curved[cells], u * per_u + v * per_v, dot(points - self.centres[cells], plane))

    def lift(self, cells: Array, z: Array) -> Feet:
        """Find the points that have these coordinates on the charts of their cells."""
        plane, per_u, per_v = self._axes(cells)
        v = z.imag / per_v.imag
        uv = self.middles[cells] + np.stack([(z.real - v * per_v.real) / per_u.real, v], axis=1)
        flat = self.centres[cells] + (z[:, None] * plane.conj()).real
        feet = self.at(cells, uv)
        return feet._replace(points=np.where(self.curved[cells, None], feet.points, flat))


def _bends(mesh: Mesh, lengths: Array) -> Array | None:
    if mesh.maps.shape[1] == 2:
        return None
    bends = bends_of_maps(mesh.maps, mesh.sides)
    bends[norm(bends) < 1e-10 * lengths[:, None]] = 0
    return bends
