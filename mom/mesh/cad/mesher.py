"""Meshing faces, and refining them until every cell follows the model and none folds."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.cad.cells import Cells, together, welded
from mom.mesh.cad.charts import Chart
from mom.mesh.cad.division import Division
from mom.mesh.cad.geometry import Curve, Face
from mom.mesh.cad.goal import Goal, curve_excess, misfit
from mom.mesh.cad.grids import grid_of
from mom.mesh.cad.planes import Planes
from mom.mesh.cad.request import MESHING, Request
from mom.mesh.cad.triangles import FOR_QUADS, FRONTAL, MESH_ADAPT, Patch, mesh_face
from mom.mesh.maps import evaluate, measure
from mom.mesh.nodes import CORNERS
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array

_ROUNDS = 24
_MOST_CELLS = 400_000
_FOLDS_OF_A_GRID = 2  # rounds, after which its face is meshed freely
_TIGHT_BEND = 1.2  # radians
_MOST_FAILURES = 6  # of Gmsh on one face
_MIDDLES = {
    sides: (corners + np.roll(corners, -1, axis=0))[[0, 1, 2, sides - 1]] / 2 for sides, corners in CORNERS.items()
}


class Meshed(NamedTuple):
    cells: Cells
    faces: dict[int, Face]
    unmet: Array  # the places where cells still miss the goal


class Mesher:
    """Meshes the faces of a model, or of the sector of it that `planes` reflect into the whole."""

    def __init__(
        self, tags: Iterable[int], goal: Goal, planes: Planes, request: Request, say: Callable[[str], None]
    ) -> None:
        self._goal, self._planes, self._request, self._say = goal, planes, request, say
        curve_of = functools.cache(lambda tag: Curve(tag, goal.extent, planes.snapped))
        self._faces = {tag: Face(tag, curve_of) for tag in tags}
        for face in self._faces.values():
            if face.curves and not face.area > 0:
                raise self._refusal(face)
        # A face that is smaller than the welding distance has no cells.
        self._faces = {tag: face for tag, face in self._faces.items() if face.curves}
        grids = {tag: grid for tag, face in self._faces.items() if (grid := grid_of(face))}
        curves = dict.fromkeys(curve for face in self._faces.values() for curve in face.curves)
        curves |= {side.borders[0].curve: None for grid in grids.values() for side in grid.opposites()[0]}
        say(f"{MESHING} its edges")
        self._chart = functools.cache(lambda tag: Chart(self._faces[tag], goal))
        self._division = Division(curves, grids, [self._chart(tag) for tag in self._faces if tag not in grids], goal)
        self._spots = {tag: np.zeros((0, 4)) for tag in self._faces}
        self._cells: dict[int, Cells] = {}
        self._layouts: dict[int, Array | Patch] = {}
        self._failures: Counter[int] = Counter()
        self._folds: Counter[int] = Counter()
        self._unmet: dict[int, Array] = {}
        self._wanted = self._division.for_pieces(np.ones(1))

    def run(self) -> Meshed:
        waiting = set(self._faces)
        self._follow_curves(set(self._division.cuts))
        for _ in range(_ROUNDS):
            waiting = {tag for tag in sorted(waiting) if not self._mesh(tag)}
            if not waiting and self._request.join:
                waiting = self._part_doubled_edges()
            if not waiting or sum(len(cells.sides) for cells in self._cells.values()) > _MOST_CELLS:
                break
            changed = self._follow_curves(self._split())
            waiting |= {tag for tag, face in self._faces.items() if changed.intersection(face.curves)}
        else:
            # Neighbours must fit each other, even where they miss the goal.
            for tag in sorted(waiting):
                self._mesh(tag)
        for tag, face in self._faces.items():
            if tag not in self._cells or not self._covers(face):
                raise self._refusal(face)
        return Meshed(self._all_cells(), self._faces, np.concatenate(list(self._unmet.values())))

    def _covers(self, face: Face) -> bool:
        """Whether the cells have the face's area, which they lack if a hole or a seam was misread."""
        cells, rim = self._cells[face.tag], sum(curve.length for curve in face.curves)
        # The kernel's own area is rough where a spline bounds the face.
        slack = 0.4 * face.area + rim * (self._goal.distance + 2 * face.gap + self._planes.reach)
        return bool(abs(measure(cells.maps, cells.sides)[0].sum() - face.area) <= slack)

    def _all_cells(self) -> Cells:
        return together([self._cells[tag] for tag in self._faces])

    def _refusal(self, face: Face) -> InputError:
        return InputError(
            f"Gmsh cannot mesh a face that has a corner at {self._request.place(face.curves[0].samples[0])}: repair or "
            "replace it, or try another format"
        )

    def _split(self) -> set[Curve]:
        changed = self._division.split(self._wanted)
        self._wanted = self._division.for_pieces(np.ones(1))
        return changed

    def _want(self, curve: Curve, piece: int, excess: float = 0.0) -> None:
        self._wanted[curve][piece] = max(self._wanted[curve][piece, 0], min(math.ceil(excess**0.25), 3), 2)

    def _follow_curves(self, curves: set[Curve]) -> set[Curve]:
        """Cut these curves further until their cubics follow them. Return all that have changed."""
        changed = set(curves)
        for _ in range(_ROUNDS):
            for curve in (curve for curve in curves if not curve.is_pole):
                excess = curve_excess(curve, self._division.cuts[curve], self._goal)
                for piece in np.flatnonzero(excess > 1).tolist():
                    self._want(curve, piece, excess[piece])
            if not (curves := self._split()):
                break
            changed |= curves
        return changed

    def _mesh(self, tag: int) -> bool:
        """Mesh a face, and return whether its cells will do. If not, note what to refine."""
        face, cuts, goal = self._faces[tag], self._division.cuts, self._goal
        self._say(f"{MESHING} the face near {self._request.place(face.centre)}")
        self._cells.pop(tag, None)
        if grid := self._division.grids.get(tag):
            cells, self._layouts[tag] = grid.cells(cuts)
            ears = np.zeros(len(cells.sides), bool)
        elif patch := self._mesh_freely(face):
            cells, ears, self._layouts[tag] = patch.cells, patch.ears, patch
        else:
            self._failures[tag] += 1
            if self._failures[tag] > _MOST_FAILURES:
                raise self._refusal(face)
            # Long chords may cross each other, or a hole.
            lengths = {curve: np.diff(cuts[curve]) * curve.length for curve in face.curves}
            longest = max(own.max() for own in lengths.values())
            for curve, own in lengths.items():
                self._wanted[curve][own > longest / 4] = 2
            return False
        self._cells[tag], found = cells, misfit(face, cells, goal)
        # Straightening a cell this small, as the checks of every mesh do, moves it by less than is allowed.
        folded = (found.folded | ears) & (found.lengths.max(axis=1) > max(goal.distance, 4 * face.gap))
        # A cell may only seem to fold because it goes round a tight bend, and is then cut along the bend alone.
        bent = found.turns > _TIGHT_BEND
        excess = np.maximum(found.excess, 2 * (folded[:, None] & (bent | ~bent.any(axis=1, keepdims=True))))
        self._unmet[tag] = cells.corners()[found.excess.max(axis=1) > 2].mean(axis=1)
        self._folds[tag] += bool(grid and (folded & ~bent.any(axis=1)).any())
        if grid and self._folds[tag] >= _FOLDS_OF_A_GRID:
            del self._division.grids[tag]
            return False
        self._refine(tag, excess)
        return not (excess > 1).any()

    def _mesh_freely(self, face: Face) -> Patch | None:
        algorithms = (FOR_QUADS, FRONTAL, MESH_ADAPT)[self._request.plainly :]
        patches = (
            mesh_face(self._chart(face.tag), self._division.cuts, self._spots[face.tag], one) for one in algorithms
        )
        return next(filter(None, patches), None)

    def _refine(self, tag: int, excess: Array) -> None:
        """Ask for smaller cells where the (cells, 2) excess is over 1."""
        layout = self._layouts[tag]
        if not isinstance(layout, Patch):
            for direction, sides in enumerate(self._division.grids[tag].opposites()):
                pieces = self._division.pieces_of(sides[0])
                for cell in np.flatnonzero(excess[:, direction] > 1):
                    curve, piece = pieces[layout[cell, direction]]
                    self._want(curve, piece, excess[cell, direction])
            return
        failing = np.flatnonzero(excess.max(axis=1) > 1)
        spots = layout.spots[failing]
        spots[:, 2] *= np.clip(0.7 * excess[failing].max(axis=1) ** -0.25, 0.4, 0.6)
        self._spots[tag] = np.r_[self._spots[tag], spots]
        for cell in failing:
            for piece in layout.pieces[cell]:
                self._want(*piece)

    def _part_doubled_edges(self) -> set[int]:
        """Refine where different sides join the same two corners, which would be taken for one edge."""
        cells = self._all_cells()
        whole = self._planes.completed(cells)
        edges = welded(whole).edges.of_cells
        middles = evaluate(whole.maps, np.where(whole.sides[:, None, None] == 3, _MIDDLES[3], _MIDDLES[4]))
        shared = np.zeros((edges.max() + 2, 3))
        shared[edges] = middles
        doubled = np.zeros(len(shared), bool)
        doubled[edges[(norm(shared[edges] - middles) > self._goal.distance / 100) & (edges >= 0)]] = True
        flags = doubled[edges[: len(cells.sides)]]
        flags[cells.sides == 3, 1] |= flags[cells.sides == 3, 2]
        flags[cells.sides == 3, 2] = False
        tags = set(cells.face[flags.any(axis=1)].tolist())
        for tag in tags:
            self._refine(tag, 2.0 * (flags[:, :2] | flags[:, 2:])[cells.face == tag])
        return tags
