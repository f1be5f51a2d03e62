"""Finding the mirror planes of a model on its exact faces, and cutting it down to one sector."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

import gmsh
import numpy as np
from scipy.spatial import cKDTree

from mom.mesh.cad.fragments import fragments
from mom.mesh.cad.geometry import curve_uses
from mom.mesh.cad.locating import Locator
from mom.mesh.cad.mesher import Meshed
from mom.mesh.cad.model import Model
from mom.mesh.cad.planes import Planes
from mom.mesh.cad.request import MIRRORING
from mom.mesh.maps import evaluate, jacobians
from mom.mesh.repair.weld import SEAM
from mom.mesh.vectors import dot, norm, unit
from mom.runtime.arrays import Array

_MOST_TRIALS = 40
_FEW = 150  # points, on which a plane is fitted and first tried
_ROUGH = 2e-3  # of the extent: how well the mesh's moments must place a plane


class _Search:
    def __init__(self, model: Model, meshed: Meshed, locator: Locator, distance: float) -> None:
        self._model, self._locator = model, locator
        # Far less than the cells may miss the faces by, so that the mesh loses nothing by being mirrored.
        self._slack = min(SEAM * model.extent, distance / 20)
        self._distance = distance
        self._few = locator.points[:: len(locator.points) // _FEW + 1]
        nodes, weights = np.polynomial.legendre.leggauss(4)
        u, v = (np.array(list(itertools.product(nodes, nodes))).T + 1) / 2
        shrink = np.where(meshed.cells.sides[:, None] == 3, 1 - u, 1)
        positions = np.stack([u + 0 * shrink, v * shrink], axis=2)
        areas = (norm(jacobians(meshed.cells.maps, positions)) * shrink * np.outer(weights, weights).ravel()).ravel()
        points = evaluate(meshed.cells.maps, positions).reshape(-1, 3)
        self._weights = areas / areas.sum()
        self._offsets = (points - self._weights @ points) / model.extent
        # The kernel's own centre is exact for planes and quadrics, where the mesh's is only close.
        faces = [face for tag, face in meshed.faces.items() if tag in model.faces]
        self._centre = np.average([face.centre for face in faces], 0, [face.area for face in faces])
        if norm(self._centre - self._weights @ points) > _ROUGH / 20 * model.extent:
            self._centre = self._weights @ points
        self._marks = np.array([face.centre for face in faces]) - self._centre

        # Free edges, junctions and the borders of groups are not seen on the faces' surfaces.
        curves, around = {}, defaultdict(set)
        for tag, groups in model.faces.items():
            for curve in meshed.faces[tag].curves if tag in meshed.faces else ():
                curves[curve.tag] = curve
                around[curve.tag].add(groups)
        uses = curve_uses(model.faces, model.extent)
        self._lines = defaultdict(list)
        for tag, curve in curves.items():
            if uses[tag] != 2 or len(around[tag]) > 1:
                self._lines[uses[tag]].append(curve)

    def candidates(self, found: list[Array]) -> Iterator[Array]:
        """Yield the normals worth trying: of axes, of principal axes, and between or through the centres of faces."""
        moments = (self._offsets.T * self._weights) @ self._offsets
        axes, marks = np.linalg.eigh(moments)[1].T, self._marks[np.argsort(-norm(self._marks), kind="stable")[:16]]
        across = [np.cross(axis, np.r_[marks, np.eye(3)]) for axis in axes]
        normals = np.concatenate([np.eye(3), axes, *across, (marks[:, None] - marks).reshape(-1, 3)])
        normals = unit(normals[norm(normals) > 1e-6])
        for _ in range(len(normals)):
            if len(found) == 2:
                yield np.cross(found[0], found[1])
                return
            normals = normals[abs(normals @ np.reshape(found, (-1, 3)).T).sum(axis=1) < _ROUGH]
            if not len(normals):
                return
            normal, heights = normals[0], self._offsets @ normals[0]
            normals = normals[abs(normals @ normal) < 1 - 1e-9]
            # What is odd in the height above a mirror averages to nothing.
            odd = (self._weights * heights) @ np.c_[self._offsets - np.outer(heights, normal), heights**2]
            if abs(odd).max() < _ROUGH * np.trace(moments):
                yield normal

    def mirror(self, normal: Array, found: list[Array]) -> tuple[Array, float] | None:
        """Fit a mirror plane near the one through the centre with this normal. Return it if the model has it."""
        extent, others = self._model.extent, np.reshape(found, (-1, 3))
        normal = unit(normal - (others @ normal) @ others)
        offset = float(normal @ self._centre)
        if abs(self._offsets @ normal).max() < 10 * SEAM:
            return None
        # Most models are drawn about the origin, and a plane that is a hair off their seams would cut slivers.
        if abs(offset) < _ROUGH * extent and self._is_mirror(normal, 0.0):
            return normal, 0.0
        for turning in (False, False, True, True, True):
            images = _reflected(self._few, normal, offset)
            faces, near = self._locator.nearest(images, 3 * _ROUGH * extent, enough=self._slack)
            if not faces.all():
                return None
            if near.distances.max() < 1e-12 * extent:
                break
            # The images' heights above their faces, to first order in a shift and a turn of the plane.
            arms, facing = self._few - self._centre, near.normals @ normal
            turn = (self._few @ normal - offset)[:, None] * near.normals + facing[:, None] * arms
            free = turning * (np.eye(3) - np.outer(normal, normal) - others.T @ others)
            slopes = np.c_[2 * facing, -2 * turn @ free / extent]
            # A flat sheet's faces say nothing of planes across it, and its edges are left to confirm the first guess.
            step = np.linalg.solve(
                slopes.T @ slopes + 1e-6 * np.eye(4), slopes.T @ dot(near.points - images, near.normals)
            )
            turned = unit(normal + free @ step[1:] / extent)
            normal, offset = turned, offset + step[0] + (turned - normal) @ self._centre
            if not turning and self._holds(normal, offset, self._few):
                break
        return (normal, offset) if self._is_mirror(normal, offset) else None

    def _is_mirror(self, normal: Array, offset: float) -> bool:
        likely = self._holds(normal, offset, self._few) and self._keeps_lines(normal, offset)
        return likely and self._holds(normal, offset, self._locator.points)

    def _holds(self, normal: Array, offset: float, points: Array) -> bool:
        images = _reflected(points, normal, offset)
        # Most planes fail on the first few points, and a point that is not found costs most.
        return all(
            self._locator.nearest(part, self._slack)[0].all() for part in (images[:: len(images) // 12 + 1], images)
        )

    def _keeps_lines(self, normal: Array, offset: float) -> bool:
        """Whether the plane mirrors the curves that matter, each onto one of its own kind."""
        for uses, curves in self._lines.items():
            # Where two faces cross, the kernel only approximates the curve.
            slack = self._distance / 2 if uses == 2 else 4 * self._slack
            steps = np.linspace(0, 1, 257)
            samples = np.concatenate([curve.points(steps) for curve in curves])
            images = _reflected(samples[::8], normal, offset)
            nearest, missed = cKDTree(samples).query(images, 12)[1], np.ones(len(images), bool)
            for column in nearest.T:
                for index in np.unique(column[missed] // len(steps)):
                    rows = np.flatnonzero(missed & (column // len(steps) == index))
                    distances = curves[index].distances(images[rows], steps[column[rows] % len(steps)])
                    missed[rows] = distances > slack
            if missed.any():
                return False
        return True


def _reflected(points: Array, normal: Array, offset: float) -> Array:
    return points - 2 * np.outer(points @ normal - offset, normal)


def find_planes(model: Model, meshed: Meshed, locator: Locator, distance: float, say: Callable[[str], None]) -> Planes:
    """Find up to three perpendicular planes that mirror the model. `distance` is how far cells may lie from it."""
    normals: list[Array] = []
    search, offsets = _Search(model, meshed, locator, distance), []
    for guess in itertools.islice(search.candidates(normals), _MOST_TRIALS):
        say(MIRRORING)
        if plane := search.mirror(guess, normals):
            normals.append(plane[0])
            offsets.append(plane[1])
    return Planes(np.reshape(normals, (-1, 3)), np.array(offsets), model.reach)


def cut_sector(model: Model, planes: Planes, centre: Array) -> dict[int, int]:
    """Cut the model at the planes. Return the sector's faces, with the face of the model that each is part of."""
    occ, shapes, parents = gmsh.model.occ, [], {}
    for dimension, tag in model.shapes():
        box = np.reshape(gmsh.model.getBoundingBox(dimension, tag), (2, 3))
        heights = planes.heights(np.array(list(itertools.product(*box.T))))
        if dimension == 3 or ((heights.min(axis=0) < planes.reach) & (heights.max(axis=0) > -planes.reach)).any():
            shapes.append((dimension, tag))
        elif tag in model.faces:
            parents[tag] = [tag]
    for normal, height in zip(planes.normals, planes.heights(centre), strict=True):
        radius = 2 * model.extent
        shapes.append((2, occ.addDisk(*(centre - height * normal), radius, radius, zAxis=normal)))
    parents |= fragments(shapes, list(model.faces), model.reach).parents if len(shapes) > 1 else {}
    return {
        piece: own[0]
        for piece, own in parents.items()
        if own and (planes.heights(np.array(occ.getCenterOfMass(2, piece))) > -planes.reach).all()
    }
