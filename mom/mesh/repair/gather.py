"""Checking the blocks of cells that a file holds, and collecting the surface among them."""

import re
from collections.abc import Sequence

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block, Draft, padded
from mom.mesh.graph import equal_rows
from mom.mesh.limits import MAX_COORDINATE, MIN_EXTENT, check_cell_count
from mom.mesh.maps import BENDS, fit_bends
from mom.mesh.nodes import SURFACE_TYPES, node_count
from mom.mesh.repair.polygons import triangulate
from mom.mesh.repair.skin import corner_count, corner_sets, skin, volume_shape
from mom.mesh.repair.wires import wire_warnings
from mom.mesh.vectors import chunks, extent
from mom.mesh.wording import counted, place
from mom.runtime.arrays import Array

# A curve is a line whose nodes only control its shape.
_LINES = r"line\d*|curve"


def gather(points: Array, blocks: Sequence[Block], metres_per_unit: float = 1.0) -> Draft:
    with np.errstate(all="ignore"):
        points = np.asarray(points, float)
        single = np.array_equal(points, points.astype(np.float32), equal_nan=True)
        points = points * metres_per_unit
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError("the nodes do not have two or three coordinates each")
    if points.shape[1] == 2:
        points = np.pad(points, ((0, 0), (0, 1)))
    merged = _checked(points, blocks)
    volumes = [block for block in merged if volume_shape(block[0])]
    surfaces = [block for block in merged if not volume_shape(block[0])]
    lines = [(kind, nodes) for kind, nodes in blocks if re.fullmatch(_LINES, kind) and np.size(nodes)]
    repairs, warnings = [], []
    if surfaces and volumes:
        warnings += _uncovered_skin(points, volumes, surfaces)
        volumes = []
    elif volumes:
        surfaces = skin(volumes)
        repairs.append(f"Took the skin of {counted(sum(len(nodes) for _, nodes in volumes), 'volume cell')}.")
    if not surfaces:
        hint = ", only line elements, which are not solved as wires" if lines else ""
        raise InputError(f"there are no surface cells (triangles or quads) and no volume cells{hint}")

    if polygons := sum(len(nodes) for kind, nodes in surfaces if kind == "polygon"):
        surfaces = [("triangle", triangulate(points, n)) if kind == "polygon" else (kind, n) for kind, n in surfaces]
        repairs.append(f"Split {counted(polygons, 'polygon')} into triangles.")
    if beyond := sum(len(nodes) for kind, nodes in surfaces if SURFACE_TYPES[kind][1] > 3):
        repairs.append(f"Fitted cubic geometry to {counted(beyond, 'cell')} of higher degree.")
    cells = np.concatenate([padded(nodes[:, : SURFACE_TYPES[kind][0]]) for kind, nodes in surfaces])
    draft = Draft(points, cells, _bends(points, surfaces), 0.0, repairs, warnings)
    draft.drop_unused_points()
    if extent(draft.points) < MIN_EXTENT:
        raise InputError(f"the whole mesh is smaller than {MIN_EXTENT:g} m")
    draft.rounding = float(abs(draft.points).max()) * (2.4e-7 if single else 2e-15) + 1e-13 * extent(draft.points)
    draft.warnings += wire_warnings(points, lines, surfaces + volumes, draft)
    return draft


def _checked(points: Array, blocks: Sequence[Block]) -> list[Block]:
    """One block for each type of cell that is neither a point nor a line."""
    parts: dict[tuple[str, int], list[Array]] = {}
    for kind, connectivity in blocks:
        nodes = np.asarray(connectivity)
        if not nodes.size or re.fullmatch(f"vertex|{_LINES}", kind):
            continue
        size = nodes.shape[1] if nodes.ndim == 2 else 0
        if kind == "polygon":
            kind = {3: "triangle", 4: "quad"}.get(size, kind)
        elif kind not in SURFACE_TYPES and not volume_shape(kind):
            raise InputError(f"cells of type {kind} are not supported")
        shape = volume_shape(kind)
        if size < (corner_count(shape) if shape else 3) or (kind in SURFACE_TYPES and size != node_count(kind)):
            raise InputError(f"a {kind} cell has {counted(size, 'node')}")
        parts.setdefault((kind, size), []).append(nodes)
    check_cell_count(sum(len(nodes) for same in parts.values() for nodes in same))

    usable = np.all(abs(points) < MAX_COORDINATE, axis=1)
    merged = []
    for (kind, _), same in parts.items():
        nodes = np.concatenate(same) if len(same) > 1 else same[0]
        if not (nodes.min() >= 0 and nodes.max() < len(points)) or (nodes.dtype.kind == "f" and (nodes % 1).any()):
            raise InputError(f"a {kind} cell refers to a node that is not among the {len(points):,} defined")
        nodes = nodes.astype(np.int64, copy=False)
        if not usable[nodes].all():
            bad = points[nodes[~usable[nodes]][0]]
            raise InputError(f"the node at {place(bad)} has a coordinate that is not finite, or absurdly large")
        merged.append((kind, nodes))
    return merged


def _uncovered_skin(points: Array, volumes: list[Block], surfaces: list[Block]) -> list[str]:
    """A file that tags only a port or one wall of a volume is easily mistaken for the whole body."""
    shapes = [(volume_shape(kind) or kind, nodes) for kind, nodes in volumes]
    faces = skin([(shape, nodes[:, : corner_count(shape)]) for shape, nodes in shapes])
    outer = np.concatenate([np.zeros((0, 4), int), *(padded(nodes) for _, nodes in faces)])
    given = [padded(nodes[:, : SURFACE_TYPES[kind][0]]) for kind, nodes in surfaces if kind != "polygon"]
    first = equal_rows(corner_sets(np.concatenate([*given, outer])))
    offset = len(first) - len(outer)
    bare = np.flatnonzero(first[offset:] >= offset)
    if not len(bare):
        return []
    return [
        f"Only the surface cells are solved, and they leave {counted(len(bare), 'outer face')} of the volume cells "
        f"uncovered, as near {place(points[outer[bare[0], :3]].mean(axis=0))}."
    ]


def _bends(points: Array, surfaces: list[Block]) -> Array | None:
    if all(SURFACE_TYPES[kind][1] == 1 for kind, _ in surfaces):
        return None
    bends = np.zeros((sum(len(nodes) for _, nodes in surfaces), BENDS, 3))
    start = 0
    for kind, nodes in surfaces:
        for rows in chunks(len(nodes)) if SURFACE_TYPES[kind][1] > 1 else []:
            bends[start:][rows] = fit_bends(kind, points[nodes[rows]])
        start += len(nodes)
    return bends
