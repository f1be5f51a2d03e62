"""A spline along the points of one smooth arc or closed curve, with arc length as its parameter."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from mom.mesh.vectors import extent, turning
from mom.quadrature.gauss import gauss_legendre
from mom.runtime.arrays import Array
from mom.section.crossings import angle_between, distance_to_side, lengths

HIGHEST_DEGREE = 13
# Points this accurate, for their size, may earn a high degree. Rounder ones get degree 5 or 3.
PRECISE = 1e-8
# A fit may miss a point by this many times the error of the points, since it has an error of its own.
SLACK = 1.25
WORST_SHARE = 0.25  # knots are added only where the miss is at least this share of the worst


def fit_arc(points: Array, error: float, periodic: bool, cautious: bool = False) -> BSpline:
    """Fit a spline within about `error` of the points, through an arc's ends. A periodic one repeats its start."""
    if not periodic and distance_to_side(points, points[0], points[-1]).max() <= 2 * error:
        return BSpline(np.array([0, 0, 1, 1]) * lengths(points[-1] - points[0]), points[[0, -1]], 1)
    precise = error < PRECISE * extent(points)
    if not cautious and (precise or len(points) == 3) and (spline := _circle(points, error, periodic)):
        return spline
    if cautious or len(points) < 6:
        spline = _fit_by_length(points, error, periodic, 3 if periodic else min(3, len(points) - 1))
        return _at_unit_speed(spline, error, periodic)
    if precise and (spline := _converged_fit(points, error, periodic)):
        return spline
    return _fairest_fit(points, error, periodic)


def span(spline: BSpline) -> float:
    """The parameter at which a spline ends; it starts at 0."""
    return float(spline.t[-spline.k - 1])


def samples(spline: BSpline, each: int) -> Array:
    """Parameters that divide each interval between knots equally, from the start to the end."""
    knots = spline.t[spline.k : len(spline.t) - spline.k]
    return np.interp(np.arange((len(knots) - 1) * each + 1) / each, np.arange(len(knots)), knots)


def _circle(points: Array, error: float, periodic: bool) -> BSpline | None:
    """Fit a circular arc, if the points lie on one. Drawings are full of those, and a few points give one exactly."""
    last = len(points) - 1
    a, b = points[[last // 3, 2 * last // 3] if periodic else [last // 2, last]] - points[0]
    if abs(turning(a, b)) <= 1e-4 * lengths(a) * lengths(b):
        return None
    centre = np.array([b[1] * (a @ a) - a[1] * (b @ b), a[0] * (b @ b) - b[0] * (a @ a)]) / (2 * turning(a, b))
    arms, radius = points - points[0] - centre, float(lengths(centre))
    steps = angle_between(arms[:-1], arms[1:])
    if abs(lengths(arms) - radius).max() > 4 * error + 1e-15 * radius or (steps * steps[0] <= 0).any():
        return None
    angles = np.linspace(0, steps.sum(), 16 + int(10 * abs(steps.sum())))[:, None]
    dense = points[0] + 2 * np.sin(angles / 2) ** 2 * centre + np.sin(angles) * [centre[1], -centre[0]]
    dense[-1] = points[-1]
    return _least_squares(dense, radius * abs(angles[:, 0]), _all_knots(len(dense), periodic, 9), periodic, 9)


def _converged_fit(points: Array, error: float, periodic: bool) -> BSpline | None:
    """The fit of high degree that changes least as the degree rises, or None. Equal steps suit points of a formula."""
    best, least = None, 1e-6 * extent(points)
    for by_length in (False, True):
        for spline, change in _rising_degrees(points, error, periodic, by_length):
            if change < least and (by_length or _is_regular(spline)):
                best, least = (spline, by_length), change
        if least <= 10 * error:
            break
    if best is None:
        return None
    return best[0] if best[1] else _resampled(best[0], error, periodic)


def _rising_degrees(points: Array, error: float, periodic: bool, by_length: bool) -> Iterator[tuple[BSpline, float]]:
    """Yield fits of rising degree, each with its distance from the one before, for as long as that falls."""
    sites = _chord_sites(points, 1.0 if by_length else 0.0)
    previous, last_change = None, np.inf
    for degree in range(5, min(HIGHEST_DEGREE, len(points) - 2) + 1, 2):
        spline = _fit_adaptively(points, sites, error, periodic, degree)
        for _ in range(3 * by_length):
            if _speed_error(spline) > 0.1:
                return
            spline, sites = _remeasured(spline, points, sites, periodic)
        middles = (sites[1:] + sites[:-1]) / 2
        if previous is not None:
            change = float(abs(_misses(spline, middles, previous)).max())
            if not change < last_change:
                return
            yield spline, change
            if change <= 10 * error and degree >= 9:
                return
            last_change = change
        previous = spline(middles)


def _fairest_fit(points: Array, error: float, periodic: bool) -> BSpline:
    """The fit that winds least, among several parametrisations. Degree 5 wins unless a cubic is clearly better."""
    fits = []
    for degree, handicap in ((5, 0.0), (3, 0.03)):
        fits.append((_fit_by_length(points, error, periodic, degree), handicap))
        for power in (0.65, 0.0):
            spline = _fit_adaptively(points, _chord_sites(points, power), error, periodic, degree)
            if _is_regular(spline):
                fits.append((spline, handicap + 0.002))
    return _at_unit_speed(min(fits, key=lambda fit: _winding(fit[0]) + fit[1])[0], error, periodic)


def _speed_error(spline: BSpline) -> float:
    return float(abs(lengths(spline(samples(spline, 4), 1)) - 1).max())


def _at_unit_speed(spline: BSpline, error: float, periodic: bool) -> BSpline:
    return spline if _speed_error(spline) < 0.02 else _resampled(spline, error, periodic)


def _winding(spline: BSpline) -> float:
    """The total turning ∫|curvature| ds, to which every wiggle adds."""
    tangents = spline(samples(spline, 12), 1)
    return float(abs(angle_between(tangents[:-1], tangents[1:])).sum())


def _is_regular(spline: BSpline) -> bool:
    """Whether the spline's speed varies gently. A point where it comes to rest may be a cusp."""
    speeds = lengths(spline(samples(spline, 12), 1))
    return bool(abs(np.diff(np.log(speeds + 1e-300))).max() < 0.35)


def _chord_sites(points: Array, power: float) -> Array:
    return np.r_[0, np.cumsum(lengths(np.diff(points, axis=0)) ** power)]


def _fit_by_length(points: Array, error: float, periodic: bool, degree: int) -> BSpline:
    sites = _chord_sites(points, 1.0)
    spline = _fit_adaptively(points, sites, error, periodic, degree)
    if _speed_error(spline) > 0.5:
        return spline
    return _fit_adaptively(points, _arc_lengths(spline, sites), error, periodic, degree)


def _arc_lengths(spline: BSpline, sites: Array) -> Array:
    nodes, weights = gauss_legendre(6)
    steps = np.diff(sites)
    speeds = lengths(spline(sites[:-1, None] + steps[:, None] * nodes, 1))
    # A plain running sum would lose digits over many points.
    return np.r_[0, np.cumsum(speeds @ weights * steps, dtype=np.longdouble)].astype(float)


def _remeasured(spline: BSpline, points: Array, sites: Array, periodic: bool) -> tuple[BSpline, Array]:
    """Fit again with arc lengths as the sites, in place of the chords, whose uneven errors would limit the order."""
    knots = np.searchsorted(sites, spline.t[spline.k : len(spline.t) - spline.k])
    sites = _arc_lengths(spline, sites)
    return _least_squares(points, sites, knots, periodic, spline.k), sites


def _resampled(spline: BSpline, error: float, periodic: bool) -> BSpline:
    """The same curve with arc length as its parameter."""
    sites = samples(spline, max(8, (4000 if spline.k > 5 else 400) // len(spline.t)))
    points = spline(sites)
    error = 2e-15 * float(abs(points).max()) if spline.k > 5 else max(0.01 * error, 1e-9 * extent(points))
    if not periodic:
        points[[0, -1]] = spline.c[[0, -1]]
    return _fit_adaptively(points, _arc_lengths(spline, sites), error, periodic, max(spline.k, 5))


def _misses(spline: BSpline, sites: Array, points: Array) -> Array:
    """The signed distances from the curve to points that are close to it at these sites."""
    tangents = spline(sites, 1)
    slides = (tangents * (points - spline(sites))).sum(axis=1) / ((tangents**2).sum(axis=1) + 1e-200)
    steps = np.diff(sites)
    sites = sites + slides.clip(-np.r_[steps[0], steps] / 2, np.r_[steps, steps[-1]] / 2)
    tangents = spline(sites, 1)
    return turning(tangents, points - spline(sites)) / (lengths(tangents) + 1e-200)


def _all_knots(count: int, periodic: bool, degree: int) -> Array:
    """The indices of the points that are knots of an interpolating spline."""
    margin = 1 if periodic else degree // 2 + 1
    return np.r_[0, np.arange(margin, count - margin), count - 1]


def _fit_adaptively(points: Array, sites: Array, error: float, periodic: bool, degree: int) -> BSpline:
    """Fit by least squares, adding knots at the points until none is missed by much more than `error`."""
    allowed = _all_knots(len(points), periodic, degree)
    chosen = np.unique(np.linspace(0, len(allowed) - 1, 17 if periodic else 5).round().astype(int))
    while True:
        knots = allowed[chosen]
        spline = _least_squares(points, sites, knots, periodic, degree)
        misses = np.nan_to_num(abs(_misses(spline, sites, points)), nan=np.inf)
        # The worst come first, since their errors spread to places that need no more knots.
        missed = np.flatnonzero((misses > SLACK * error) & (misses >= WORST_SHARE * misses.max()))
        if not len(missed) or len(chosen) == len(allowed):
            return spline
        divisible = np.flatnonzero(np.diff(chosen) > 1)
        # The nearest interval on each side that can still be divided, if the point's own cannot.
        own = np.unique(np.searchsorted(knots, missed, side="right").clip(1, len(knots) - 1) - 1)
        nearest = np.r_[np.searchsorted(divisible, own), np.searchsorted(divisible, own, side="right") - 1]
        split = divisible[nearest.clip(0, len(divisible) - 1)]
        chosen = np.union1d(chosen, (chosen[split] + chosen[split + 1]) // 2)


def _least_squares(points: Array, sites: Array, knots: Array, periodic: bool, degree: int) -> BSpline:
    """Fit a spline to the points at their sites. `knots` are indices of sites, the first and last among them."""
    intervals, length = len(knots) - 1, sites[-1]
    count = intervals + degree
    if periodic:
        turns, index = np.divmod(np.arange(-degree, count + 1), intervals)
        vector = sites[knots[index]] + turns * length
        free, rows = np.arange(count), slice(-1)
        unknown = free % intervals
    else:
        vector = np.pad(sites[knots], degree, mode="edge")
        free, rows = np.arange(1, count - 1), slice(1, -1)
        unknown = free - 1
    coefficients = np.zeros((count, 2))
    if not periodic:
        coefficients[[0, -1]] = points[[0, -1]]
    basis = BSpline.design_matrix(sites[rows], vector, degree, extrapolate=True)
    spread = sparse.csr_array((np.ones(len(free)), (free, unknown)), shape=(count, unknown.max() + 1))
    design = basis @ spread
    if design.shape[0] == design.shape[1]:
        factors, project = splu(design.tocsc()), sparse.eye_array(design.shape[0])
    else:
        normal = design.T @ design
        factors, project = splu((normal + 1e-15 * sparse.diags_array(normal.diagonal())).tocsc()), design.T
    # Refinement wins back the digits that the normal equations lose.
    for _ in range(3):
        coefficients += spread @ factors.solve(project @ (points[rows] - basis @ coefficients))
    return BSpline(vector, coefficients, degree, extrapolate="periodic" if periodic else True)
