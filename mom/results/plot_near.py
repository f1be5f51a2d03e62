"""The magnitude of the total near field: a map if its points lie in a plane, or a curve if they lie on a line."""

import re
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from mom.errors import InputError
from mom.mesh.surface import Mesh
from mom.results.plot_currents import first_wave
from mom.results.projection import view_frame
from mom.results.result import Result
from mom.results.section import SectionResult
from mom.results.subdivision import subdivide
from mom.results.tidy import near_fields_of
from mom.runtime.arrays import Array

_FLAT = 1e-3  # of the points' extent
_OUTLINE_PIECES = 200_000
_SCALES = {"electric_field": ("|E| (V/m)", 1), "magnetic_field": ("|H| (mA/m)", 1e3), "pressure": ("|p| (Pa)", 1)}


class _Frame(NamedTuple):
    """The line or plane in which the points lie."""

    origin: Array
    directions: Array  # (1 or 2, 3)
    labels: list[str]
    where: list[str]  # for the title


def draw_near_field(figure: Any, name: str, result: Result | SectionResult, cut: str | None) -> None:
    """Draw the first wave's fields. `cut`, such as `z=0.1`, chooses a plane of the points, in metres."""
    fields = near_fields_of(result)
    assert isinstance(result, Result) and result.points is not None
    points, rows = np.unique(result.points, axis=0, return_index=True)
    if cut is not None:
        points, rows = points[kept := _in_cut(points, cut)], rows[kept]
    frame = _frame_of(points)
    flat = (points - frame.origin) @ frame.directions.T
    if is_map := len(frame.labels) == 2:
        shape = min(max(np.ptp(flat[:, 1]) / np.ptp(flat[:, 0]), 0.2), 1.5)
        stacked = shape < 0.5
        size = (8, 0.8 + (0.8 + 6.2 * shape) * len(fields)) if stacked else (0.6 + 5.2 * len(fields), 1.3 + 3.8 * shape)
    else:
        stacked, size = True, (7, 1.6 + 2.4 * len(fields))
    figure.set_size_inches(size)
    figure.get_layout_engine().set(wspace=0.06)
    outline = _outline(result.mesh, frame) if is_map else None
    panels = figure.subplots(*(len(fields), 1)[:: 1 if stacked else -1], squeeze=False).ravel()
    for axes, field in zip(panels, fields, strict=True):
        label, factor = _SCALES[field.dataset]
        values = getattr(result, field.dataset)[(0,) * result.converged.ndim][rows]
        sizes = factor * np.linalg.norm(values.reshape(len(rows), -1), axis=1)
        if not np.isfinite(sizes).any():
            raise InputError(f"{name} has no finite near field to draw.")
        if outline is not None:
            _draw_map(axes, flat, sizes, label, outline)
            _draw_wave(axes, result, frame)
            axes.set(xlabel=frame.labels[0], ylabel=frame.labels[1])
        else:
            order = np.argsort(flat[:, 0])
            axes.plot(flat[order, 0], sizes[order], marker="o" * (len(order) <= 25), markersize=4, label="total field")
            axes.axhline(factor * field.incident, color="0.4", linestyle=":", label="incident wave")
            axes.set(xlabel=frame.labels[0], ylabel=label, ylim=(0, None))
            axes.grid(color="0.88")
    if not is_map:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(", ".join([f"{name}: total near field", *frame.where]) + f"\n{first_wave(result)}")


def _in_cut(points: Array, cut: str) -> Array:
    if not (found := re.fullmatch(r"\s*([xyz])\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*m?\s*", cut.lower())):
        raise InputError(f"--cut must be a plane in metres, such as z=0 or y=-0.25, not {cut!r}.")
    values, wanted = points[:, "xyz".index(found[1])], float(found[2])
    kept = abs(values - wanted) <= 1e-5 * np.ptp(points, axis=0).max()
    if not kept.any():
        nearest = values[abs(values - wanted).argmin()]
        raise InputError(f"The result has no points at {found[1]} = {wanted:g} m; the nearest are at {nearest:.7g} m.")
    return kept


def _frame_of(points: Array) -> _Frame:
    if len(points) < 2:
        raise InputError("There is only one point to draw: solve with --near-field POINTS along a line or in a plane.")
    centre, spreads = points.mean(axis=0), np.ptp(points, axis=0)
    principal = np.linalg.eigh((points - centre).T @ (points - centre))[1].T[::-1]
    count = int((np.ptp(points @ principal.T, axis=0) > _FLAT * spreads.max()).sum())
    if count == 3:
        raise InputError(
            "The near field's points fill a volume: choose a plane of them, such as --cut z=0, or solve with "
            "--near-field POINTS along a line or in a plane."
        )
    varies = spreads > _FLAT * spreads.max()
    if varies.sum() == count:
        fixed = np.where(varies | (abs(centre) < 1e-9 * spreads.max()), 0, centre)
        where = [f"{'xyz'[n]} = {fixed[n]:.4g} m" for n in np.flatnonzero(~varies)]
        return _Frame(fixed, np.eye(3)[varies], [f"{'xyz'[n]} (m)" for n in np.flatnonzero(varies)], where)
    directions = principal[:count]
    if count == 2:  # level and uphill, since the principal axes of a square are arbitrary
        level = np.cross([0, 0, 1], principal[2])
        directions = np.array([level, np.cross(principal[2], level)]) / np.linalg.norm(level)
    directions = directions * np.sign(directions[np.arange(count), abs(directions).argmax(axis=1)])[:, None]
    labels = [f"Distance along {_vector(direction)} (m)" for direction in directions]
    origin = centre - (directions @ centre) @ directions  # the nearest point to the mesh's own
    return _Frame(origin, directions, labels, [f"distances from {_vector(origin)} m"])


def _vector(values: Array) -> str:
    return f"({', '.join(f'{value:.3g}' for value in values.round(9) + 0.0)})"


def _draw_map(axes: Any, flat: Array, sizes: Array, label: str, outline: Array) -> None:
    # The field is singular at edges and tips, which would leave the rest dark.
    peak, usual = np.nanmax(sizes), np.nanpercentile(sizes, 99)
    colours = {"norm": Normalize(0, peak if peak < 1.3 * usual else usual), "cmap": "inferno", "rasterized": True}
    (x, column), (y, row) = (np.unique((one / np.ptp(one)).round(4), return_inverse=True) for one in flat.T)
    if len(x) * len(y) <= 4 * len(flat):  # a grid, perhaps without the points inside the body
        grid = np.full((len(y), len(x)), np.nan)
        grid[row, column] = sizes
        image = axes.pcolormesh(x * np.ptp(flat[:, 0]), y * np.ptp(flat[:, 1]), grid, shading="nearest", **colours)
    else:  # triangles between scattered points would paint over the body, and across any hole
        image = axes.scatter(*flat.T, min(max(60_000 / len(flat), 4), 90), sizes, linewidths=0, **colours)
    axes.set(aspect="equal", xlim=axes.get_xlim(), ylim=axes.get_ylim(), facecolor="0.75")
    axes.add_collection(
        LineCollection(list(outline), colors="#33ddff", linewidths=1.3, capstyle="round"), autolim=False
    )
    bar = axes.inset_axes([1.03, 0, 0.04, 1])
    axes.figure.colorbar(image, cax=bar, label=label, extend="max" if peak > image.norm.vmax else "neither")


def _outline(mesh: Mesh, frame: _Frame) -> Array:
    """Where the plane cuts the body, as segments (segments, 2, 2)."""
    basis, found = np.vstack([frame.directions, np.cross(*frame.directions)]), []
    for part in subdivide(mesh, int(np.clip(np.sqrt(_OUTLINE_PIECES / len(mesh.cells)), 1, 8))):
        corners = ((part.points - frame.origin) @ basis.T)[:, part.corners].reshape(-1, part.corners.shape[1], 3)
        rounding = 1e-9 * abs(corners).max()
        # A body that only touches the plane, from either side, shows too.
        for level in (rounding, -rounding):
            for second in range(1, corners.shape[1] - 1):
                starts = corners[:, [0, second, second + 1]] - [0, 0, level]
                ends = np.roll(starts, -1, axis=1)
                crossing = (starts[..., 2] > 0) != (ends[..., 2] > 0)
                a, b = starts[crossing], ends[crossing]
                found.append((a + (b - a) * a[:, 2:] / (a[:, 2:] - b[:, 2:]))[:, :2].reshape(-1, 2, 2))
    return np.concatenate(found)


def _draw_wave(axes: Any, result: Result, frame: _Frame) -> None:
    """An arrow at the rim along which the wave travels, unless it meets the plane squarely."""
    source = frame.directions @ view_frame(result.incidence_theta[0], result.incidence_phi[0])[2]
    if np.linalg.norm(source) > 0.05:
        bounds = np.array([axes.get_xlim(), axes.get_ylim()])
        centre, halves = bounds.mean(axis=1), np.ptp(bounds, axis=1) / 2
        tail = centre + 0.88 * source / abs(source / halves).max()
        head = tail - 0.2 * halves.max() * source / np.linalg.norm(source)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        arrow = {
            "facecolor": "white",
            "edgecolor": "black",
            "linewidth": 0.5,
            "width": 2,
            "headwidth": 7,
            "headlength": 7,
        }
        axes.annotate("wave", head, tail, arrowprops=arrow, ha="center", va="center", fontsize=8, bbox=box)
