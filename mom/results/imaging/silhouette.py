"""A body as an image sees it: its outline, and the plane that it lies nearest to."""

import math

import numpy as np

from mom.mesh.contour import Contour
from mom.mesh.surface import Mesh
from mom.results.subdivision import subdivide
from mom.runtime.arrays import Array, morton_codes

_PIECES = 20_000


def triangles_of(shape: Mesh | Contour) -> Array:
    """Flat triangles (n, 3, xyz) that follow the shape, and its reflection in any ground. A contour's have no area."""
    if isinstance(shape, Contour):
        sides = np.concatenate([np.stack([one, one, np.roll(one, 1, axis=0)], axis=1) for one in shape.curves])
        return np.pad(sides, [(0, 0), (0, 0), (0, 1)])
    curved = shape.maps.shape[1] > 2
    parts = subdivide(shape, min(max(math.isqrt(_PIECES // len(shape.cells)), 1), 12) if curved else 1)
    halves = {3: [[0, 1, 2]], 4: [[0, 1, 2], [0, 2, 3]]}
    triangles = np.concatenate(
        [part.points[:, part.corners[:, halves[part.corners.shape[1]]]].reshape(-1, 3, 3) for part in parts]
    )
    if shape.ground is None:
        return triangles
    return np.r_[triangles, triangles * [1, 1, -1] + [0, 0, 2 * shape.ground]]


def outline_of(triangles: Array) -> Array:
    """The segments (n, 2, xy) at which the surface ends or folds back, seen along z. Those of a duct inside count."""
    start, end, opposite = (np.roll(triangles, -shift, axis=1).reshape(-1, 3) for shift in range(3))
    low, size = start.min(axis=0), np.ptp(start, axis=0).max()

    def codes(points: Array) -> Array:
        return morton_codes((points - low) / size * (math.pi * 6e5) + 0.3)  # so that round places avoid a boundary

    swapped = (codes(start) > codes(end))[:, None]
    start, end = np.where(swapped, end, start), np.where(swapped, start, end)
    along, out = end - start, opposite - start
    side = along[:, 0] * out[:, 1] - along[:, 1] * out[:, 0]
    least = 1e-6 * np.linalg.norm(along, axis=1) * np.linalg.norm(out, axis=1)
    _, first, edge = np.unique(codes((start + end) / 2), return_index=True, return_inverse=True)
    passed = (np.bincount(edge, side > least) > 0) & (np.bincount(edge, side < -least) > 0)
    segments = np.stack([start, end], axis=1)[first[~passed]]
    segments[..., 2] = low[2]  # a wall that is seen edge-on repeats its segments at every height
    return segments[np.unique(codes(segments.mean(axis=1)), return_index=True)[1], :, :2]


def nearest_plane(triangles: Array) -> Array:
    """The (a, b, c) of the plane z = ax + by + c that fits the surface best."""
    first, second, third = np.moveaxis(triangles, 1, 0)
    areas = np.linalg.norm(np.cross(second - first, third - first), axis=1)
    if not areas.any():
        return np.zeros(3)
    centres, weights = triangles.mean(axis=1), areas / areas.sum()
    mean = weights @ centres
    scaled = (centres - mean) * np.sqrt(weights)[:, None]
    ridge = 0.1 * np.linalg.norm(scaled[:, 2]) * np.eye(2)  # or a sheet that is seen edge-on would stand it upright
    slopes = np.linalg.lstsq(np.r_[scaled[:, :2], ridge], np.r_[scaled[:, 2], 0, 0], rcond=1e-6)[0]
    return np.r_[slopes, mean[2] - slopes @ mean[:2]]
