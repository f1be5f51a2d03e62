"""How far cells may lie from the smooth surface that they stand for, on which a mesher puts all their nodes."""

import numpy as np

from mom.mesh.draft import closed_loops
from mom.mesh.graph import components
from mom.mesh.join.curves import chord_lengths, sags
from mom.mesh.join.model import Model
from mom.mesh.join.nearby import is_least, labels
from mom.mesh.nodes import CORNERS, corner_weights
from mom.mesh.orient import paired_sides
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array, ranges

# The cosine of the sharpest fold or turn that may stand for a curve, and the least angle that counts as one.
_SMOOTH, _FOLDED = np.cos(np.radians(50)), 1e-3
# A patch with fewer folds is a true polyhedron.
_LEAST_FOLDS = 6
# About the most that a cubic term amounts to within a triangle and a quad, as a part of what it does at the middle of
# a neighbour, which is nearer to a triangle.
_CUBIC = np.array([0.3, 0.13])
_SIDE_MIDDLES = np.array([[(0.5, 0), (0.5, 0.5), (0, 0.5), (0, 0)], [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]])


class Chords:
    def __init__(self, model: Model, overlaid: bool = False) -> None:
        """If surfaces are `overlaid`, also allow for what curved cells miss where the curvature varies."""
        self._model, count = model, len(model.cells)
        first, second = paired_sides(model.mesh.edges)
        normals = self._side_normals(first), self._side_normals(second)
        smooth = dot(*normals) > _SMOOTH
        self.patch = components(count, first[smooth] // 4, second[smooth] // 4)  # cells with no crease between them
        folded = first[smooth & (norm(cross(*normals)) > _FOLDED)] // 4
        folds = np.bincount(self.patch[folded], minlength=count)[self.patch]

        self._corner_normals = self._smooth_normals()
        on_border = np.zeros(len(model.points), bool)
        on_border[model.ends[model.mesh.edges.valence != 2]] = True
        on_border[model.ends[model.edges_of.ravel()[first[~smooth]]]] = True
        # A cell with a corner in the midst of a flat face is meant to be flat.
        tilted = norm(self._corner_normals - model.normals[:, None]) > _FOLDED / 4
        self._faceted = np.asarray((tilted | on_border[closed_loops(model.cells)]).all(axis=1))
        self._faceted &= ~model.curved & (folds >= _LEAST_FOLDS)

        self.edge_errors = np.zeros(len(model.ends))  # of curved edges: about twice what an arc of a circle has
        if model.bends is not None:
            curves = model.curves(np.arange(len(model.ends)))
            steepness = (2.5 if model.maps.shape[1] == 3 else 1) * (sags(curves) / chord_lengths(curves)) ** 2
            self.edge_errors = sags(curves) * (np.minimum(steepness, 0.1) + 0.004)
        self._blurs = 2 * np.append(self.edge_errors, 0)[model.edges_of].max(axis=1)
        if overlaid and model.bends is not None:
            self._blurs = np.maximum(self._blurs, self._cubic_terms(first[smooth] // 4, second[smooth] // 4))
        self.errors = self._blurs.copy()  # (cells,) about the largest distance from the smooth surface
        cells = np.flatnonzero(self._faceted)
        self.errors[cells] = 2 * self.rise(cells, model.middles[cells])[1]

    def _cubic_terms(self, first: Array, second: Array) -> Array:
        """Estimate each cell's error from how far its map, continued, passes the middles of its smooth neighbours."""
        model, cells, others = self._model, np.r_[first, second], np.r_[second, first]
        feet, misses = model.project(cells, model.centres[others]), np.zeros(len(model.cells))
        np.maximum.at(misses, cells, abs(dot(model.centres[others] - feet.points, feet.normals)))
        return np.minimum(_CUBIC[model.sides - 3] * misses, 0.1 * model.bulges) * model.curved

    def _side_normals(self, slots: Array) -> Array:
        model, (cell, side) = self._model, np.divmod(slots, 4)
        normals, rows = model.normals[cell], np.flatnonzero(model.curved[cell])
        normals[rows] = model.at(cell[rows], _SIDE_MIDDLES[model.sides[cell[rows]] - 3, side[rows]]).normals
        return normals

    def _smooth_normals(self) -> Array:
        """The (cells, 4, 3) mean normals of each cell's patch at its corners."""
        model = self._model
        loops, corner, sides = closed_loops(model.cells), np.arange(4), model.sides[:, None]
        ahead, behind = (np.take_along_axis(loops, (corner + step) % sides, axis=1) for step in (1, -1))
        cosines = dot(*(unit(model.points[nodes] - model.points[loops]) for nodes in (ahead, behind)))
        weights = np.arccos(np.clip(cosines, -1, 1)) * np.sqrt(model.areas)[:, None] * (corner < sides)
        fan = labels(np.repeat(self.patch, 4), loops.ravel())
        sums = np.stack([np.bincount(fan, (weights * x[:, None]).ravel()) for x in model.normals.T], axis=1)
        return unit(sums)[fan].reshape(-1, 4, 3)

    def rise(self, cells: Array, uv: Array) -> tuple[Array, Array]:
        """Estimate the height of the smooth surface over these positions, and by how much that may be wrong."""
        model, weights = self._model, np.zeros((len(cells), 4))
        for sides in CORNERS:
            rows = model.sides[cells] == sides
            weights[rows, :sides] = corner_weights(sides, uv[rows])
        corners = model.points[closed_loops(model.cells[cells])]
        offsets = corners - np.einsum("ck,ckx->cx", weights, corners)[:, None]
        terms = weights * dot(offsets, self._corner_normals[cells]) / 2 * self._faceted[cells, None]
        return terms.sum(axis=1), abs(terms).sum(axis=1) / 2 + self._blurs[cells]

    def rim_bulges(self) -> Array:
        """Estimate, from the turn at either end, how the rim bulges from the middle of each free edge: (free, 2, 3)."""
        model = self._model
        edges = np.flatnonzero(model.free)
        nodes, lengths = model.ends[edges].ravel(), np.repeat(model.edge_lengths[edges], 2)
        ways = unit(model.points[model.ends[edges, ::-1].ravel()] - model.points[nodes])
        order = np.argsort(nodes)
        starts = np.searchsorted(nodes[order], nodes)
        counts = np.minimum(np.bincount(nodes)[nodes], 8)
        end, other = np.repeat(np.arange(len(nodes)), counts), order[ranges(starts, counts)]
        cosines = dot(ways[end], ways[other])
        patch = np.repeat(self.patch[model.owner[edges]], 2)
        onward = is_least(end, cosines + (patch[end] != patch[other])) & (cosines < -_SMOOTH)
        end, other = end[onward], other[onward]
        bulges, known = np.zeros((len(nodes), 3)), np.zeros(len(nodes), bool)
        across = ways[other] - cosines[onward, None] * ways[end]
        bulges[end], known[end] = -across * (lengths[end] ** 2 / (lengths[end] + lengths[other]) / 4)[:, None], True
        both = np.where(known[:, None], bulges, bulges[np.arange(len(nodes)) ^ 1]).reshape(-1, 2, 3)
        return both * (self.edge_errors[edges] == 0)[:, None, None]
