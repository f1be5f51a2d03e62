"""The region in which each point lies."""

from weakref import WeakKeyDictionary

import numpy as np

from mom.mesh.layout import NO_FIELD, OUTSIDE, layout_of
from mom.mesh.media.rays import DOUBT, MISS, Rays, directions
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array, spatial_order

_MOST_RAYS = 48
_UNKNOWN = -2

_walls: WeakKeyDictionary[Mesh, tuple[Rays | None, Array]] = WeakKeyDictionary()


def regions_at(mesh: Mesh, points: Array) -> Array:
    """The region of each of the (..., 3) points: `NO_FIELD` in metal and below the ground.

    A point on a cell gets the region of either side. In a mesh without materials, the `solid` cells bound the metal.
    """
    rays, of_faces = _walls_of(mesh)
    flat = np.asarray(points, float).reshape(-1, 3)
    regions = np.full(len(flat), _UNKNOWN if rays else OUTSIDE)
    if mesh.ground is not None:
        regions[flat[:, 2] < mesh.ground] = NO_FIELD
    # The first face that a ray meets shows the region. Two rays must agree, in case one slips through a seam.
    open_rows = np.flatnonzero(regions == _UNKNOWN)
    if len(open_rows):  # neighbours visit the same boxes, which then stay in the cache
        open_rows = open_rows[spatial_order(flat[open_rows])]
    for direction in directions(_MOST_RAYS):
        if rays is None or not len(open_rows):
            break
        faces = rays.first_faces(flat[open_rows], direction)
        found, sure = np.where(faces == MISS, OUTSIDE, of_faces[faces]), faces != DOUBT
        agreed = sure & (found == regions[open_rows])
        regions[open_rows[sure]] = found[sure]
        open_rows = open_rows[~agreed]
    return np.where(regions == _UNKNOWN, OUTSIDE, regions).reshape(np.shape(points)[:-1])


def _walls_of(mesh: Mesh) -> tuple[Rays | None, Array]:
    """The cells that part two regions, and the region of every face. They are kept, since each frequency asks."""
    if mesh not in _walls:
        front, back, _ = layout_of(mesh)
        back = np.where(mesh.solid, NO_FIELD, back)
        walls = np.flatnonzero(front != back)
        _walls[mesh] = Rays(mesh.maps, mesh.sides, walls) if len(walls) else None, np.c_[front, back].ravel()
    return _walls[mesh]
