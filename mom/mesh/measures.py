"""The centre, area, size and distortion of every cell."""

from typing import NamedTuple

import numpy as np

from mom.mesh.maps import frames
from mom.mesh.nodes import CORNERS
from mom.mesh.surface import Mesh
from mom.mesh.vectors import norm
from mom.quadrature.gauss import cell_rule
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups


class Measures(NamedTuple):
    """The size and shape of every cell."""

    centres: Array  # (cells, 3) the image of the reference cell's centre
    areas: Array
    radii: Array  # of a ball about the centre that holds the cell
    lengths: Array  # (cells, 2) the longest side along u and along v; a triangle's longest side twice
    bulges: Array  # how far the cell strays from the flat polygon through its corners
    distortions: Array  # the largest relative change of the tangents from the centre; 0 on an affine cell

    @property
    def longest(self) -> Array:
        """Each cell's longest side."""
        return np.maximum(*self.lengths.T)  # many times quicker than a reduction along so short an axis


def cells_by_shape(mesh: Mesh) -> list[tuple[int, Array]]:
    """Sort the cells into batches of one shape that suit a thread's cache, each with its number of sides."""
    return [(key[0], cells[part]) for key, cells in groups(mesh.sides) for part in parallel.slices(len(cells), 8192)]


def measure(mesh: Mesh) -> Measures:
    count = len(mesh.cells)
    measures = Measures(np.empty((count, 3)), *(np.empty(shape) for shape in (count, count, (count, 2), count, count)))

    def measure_piece(task: tuple[int, Array]) -> None:
        sides, cells = task
        affine = sides == 3 and mesh.maps.shape[1] == 2
        found = _measure_flat_triangles(mesh.maps[cells]) if affine else _measure_cells(mesh.maps[cells], sides)
        for whole, piece in zip(measures, found, strict=True):
            whole[cells] = piece

    parallel.run(measure_piece, cells_by_shape(mesh))
    return measures


def _measure_flat_triangles(maps: Array) -> Measures:
    a, b = maps[:, 1, 0], maps[:, 0, 1]
    middle, zeros = (a + b) / 3, np.zeros(len(maps))
    radii = norm(np.stack([middle, a - middle, b - middle])).max(axis=0)
    longest = norm(np.stack([a, b, a - b])).max(axis=0)
    return Measures(maps[:, 0, 0] + middle, norm(np.cross(a, b)) / 2, radii, longest[:, None], zeros, zeros)


def _measure_cells(maps: Array, sides: int) -> Measures:
    origins, maps = maps[:, 0, 0], maps.copy()
    maps[:, 0, 0] = 0
    corners, steps = CORNERS[sides], 4
    centre = frames(maps, *corners.mean(axis=0)[:, None])
    fractions = np.arange(steps)[:, None] / steps
    u, v = (corners[:, None] + fractions * (np.roll(corners, -1, axis=0) - corners)[:, None]).reshape(-1, 2).T
    rim = frames(maps, u, v)

    arcs = norm(np.roll(rim.points, -1, axis=1) - rim.points).reshape(-1, sides, steps).sum(axis=2)
    lengths = arcs.max(axis=1, keepdims=True) if sides == 3 else np.maximum(arcs[:, :2], arcs[:, 2:])

    vertices = rim.points[:, ::steps]
    chords = vertices[:, :, None] + fractions * (np.roll(vertices, -1, axis=1) - vertices)[:, :, None]
    bulges = norm(rim.points - chords.reshape(rim.points.shape)).max(axis=1)
    normals = centre.area_vectors() / norm(centre.area_vectors())[..., None]
    bulges = np.maximum(bulges, abs(((vertices - centre.points) * normals).sum(axis=2)).max(axis=1))

    tangents = np.stack([centre.along_u, centre.along_v], axis=-1)
    changes = np.stack([rim.along_u, rim.along_v], axis=-1) - tangents
    distortions = (np.linalg.norm(changes, axis=2) / np.linalg.norm(tangents, axis=2)).max(axis=(1, 2))

    rule = cell_rule(sides, 4 * maps.shape[1] - 3)
    areas = norm(frames(maps, rule.u, rule.v).area_vectors()) @ rule.weights
    radii = norm(rim.points - centre.points).max(axis=1)
    return Measures(origins + centre.points[:, 0], areas, radii, lengths, bulges, distortions)
