"""A surface drawn in a parallel projection, as flat pieces that are painted from back to front."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection

from mom.mesh.surface import Mesh
from mom.results.subdivision import Pieces
from mom.runtime.arrays import Array

PIECES = 60_000  # enough that their flat colours blend
MOST_OUTLINED_CELLS = 3000


class Projected(NamedTuple):
    """The flat pieces of some cells. Positions are to the right, up and towards the viewer."""

    seen: Array  # (cells, pieces) which pieces are drawn
    corners: Array  # (seen pieces, 4, 3)
    areas: Array  # (seen pieces, 3) vectors
    segments: Array  # (segments, 2, 3) of the cells' sides
    edges: Array  # (segments,) the mesh's edge that each lies on


def project(mesh: Mesh, part: Pieces, frame: Array) -> Projected:
    ring = part.corners[:, [0, 1, 2, -1]]
    corners = (part.points @ frame.T)[:, ring]
    areas = np.cross(corners[:, :, 2] - corners[:, :, 0], corners[:, :, 3] - corners[:, :, 1])
    # The far side of a thin solid would show through a sort by depth.
    seen = (areas[..., 2] > -1e-9 * abs(areas).sum(axis=2)) | ~mesh.solid[part.cells, None]
    far = [1 - part.u - part.v] if part.corners.shape[1] == 3 else [1 - part.u, 1 - part.v]
    on, following = abs(np.array([part.v, *far, part.u])) < 1e-9, np.roll(ring, -1, axis=1)
    along = on[:, ring] & on[:, following] & (ring != following)
    cell, piece, side = np.nonzero(seen[:, :, None] & along.any(axis=0))
    segments = np.stack([corners[cell, piece, side], corners[cell, piece, (side + 1) % 4]], axis=1)
    edges = mesh.edges.of_cells[part.cells[cell], along.argmax(axis=0)[piece, side]]
    return Projected(seen, corners[seen], areas[seen], segments, edges)


def paint(panel: Any, corners: Array, faces: Array, segments: Array, lines: Array, widths: Array | float) -> Any:
    """Add axes with these pieces and segments, in the RGBA colours `faces` and `lines`."""
    # A segment is a flat polygon, moved forwards so that its own cell does not hide it.
    shapes, lift = (
        np.concatenate([corners, segments[:, [0, 1, 1, 0]]]),
        np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1),
    )
    order = np.argsort(np.concatenate([corners[..., 2].mean(axis=1), segments[..., 2].mean(axis=1) + lift]))
    style = {
        "facecolors": np.concatenate([faces, 0 * lines])[order],
        "edgecolors": np.concatenate([faces, lines])[order],
        "linewidths": np.r_[np.full(len(faces), 0.4), np.broadcast_to(widths, len(lines))][order],
    }
    axes = panel.add_subplot(aspect="equal")
    axes.add_collection(PolyCollection(list(shapes[order, :, :2]), rasterized=True, **style))
    axes.set_axis_off()
    return axes


def view_frame(theta: float, phi: float) -> Array:
    """The axes of a view from this direction, as rows: to the right, up, and towards the viewer."""
    theta, phi = math.radians(theta), math.radians(phi)
    outward = np.array([math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)])
    right = np.array([-math.sin(phi), math.cos(phi), 0])
    return np.array([right, np.cross(outward, right), outward])


def annotate(axes: Any, points: Array, frame: Array, source: Array) -> None:
    """Add the coordinate axes, a scale bar, and an arrow from the wave's `source` unless that is zero."""
    low, high = points.min(axis=0), points.max(axis=0)
    size, centre = (high - low).max(), (low + high) / 2
    text = {"ha": "center", "va": "center", "fontsize": 9, "color": "0.25", "annotation_clip": False}
    if (length := np.linalg.norm(source)) > 0.05:
        source = source / length
        head = centre + source * (((points - centre) @ source).max() + 0.03 * size)
        tail = head + 0.2 * size * source
        axes.annotate("wave", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.25", "linewidth": 1.3}, **text)
        low, high = np.minimum(low, tail - 0.05 * size), np.maximum(high, tail + 0.05 * size)
    origin = low + size * np.array([0.1, -0.15])
    for letter, direction in zip("xyz", frame[:2].T, strict=True):
        if (length := np.linalg.norm(direction)) > 0.05:
            axes.plot(*np.array([origin, origin + 0.09 * size * direction]).T, color="0.25", linewidth=1)
            axes.annotate(letter, origin + size * (0.09 + 0.03 / length) * direction, **text)
    decade = 10.0 ** math.floor(math.log10(size / 3))
    bar = decade * max(step for step in (1, 2, 5) if step * decade <= size / 3 * 1.001)
    right = max(high[0], low[0] + 0.7 * size)
    axes.plot([right - bar, right], [origin[1]] * 2, color="0.25", linewidth=1, marker="|")
    axes.annotate(f"{bar:g} m", (right - bar / 2, origin[1] + 0.04 * size), **text)
    margin = 0.03 * size
    axes.set(xlim=(low[0] - margin, right + margin), ylim=(origin[1] - 0.12 * size, high[1] + margin))
