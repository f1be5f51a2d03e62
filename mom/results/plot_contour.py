"""The magnitude of a section's current: on the contour, and against the distance along it."""

import math
from typing import Any

import numpy as np

from mom.errors import InputError
from mom.results.plot_currents import colour_scale, first_wave
from mom.results.section import SectionResult
from mom.results.subdivision import NO_CURRENTS

_LABEL = "|J| (mA/m) for 1 V/m"
_MOST_MARKED = 100


def draw_contour_currents(panel: Any, name: str, result: SectionResult) -> None:
    """Draw the first wave's current. It is known only at the contour's points, so only they are coloured."""
    if result.currents is None or result.points is None:
        raise InputError(NO_CURRENTS)
    values, curves = 1e3 * abs(result.currents[0, 0, 0]), result.contour.curves
    if not np.isfinite(values).any():
        raise InputError(f"{name} has no finite current to draw: give the contour points between its corners.")
    shape, graph = panel.subplots(2, height_ratios=[3, 2])
    start, shares = 0.0, []
    for curve, own in zip(curves, np.split(values, np.cumsum([*map(len, curves)])[:-1]), strict=True):
        steps = np.linalg.norm(np.roll(curve, -1, axis=0) - curve, axis=1)
        distances = start + np.append(0, steps.cumsum())
        shape.fill(*curve.T, facecolor="0.92", edgecolor="0.6", linewidth=0.6)
        graph.plot(distances, np.append(own, own[0]), marker="." if len(own) <= _MOST_MARKED else "", color="#0072b2")
        if start:
            graph.axvline(start, color="0.4", linewidth=0.8, linestyle=":")
        start = distances[-1]
        shares.append(steps + np.roll(steps, 1))

    colours, extend = colour_scale(values, np.concatenate(shares))
    shape.scatter(*result.points.T, s=14, c=colours.to_rgba(values), linewidths=0, rasterized=True, zorder=2)
    shape.plot(*np.array([curve[0] for curve in curves]).T, "o", markersize=8, color="0.25", fillstyle="none")
    _draw_wave(shape, result)
    shape.set(xlabel="x (m)", ylabel="y (m)")
    shape.set_aspect("equal", adjustable="datalim")
    panel.colorbar(colours, ax=shape, label=_LABEL, extend=extend)
    graph.set(xlabel="Distance counter-clockwise from ○ (m)", ylabel="|J| (mA/m)", xlim=(0, start))
    graph.set_ylim(0, 1.05 * min(np.nanmax(values), 2 * colours.norm.vmax) or 1)
    graph.grid(color="0.88")
    panel.suptitle(f"{name}: surface current\n{first_wave(result)}")


def _draw_wave(axes: Any, result: SectionResult) -> None:
    points, phi = np.concatenate(result.contour.curves), math.radians(result.incidence_phi[0])
    source, size = np.array([math.cos(phi), math.sin(phi)]), np.ptp(points, axis=0).max()
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    head = centre + source * (((points - centre) @ source).max() + 0.04 * size)
    tail = head + 0.25 * size * source
    arrow = {"arrowstyle": "-|>", "color": "0.25", "linewidth": 1.3}
    axes.annotate("wave", head, tail, arrowprops=arrow, ha="center", va="center", fontsize=9, color="0.25")
    axes.update_datalim([tail - 0.08 * size, tail + 0.08 * size])
