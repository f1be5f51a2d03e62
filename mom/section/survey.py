"""The lengths that the nodes of a curve must resolve at any frequency: its bends, gaps and corners."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.spatial

from mom.errors import InputError
from mom.mesh.contour import Contour
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import inverse_root, lane_count, load, maximum, minimum, padded, spread, store
from mom.section.curves import Curve, fit_curves
from mom.section.separations import CHUNK, separations

DEEPEST = 1e-13  # the closest approach to a corner, over the curve's length
_THINNEST_WEDGE = 4e-3  # radians. A cusp counts as this, or it would take nodes without end.
_FIRST_PROBES = 256
_MOST_ADDED_PROBES = 50_000


class Features(NamedTuple):
    """The local lengths of one curve, at probes that run from parameter 0 to its length."""

    curve: Curve
    parameters: Array
    speeds: Array  # length for each unit of the parameter
    radii: Array  # of curvature
    gaps: Array  # the diameter of the largest tangent disc, on the tighter side, that no curve enters
    corners: Array  # the index of the nearest corner
    distances: Array  # to that corner, along the curve; infinite if there is none


class Section(NamedTuple):
    """A contour's fitted curves, with all that the placing of nodes needs at any frequency."""

    features: tuple[Features, ...]
    knots: tuple[Array, ...]  # the parameters of each curve's given points
    centre: Array
    radius: float  # of a circle about the centre that holds all curves

    @property
    def curves(self) -> list[Curve]:
        return [features.curve for features in self.features]

    @property
    def perimeter(self) -> float:
        return sum(curve.length for curve in self.curves)

    @property
    def turning(self) -> float:
        """The total turning ∫|curvature| ds in whole turns, averaged over the curves."""
        return float(np.mean([np.trapezoid(1 / own.radii, own.parameters) for own in self.features])) / (2 * math.pi)


def survey(contour: Contour, corner_angle: float | None = None) -> Section:
    """Fit a contour's curves and measure their features, adding probes until every gap is resolved."""
    curves = fit_curves(contour, corner_angle)
    # The given points crowd wherever the curve has small features, so the probes follow them.
    knots = [_knots(curve, points) for curve, points in zip(curves, contour.curves, strict=True)]
    probes = [_first_probes(curve, own) for curve, own in zip(curves, knots, strict=True)]
    most = 2 * sum(map(len, probes)) + _MOST_ADDED_PROBES
    while True:
        table = np.hstack([_probe_table(curve, own) for curve, own in zip(curves, probes, strict=True)])
        gaps = np.split(_gaps(table), np.cumsum([len(own) for own in probes])[:-1])
        found = [_features(*parts) for parts in zip(curves, probes, gaps, strict=True)]
        # A gap is seen only if the probes on its other side are about as close together as it is wide.
        added = [_probes_to_add(features) for features in found]
        if not any(map(len, added)):
            break
        if table.shape[1] + sum(map(len, added)) > most:
            raise InputError(
                "The contour is too thin, or its curves too close together, over too great a length: the nodes must be "
                "about as dense as a gap is narrow. Thicken the body or widen the gap."
            )
        probes = [np.union1d(old, new) for old, new in zip(probes, added, strict=True)]
    points = table[:2] + table[2:4]
    centre = (points.min(axis=1) + points.max(axis=1)) / 2
    found = [_with_knots(features, own) for features, own in zip(found, knots, strict=True)]
    return Section(tuple(found), tuple(knots), centre, float(np.hypot(*(points - centre[:, None])).max()))


def arc_ends(curve: Curve) -> Array:
    """The parameters at which a curve's arcs start, then its length. A curve without corners is one arc."""
    return np.r_[curve.corners if len(curve.corners) else 0.0, curve.length]


def nearest_corners(curve: Curve, parameters: Array) -> tuple[Array, Array]:
    """The index of the corner nearest to each parameter, and the signed offset from it; infinite without corners."""
    if not len(curve.corners):
        return np.zeros(len(parameters), int), np.full(len(parameters), np.inf)
    ends = arc_ends(curve)
    nearest = np.searchsorted((ends[1:] + ends[:-1]) / 2, parameters)
    return nearest % len(curve.corners), parameters - ends[nearest]


def beside_corners(curve: Curve, corners: Array, offsets: Array) -> Array:
    """Tabulate x and y of the corner, of the position from it, and of the tangent. Offsets keep the digits."""
    table = np.empty((len(offsets), 6))
    for (corner,), own in groups(corners):
        table[own, :2] = curve.at(curve.corners[corner])
        table[own, 2:] = np.hstack([curve.from_corner(int(corner), offsets[own], derivative) for derivative in (0, 1)])
    return table.T


def along(curve: Curve, parameters: Array) -> Array:
    """Tabulate the rows of `beside_corners` for a curve without corners: each point is its own anchor."""
    return np.vstack([curve.at(parameters).T, np.zeros((2, len(parameters))), curve.at(parameters, 1).T])


def _knots(curve: Curve, points: Array) -> Array:
    """Find each given point's parameter, by projection from its chord length. The nearest could be across a wall."""
    ends = arc_ends(curve)
    marks = scipy.spatial.KDTree(points).query(curve.at(ends[:-1]))[1]
    points, places = np.roll(points, -marks[0], axis=0), np.r_[(marks - marks[0]) % len(points), len(points)]
    chords = np.r_[0, np.cumsum(np.hypot(*(np.roll(points, -1, axis=0) - points).T))]
    knots, free = np.interp(chords[:-1], chords[places], ends), np.ones(len(points), bool)
    free[places[:-1]] = False
    arcs = np.searchsorted(places, np.flatnonzero(free)) - 1
    for _ in range(6 * free.any()):
        tangents = curve.at(knots[free], 1)
        step = ((points[free] - curve.at(knots[free])) * tangents).sum(axis=1) / (tangents**2).sum(axis=1)
        knots[free] = np.clip(knots[free] + step, ends[arcs], ends[arcs + 1])
    return np.roll(knots, marks[0])


def _first_probes(curve: Curve, knots: Array) -> Array:
    length, ordered = curve.length, np.sort(knots)
    between = (ordered + np.diff(ordered, append=ordered[0] + length) / 2) % length
    parts = [(np.arange(_FIRST_PROBES) + 0.5) * length / _FIRST_PROBES, between[:: len(knots) // 2000 + 1]]
    for start, stop in itertools.pairwise(np.r_[curve.corners, length]):
        steps = (stop - start) / 2 * 0.25 ** np.arange(max(3, math.log((stop - start) / (DEEPEST * length), 4)))
        parts += [start + steps, stop - steps[1:]]
    probes = np.unique(np.concatenate(parts))
    distances = abs(nearest_corners(curve, probes)[1])
    # Between probes that nearly coincide, rounding would pass for curvature.
    apart = np.diff(probes, prepend=-np.inf) > np.minimum(1e-7 * length, 0.01 * distances)
    return probes[apart & (distances > DEEPEST * length / 2)]


def _probe_table(curve: Curve, parameters: Array) -> Array:
    if len(curve.corners):
        return beside_corners(curve, *nearest_corners(curve, parameters))
    return along(curve, parameters)


def _features(curve: Curve, parameters: Array, gaps: Array) -> Features:
    corners, offsets = nearest_corners(curve, parameters)
    if len(curve.corners):
        cusps = math.pi - abs(curve.turns) < _THINNEST_WEDGE
        gaps = np.maximum(gaps, _THINNEST_WEDGE * abs(offsets) * cusps[corners])
    (x, y), (xx, yy) = curve.at(parameters, 1).T, curve.at(parameters, 2).T
    speeds = np.hypot(x, y)
    radii = 1 / np.maximum(abs(x * yy - y * xx) / speeds**3, 0.1 / curve.length)
    return Features(curve, parameters, speeds, radii, np.minimum(gaps, curve.length), corners, abs(offsets))


def _probes_to_add(features: Features) -> Array:
    parameters, length = features.parameters, features.curve.length
    steps = np.diff(parameters, append=parameters[0] + length)
    wide = (steps > 1.3 * np.minimum(features.gaps, np.roll(features.gaps, -1))) & (steps > 100 * DEEPEST * length)
    return (parameters + steps / 2)[wide] % length


def _with_knots(features: Features, knots: Array) -> Features:
    """Add the given points to the probes. Bends need no search over pairs, and the gaps are interpolated."""
    curve = features.curve
    parameters = np.union1d(features.parameters, knots[abs(nearest_corners(curve, knots)[1]) > 1e-9 * curve.length])
    return _features(curve, parameters, np.interp(parameters, features.parameters, features.gaps, period=curve.length))


def _gaps(table: Array) -> Array:
    count = table.shape[1]
    whole, gaps = np.ascontiguousarray(np.pad(table, [(0, 0), (0, padded(count) - count)], "edge")), np.empty(count)
    tangents, parts = whole[4:] / np.hypot(*whole[4:]), parallel.slices(count, 1e7 / count + 1)
    parallel.run(lambda part: _largest_discs(whole, tangents, part.start, part.stop, gaps), parts)
    return gaps


@fast_kernel
def _largest_discs(table: Array, tangents: Array, start: int, stop: int, gaps: Array) -> None:
    """Find each probe's gap. The tangent disc at x that passes through y has the diameter |y − x|² / |n·(y − x)|.

    A disc can slip between the probes of a wall, so the distance to any probe that runs the other way counts too.
    """
    lanes, apart = np.empty(lane_count(table)), np.empty((2, CHUNK))
    for i in range(start, stop):
        most, own_x, own_y = spread(table, 1e-200), tangents[0, i], tangents[1, i]
        for first in range(0, table.shape[1], CHUNK):
            for j in range(0, separations(table, i, table, first, apart), lane_count(table)):
                x, y = load(apart, (0, j)), load(apart, (1, j))
                root = inverse_root(maximum(x * x + y * y, 1e-100))
                bend = (x * own_y - y * own_x) * root * root
                facing = load(tangents, (0, first + j)) * own_x + load(tangents, (1, first + j)) * own_y
                across = minimum(facing, 0.0) * root
                most = maximum(most, maximum(bend * bend, across * across))
        store(lanes, (0,), most)
        gaps[i] = 1 / math.sqrt(lanes.max())
