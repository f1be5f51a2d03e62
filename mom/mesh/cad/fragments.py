"""Cutting solids and sheets along each other, and tracing each piece of a face back to the faces that it came from."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import gmsh
import numpy as np

from mom.mesh.cad.geometry import boundary
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array

Shape = tuple[int, int]  # Gmsh's dimension and tag
_GRID = np.concatenate([(np.indices((count, count)).reshape(2, -1).T + 0.47) / count for count in (1, 3, 8)])
_NUDGES = np.concatenate([np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) * 0.1**power for power in range(2, 7)])


class Fragments(NamedTuple):
    shapes: list[Shape]  # the solids and sheets after cutting
    parents: dict[int, list[int]]  # for each of their faces, the old faces that it is part of
    inner: set[int]  # the faces with a solid on both sides


def fragments(shapes: list[Shape], faces: Sequence[int], reach: float) -> Fragments:
    """Cut shapes along each other, closing gaps up to `reach`. They stay in the model beside their pieces."""
    gmsh.option.setNumber("Geometry.ToleranceBoolean", reach)
    # Listing the faces too would give their pieces, but the kernel would then try to cross each with its neighbours.
    shapes = gmsh.model.occ.fragment(shapes[:1], shapes[1:], removeObject=False, removeTool=False)[0]
    gmsh.model.occ.synchronize()
    sides = Counter({tag: 0 for dimension, tag in shapes if dimension == 2})
    for solid in {tag for dimension, tag in shapes if dimension == 3}:
        within = [tag for dimension, tag in gmsh.model.mesh.getEmbedded(3, solid) if dimension == 2]
        sides.update(boundary(3, solid) + 2 * within)
    old, boxes = np.array(faces), np.array([gmsh.model.getBoundingBox(2, face) for face in faces])
    parents = {}
    for piece in sorted(sides):
        point = _point_on(piece)
        near = old[norm(point - point.clip(boxes[:, :3], boxes[:, 3:])) <= 2 * reach].tolist()
        parents[piece] = [face for face in near if face == piece or _holds(face, point, 2 * reach)]
    shapes = [shape for shape in dict.fromkeys(shapes) if shape[0] == 3 or (shape[0] == 2 and not sides[shape[1]])]
    return Fragments(shapes, parents, {face for face, count in sides.items() if count > 1})


def _point_on(face: int) -> Array:
    """A point inside a face: on a grid if that meets it, and else just off one of its edges."""
    low, high = gmsh.model.getParametrizationBounds(2, face)
    curve = boundary(2, face)[0]
    edge = gmsh.model.reparametrizeOnSurface(1, curve, [np.mean(gmsh.model.getParametrizationBounds(1, curve))], face)
    trials = np.r_[low + _GRID * (high - low), edge + _NUDGES * (high - low)]
    return gmsh.model.getValue(2, face, next((uv for uv in trials if gmsh.model.isInside(2, face, uv, True)), edge))


def _holds(face: int, point: Array, reach: float) -> bool:
    try:
        nearest, uv = gmsh.model.getClosestPoint(2, face, point)
    except Exception:  # Gmsh raises no narrower kind for a point that has no foot on the face
        return False
    return bool(len(uv) and norm(nearest - point) <= reach and gmsh.model.isInside(2, face, uv, True))
