"""The magnitude of the current, or of the pressure's normal derivative, on the body, in a parallel projection."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from mom.errors import InputError
from mom.results.axes import incidence_angles, pair_label, sent
from mom.results.base import BaseResult
from mom.results.patterns import describe
from mom.results.result import Result
from mom.results.selection import select
from mom.results.subdivision import divisions_needed, subdivide
from mom.runtime.arrays import Array

_PIECES = 60_000  # enough that their flat colours blend
_MOST_OUTLINED_CELLS = 3000


def draw_currents(panel: Any, name: str, result: Result, view: tuple[float, float] | None) -> None:
    """Draw the first wave's current, seen from the direction `view`, or else obliquely from the lit side."""
    frequency, theta, phi = result.frequency[0], result.incidence_theta[0], result.incidence_phi[0]
    result = select(result, frequency, (theta, phi), next(iter(result.transmit), None))
    quantity = result.kind.surface
    towards = _frame(theta, phi)[2]
    frame = _frame(*(view or (55 if towards[2] > -1e-9 else 125, phi - 55)))
    corners, values, sizes, outlines = _visible_pieces(result, frame)
    if not np.isfinite(values).any():
        raise InputError(f"{name} has no finite {quantity.title} to draw.")
    values = quantity.scale_factor * values
    colours, extend = colour_scale(values, sizes)

    # Painted from back to front. Outlines are flat polygons, moved forwards so that their own cell does not hide them.
    shapes = np.concatenate([corners, outlines[:, [0, 1, 1, 0]]])
    lift = np.linalg.norm(outlines[:, 0] - outlines[:, 1], axis=1)
    order = np.argsort(np.concatenate([corners[..., 2].mean(axis=1), outlines[..., 2].mean(axis=1) + lift]))
    faces = np.concatenate([colours.to_rgba(values), np.zeros((len(outlines), 4))])
    edges = np.concatenate([faces[: len(values)], np.tile([1, 1, 1, 0.22], (len(outlines), 1))])
    axes = panel.add_subplot(aspect="equal")
    axes.add_collection(
        PolyCollection(
            list(shapes[order, :, :2]),
            facecolors=faces[order],
            edgecolors=edges[order],
            linewidths=0.4,
            rasterized=True,
        )
    )
    axes.set_axis_off()
    _annotate(axes, corners.reshape(-1, 3)[:, :2], frame, frame[:2] @ towards)
    panel.colorbar(colours, ax=axes, label=quantity.scale_label, shrink=0.75, extend=extend)
    panel.suptitle(f"{name}: {quantity.title}\n{first_wave(result)}")


def colour_scale(values: Array, sizes: Array) -> tuple[Any, str]:
    """A colour scale, and which end is open. It cuts off edges and tips, which would leave the rest dark."""
    order = np.argsort(values)[: np.isfinite(values).sum()]
    usual = values[order[np.searchsorted(sizes[order].cumsum(), 0.99 * sizes[order].sum())]]
    peak = values[order[-1]]
    top = peak if peak < 1.3 * usual else usual
    return ScalarMappable(Normalize(0, top), colormaps["plasma"]), "max" if peak > top else "neither"


def first_wave(result: BaseResult) -> str:
    """Describe the result's first wave, for a title."""
    place = {"frequency": result.frequency[0]} | {axis: angles[0] for axis, angles in incidence_angles(result).items()}
    words = [*describe(place), *(pair_label((name, "")) for name in sent(result)[:1])]
    return ", ".join(words) + ("" if result.converged.flat[0] else "\nNOT CONVERGED")


def _frame(theta: float, phi: float) -> Array:
    """The axes of a view from this direction, as rows: to the right, up, and towards the viewer."""
    theta, phi = math.radians(theta), math.radians(phi)
    outward = np.array([math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)])
    right = np.array([-math.sin(phi), math.cos(phi), 0])
    return np.array([right, np.cross(outward, right), outward])


def _visible_pieces(result: Result, frame: Array) -> tuple[Array, Array, Array, Array]:
    """The flat pieces to draw: corners (pieces, 4, 3) in the frame, magnitudes, areas, and the cells' outlines."""
    cells = len(result.mesh.cells)
    divisions = max(divisions_needed(result, 4 * _PIECES), min(math.isqrt(_PIECES // cells), 60))
    found = []
    for part in subdivide(result.mesh, divisions):
        ring = part.corners[:, [0, 1, 2, -1]]
        corners = (part.points @ frame.T)[:, ring]
        first = part.values(result, 0)[(0,) * (result.converged.ndim - 1)]
        values = np.linalg.norm(np.atleast_3d(first), axis=2)[:, part.corners].mean(axis=2)
        areas = np.cross(corners[:, :, 2] - corners[:, :, 0], corners[:, :, 3] - corners[:, :, 1])
        # The far side of a thin solid would show through a sort by depth.
        seen = (areas[..., 2] > -1e-9 * abs(areas).sum(axis=2)) | ~result.mesh.solid[part.cells, None]
        far = [1 - part.u - part.v] if part.corners.shape[1] == 3 else [1 - part.u, 1 - part.v]
        on = abs(np.array([part.u, part.v, *far])) < 1e-9
        following = np.roll(ring, -1, axis=1)
        outer = (on[:, ring] & on[:, following]).any(axis=0) & (ring != following) & (cells <= _MOST_OUTLINED_CELLS)
        cell, piece, side = np.nonzero(seen[:, :, None] & outer)
        outlines = np.stack([corners[cell, piece, side], corners[cell, piece, (side + 1) % 4]], axis=1)
        found.append((corners[seen], values[seen], np.linalg.norm(areas[seen], axis=1), outlines))
    corners, values, sizes, outlines = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return corners, values, sizes, outlines


def _annotate(axes: Any, points: Array, frame: Array, source: Array) -> None:
    """Add the wave's arrow, the coordinate axes and a scale bar."""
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
