"""Finding the smooth patches that stand for one curved surface over an area, though their cells differ."""

from typing import NamedTuple

import numpy as np

from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree
from mom.mesh.draft import closed_loops
from mom.mesh.groups import PERMEABLE
from mom.mesh.join.chords import Chords
from mom.mesh.join.curves import along, nearest
from mom.mesh.join.failure import JoinError
from mom.mesh.join.model import Model
from mom.mesh.join.nearby import distinct, is_least
from mom.mesh.join.pairs import MOST_BOX_TESTS, MOST_PAIRS
from mom.mesh.join.touches import PARALLEL
from mom.mesh.orient import paired_sides
from mom.mesh.vectors import chunks, dot, norm
from mom.runtime.arrays import Array

_REACH = 4.0  # chord errors within which two patches are compared
_MAJORITY = 0.85  # the part of the nodes there that must be equally far from the other's smooth surface
_MINORITY, _QUORUM = 0.6, 8  # the part that is enough if it has all those of one patch, which are so many at least
_OFFSET = 0.5  # the part of the doubt about that surface up to which their common distance is none
_ROUGH = 2.0  # how much more nodes may scatter over the triangles whose error is known only roughly
_DISSENT = 0.25  # the part of curved triangles' nodes on the other side, from which an offset is their error
_MOST_COUPLES = 2_000
# On a triangle and on a quad: the corners, the middles of the sides, and the middle.
_SAMPLES = np.array(
    [
        [(0, 0), (1, 0), (0, 1), (0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5), (0, 0), (1 / 3, 1 / 3)],
        [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5), (0.5, 0.5)],
    ]
)


class View(NamedTuple):
    """How the samples of one patch lie over another. Each array but `cells` is (cells, 9)."""

    cells: Array
    under: Array  # the other's cell there, or -1
    turns: Array  # -1 where that faces the other way
    heights: Array  # along its normal
    misses: Array  # the heights over the smooth surface that it stands for
    doubts: Array  # by how much those may be wrong
    inland: Array  # whether the sample is plainly away from the other's border


class Overlay(NamedTuple):
    """Two patches that run together. Each pair has an entry for either."""

    patches: tuple[int, int]
    views: tuple[View, View]
    covered: tuple[bool, bool]  # whether all of the patch lies on the other
    area: float  # about how much they share
    offset: float  # how far apart they are if that may be meant, and otherwise 0


class Patches:
    def __init__(self, model: Model, distance: float) -> None:
        """Measure the smooth patches of a mesh, which count as one surface also if they are `distance` apart."""
        self.model, self.distance, self.chords = model, distance, Chords(model, overlaid=True)
        self.label, errors = self.chords.patch, self.chords.errors
        first, second = paired_sides(model.mesh.edges)
        border = np.ones(len(model.ends), bool)
        border[model.edges_of.ravel()[first[self.label[first // 4] == self.label[second // 4]]]] = False
        self._borders = np.append(border, False)[model.edges_of]
        self._bent = model.curved & (model.sides == 3)
        # A curved triangle errs more within than along its sides, and a facet at a border has normals from one side.
        self._rough = self._bent | (np.isin(model.cells, model.ends[border]).any(axis=1) & (model.sides == 3))
        bulges, every = np.zeros(len(model.ends) + 1), np.arange(len(errors))
        np.maximum.at(bulges, model.edges_of, errors[:, None])
        bulges[:-1][model.free] += 1.5 * norm(self.chords.rim_bulges()).max(axis=1)
        # How far each cell's border may be from the curve that it stands for.
        self.play = (bulges[model.edges_of] * self._borders).max(axis=1)
        self.reach = _REACH * errors + model.tolerance(every, every) + distance / 2
        self._pads = self.reach + self.play + model.bulges
        table = model.mesh.groups
        passed = table.cells_of(table.listed.index(PERMEABLE)) if PERMEABLE in table.listed else every[:0]
        self._metal = model.solid & ~np.isin(model.body, model.body[passed])

    def is_in_metal(self, one: View, other: View) -> bool:
        """Whether the patches are faces of two metal solids that are turned to each other."""
        apart = self.model.body[one.cells[0]] != self.model.body[other.cells[0]]
        return bool(apart and self._metal[np.r_[one.cells, other.cells]].all() and one.turns.sum() < 0)

    def overlays(self, pairs: Array) -> list[Overlay]:
        """Compare the patches of (2, pairs) cells. Flat ones count only between bodies that share a curved one."""
        model, label = self.model, self.label
        pairs = pairs[:, (label[pairs[0]] != label[pairs[1]]) & (abs(dot(*model.normals[pairs])) > PARALLEL)]
        pairs = pairs[:, distinct(*np.sort(label[pairs], axis=0))][:, :_MOST_COUPLES]
        curved = (np.bincount(label, self.chords.errors)[label[pairs]] > 0).all(axis=0)
        found = [own for couple in label[pairs[:, curved]].T.tolist() if (own := self._compare(*couple))]
        bodies = {frozenset(model.body[view.cells[0]] for view in own.views) for own in found if any(own.covered)}
        flat = (label[pair].tolist() for pair in pairs[:, ~curved].T if frozenset(model.body[pair]) in bodies)
        return found + [own for couple in flat if (own := self._compare(*couple)) and any(own.covered)]

    def _compare(self, one: int, other: int) -> Overlay | None:
        model, cells = self.model, [np.flatnonzero(self.label == patch) for patch in (one, other)]
        views = self._view(*cells), self._view(*cells[::-1])
        welded, columns = np.intersect1d(model.cells[cells[0]], model.cells[cells[1]]), []
        shared = np.intersect1d(model.edges_of[cells[0]], model.edges_of[cells[1]])
        for view, sign in zip(views, (1, -views[1].turns), strict=True):
            on, nodes = view.under >= 0, np.zeros(view.under.shape, bool)
            nodes[:, :4] = (model.cells[view.cells] >= 0) & ~np.isin(model.cells[view.cells], welded)
            # The error of a curved triangle changes sign within it, so corners alone may all err one way.
            bent = self._bent[view.cells]
            nodes[bent, 4:7] = ~np.isin(model.edges_of[view.cells[bent], :3], shared)
            tolerance = model.tolerance(view.cells[:, None], view.under)
            doubts, rough = view.doubts + tolerance, self._rough[view.under]
            # Facets touch a convex surface only at their nodes, which its curved cells may miss by their error.
            tolerance = np.where(model.curved[view.under] & ~model.curved[view.cells, None], doubts, tolerance)
            table = np.stack([sign * view.heights, sign * view.misses, doubts, tolerance, nodes, rough])
            columns.append(table[:, on & (nodes | (np.arange(9) == 8))])
        heights, misses, doubts, tolerance, nodes, rough = np.hstack(columns)
        if not (nodes.any() and any((view.under[:, 8] >= 0).any() for view in views)):
            return None
        # Only nodes lie on the true surface. Their median counts those most whose place over it is surest.
        misses, doubts = misses[nodes > 0], doubts[nodes > 0]
        order, weights = np.argsort(misses), 1 / np.maximum(doubts, np.median(doubts) / 2)
        offset = float(misses[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
        spread = np.where(rough[nodes > 0], _ROUGH, 1)
        agreeing = abs(misses - offset) <= spread * (doubts + np.median(doubts) / 2)
        # Cells that are too coarse to show their own error still have all their nodes on the finer ones.
        unanimous = any(len(own) >= _QUORUM and own.all() for own in np.split(agreeing, [int(columns[0][4].sum())]))
        on_surface = abs(offset) <= _OFFSET * np.median(doubts)
        if agreeing.mean() < (_MINORITY if unanimous and on_surface else _MAJORITY):
            return None
        # Two meshes of one surface cross. If these do not, what is between them is real, however thin.
        crossing = (heights <= tolerance).any() and (heights >= -tolerance).any()
        asked = self.distance > 0 and abs(offset) <= self.distance
        if not (crossing or asked):
            return None
        same = asked or on_surface
        same |= self._bent[np.concatenate(cells)].any() and np.mean(misses * offset < 0) >= _DISSENT
        covered = self._is_covered(*views), self._is_covered(*views[::-1])
        area = min(float(model.areas[view.cells] @ (view.under >= 0).mean(axis=1)) for view in views)
        return Overlay((one, other), views, covered, area, 0.0 if same else abs(offset))

    def _is_covered(self, own: View, other: View) -> bool:
        """A border of the other patch within this one is that of a hole, which the samples may have missed."""
        return bool((own.under >= 0).all() and not (other.inland[:, 4:8] & self._borders[other.cells]).any())

    def _view(self, guests: Array, hosts: Array) -> View:
        corners, pads = self.model.points[closed_loops(self.model.cells[hosts])], self._pads[hosts, None]
        low, high = corners.min(axis=1) - pads, corners.max(axis=1) + pads
        tree = BoxTree(Boxes(low.T, high.T, np.full(len(hosts), NO_GROUP)), MOST_BOX_TESTS)
        parts = [self._part_of_view(guests[rows], hosts, tree) for rows in chunks(len(guests), 1024)]
        return View(*map(np.concatenate, zip(*parts, strict=True)))

    def _part_of_view(self, guests: Array, hosts: Array, tree: BoxTree) -> View:
        model, chords, play, reach = self.model, self.chords, self.play, self.reach
        guest = np.repeat(guests, 9)
        _, points, normals = model.at(guest, _SAMPLES[model.sides[guests] - 3].reshape(-1, 2))
        sample, host = self._near(points, reach[guest] + play[guest], hosts, tree)
        guest, feet = guest[sample], model.project(host, points[sample])
        heights, cosines = dot(points[sample] - feet.points, feet.normals), dot(normals[sample], feet.normals)

        sides = closed_loops(model.edges_of[host])
        curves, fourfold = model.curves(sides.ravel()), np.repeat(feet.points, 4, axis=0)
        apart = norm(along(curves, nearest(curves, fourfold)) - fourfold).reshape(-1, 4)
        beside = np.where(model.depths(host, feet.uv) >= 0, 0, apart.min(axis=1))
        beside += norm(points[sample] - feet.points - heights[:, None] * feet.normals)
        allowed = play[guest] + play[host] + model.tolerance(guest, host) + self.distance
        # Over a fold, a point is beside both cells.
        near = (beside <= allowed + abs(heights) / 2) & (abs(heights) <= reach[guest] + reach[host])
        near &= abs(cosines) > PARALLEL
        coastal = near & ((apart <= (allowed + abs(heights) / 2)[:, None]) & self._borders[host]).any(axis=1)
        rows = np.flatnonzero(near)
        rows = rows[is_least(np.unique(sample[rows], return_inverse=True)[1], np.hypot(heights, beside)[rows])]

        rise, doubts = chords.rise(host[rows], feet.uv[rows].clip(0, 1))
        under, table = np.full(len(points), -1), np.zeros((4, len(points)))
        under[sample[rows]] = host[rows]
        table[:, sample[rows]] = np.sign(cosines[rows]), heights[rows], heights[rows] - rise, doubts
        inland = (under >= 0) & (np.bincount(sample, coastal, len(points)) == 0)
        turns, heights, misses, doubts = table.reshape(4, -1, 9)
        return View(guests, under.reshape(-1, 9), turns, heights, misses, doubts, inland.reshape(-1, 9))

    def _near(self, points: Array, radii: Array, cells: Array, tree: BoxTree) -> tuple[Array, Array]:
        """Pair points with the cells whose padded boxes and planes they reach."""
        model, found, count = self.model, [np.zeros((2, 0), int)], 0
        for point, row in tree.matches(points.T - radii, points.T + radii):
            heights = dot(points[point] - model.centres[cells[row]], model.normals[cells[row]])
            found.append(np.stack([point, cells[row]])[:, abs(heights) <= radii[point] + self._pads[cells[row]]])
            if (count := count + found[-1].shape[1]) > MOST_PAIRS:
                raise JoinError("too many cells crowd each other")
        point, cell = np.hstack(found)
        return point, cell
