"""Smooth curves through the points of a contour, broken at its corners."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import BSpline

from mom.errors import InputError
from mom.mesh.contour import Contour
from mom.mesh.vectors import extent
from mom.mesh.wording import place, places
from mom.runtime.arrays import Array, groups
from mom.section.corners import find_corners
from mom.section.crossings import angle_between, distance_to_side, find_crossing, find_enclosed, roundoff
from mom.section.noise import Noise, find_noise
from mom.section.polygon import polygon
from mom.section.rounding import point_error
from mom.section.splines import fit_arc, samples, span

MOST_RETREATS = 40


class Curve:
    """A closed counter-clockwise curve. Its parameter is close to arc length, and has the period `length`."""

    def __init__(
        self, origins: Array, arcs: Sequence[BSpline], smooth: bool, warnings: Sequence[str], noise: Noise
    ) -> None:
        """Each arc is measured from its origin, which is a corner unless the curve is `smooth`."""
        self._origins, self._arcs = origins, list(arcs)
        bounds = np.r_[0, np.cumsum([span(arc) for arc in arcs])]
        self._starts = bounds[:-1]
        self.length = float(bounds[-1])
        self.corners: Array = self._starts[: 0 if smooth else None]
        self.warnings, self.noise = tuple(warnings), noise
        # Measured back from their ends, for accuracy near those.
        self._reversed = [BSpline(span(arc) - arc.t[::-1], arc.c[::-1] - arc.c[-1], arc.k) for arc in arcs]
        arriving = np.roll([-arc(0.0, 1) for arc in self._reversed], 1, axis=0)
        self.turns: Array = np.zeros(0) if smooth else angle_between(arriving, np.array([arc(0.0, 1) for arc in arcs]))

    def at(self, s: Array, derivative: int = 0) -> Array:
        """Positions or their derivatives, (n, 2). At a corner, those of the arc that leaves it."""
        wrapped = np.mod(np.ravel(s), self.length)
        values = np.empty((len(wrapped), 2))
        for (arc,), rows in groups(np.searchsorted(self._starts, wrapped, side="right") - 1):
            values[rows] = self._arcs[arc](wrapped[rows] - self._starts[arc], derivative)
            if derivative == 0:
                values[rows] += self._origins[arc]
        return values.reshape(*np.shape(s), 2)

    def from_corner(self, corner: int, offset: Array, derivative: int = 0) -> Array:
        """`at(corners[corner] + offset)` relative to the corner's position, accurate however small the offset.

        Offsets reach as far as the neighbouring corners.
        """
        offset, corner = np.asarray(offset, float), corner % len(self.corners)
        values, behind = np.empty((*offset.shape, 2)), offset < 0
        values[~behind] = self._arcs[corner](offset[~behind], derivative)
        values[behind] = (-1) ** derivative * self._reversed[corner - 1](-offset[behind], derivative)
        return values


@dataclass
class _Fit:
    """One curve while it is being fitted."""

    points: Array
    error: float
    corners: Array  # flags on the points
    warnings: list[str]
    cautious: bool = False
    straightened: list[Array] = field(default_factory=list)
    known: dict[tuple[int, int, bool], BSpline] = field(default_factory=dict)

    def arcs(self) -> tuple[Array, list[BSpline]]:
        """Fit a spline from each corner to the next, or one all round. Returns their origins and the splines."""
        count, smooth = len(self.points), not self.corners.any()
        starts = np.array([0]) if smooth else np.flatnonzero(self.corners)
        arcs = []
        for start, stop in zip(starts, np.r_[starts[1:], starts[0] + count], strict=True):
            if (key := (int(start), int(stop), smooth)) not in self.known:
                points = self.points[np.arange(start, stop + 1) % count] - self.points[start]
                self.known[key] = fit_arc(points, self.error, smooth, self.cautious)
            arcs.append(self.known[key])
        return self.points[starts], arcs

    def outline(self) -> Array:
        """A polygon that follows the fit closely, most of all near corners, where two arcs may leave side by side."""
        parts = []
        for origin, arc in zip(*self.arcs(), strict=True):
            sites = samples(arc, 1 if arc.k == 1 else max(8, 4000 // len(arc.t) // int(1 + self.corners.sum())))
            if arc.k > 1 and self.corners.any():
                closer = 0.25 ** np.arange(1, 5)
                sites = np.sort(np.r_[sites, sites[1] * closer, sites[-1] - (sites[-1] - sites[-2]) * closer])
            parts.append(origin + arc(sites[:-1]))
        return np.concatenate(parts)

    def retreat(self, point: Array) -> None:
        """Undo a crossing near `point` by following the polygon: first by cubics, and then by straight sides."""
        if not self.cautious:
            self.cautious, self.error, self.known = True, 2 * roundoff(self.points), {}
            return
        distances = distance_to_side(point, self.points, np.roll(self.points, -1, axis=0))
        distances[self.corners & np.roll(self.corners, -1)] = np.inf
        side = int(distances.argmin())
        if np.isfinite(distances[side]):
            self.corners[[side, (side + 1) % len(self.points)]] = True
            self.straightened.append(self.points[side])

    def curve(self) -> Curve:
        warnings = list(self.warnings)
        if self.straightened:
            where = places(np.array(self.straightened))
            warnings.append(f"Kept the sides straight {where}, where a smooth curve would cross itself or another.")
        is_polygon = (abs(polygon(self.points, 0).turns[~self.corners]) < 1e-9).all()
        if self.error > 1e-4 * extent(self.points) and not is_polygon:
            warnings.append(
                f"The coordinates have few digits, so the curve may pass {2 * self.error:.2g} m from a point."
            )
        noise = find_noise(self.points, self.error, self.corners)
        return Curve(*self.arcs(), not self.corners.any(), warnings, noise)


def fit_curves(contour: Contour, corner_angle: float | None = None) -> tuple[Curve, ...]:
    """Fit curves that do not cross to a contour. With `corner_angle`, in degrees, corners are the turns above it."""
    angle = None if corner_angle is None else math.radians(corner_angle)
    fits = []
    for index, points in enumerate(contour.curves):
        error = point_error(points, contour.rounding) if angle != 0 else 2 * roundoff(points)
        inner = contour.inner[index] if contour.inner else np.zeros(len(points), bool)
        fits.append(_Fit(points, error, *find_corners(points, error, inner, angle)))
    for _ in range(MOST_RETREATS):
        outlines = [fit.outline() for fit in fits]
        if crossing := find_crossing(outlines):
            culprits, point = crossing.curves, crossing.point
        elif nested := find_enclosed(outlines):
            culprits, point = nested, outlines[nested[0]][0]
        else:
            return tuple(fit.curve() for fit in fits)
        for index in set(culprits):
            fits[index].retreat(point)
    raise InputError(
        f"Smooth curves through the contour's points cross near {place(point)}. "
        "Give more points there, or --corner-angle 0 to join them by straight sides."
    )
