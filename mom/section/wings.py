"""Recognising an aerofoil by its shape, and telling its real corners from the irregularities of its table."""

import numpy as np

from mom.mesh.vectors import extent, turning
from mom.runtime.arrays import Array
from mom.section.crossings import lengths
from mom.section.noise import find_noise
from mom.section.polygon import Polygon, at, runs
from mom.section.splines import PRECISE

FEWEST_POINTS, THICKEST = 16, 0.7
# Parts of the chord: the nose, and the first station of the classical tables.
NOSE, FIRST_STATION = 0.06, 0.0125
# Four times as far from its tip, a parabola is twice as wide, a wedge four times, and a square end no wider.
ROUND_WIDENING = 1.2, 3.1
# Sharp turns are an edge if the two points on each side add less than this to them.
FLANKS_SHARE = 0.12
# A kink is real if it is this many times the irregularity of the next points, and of the dozen around it.
OVER_NEXT, OVER_USUAL, LEAST_KINK = 4, 5, np.radians(0.5)
# Behind the nose, such a kink needs no other sign beyond the first turn, and any corner stays beyond the second.
HINGE, PLAIN_KINK = np.radians(4), np.radians(12)


def find_nose(shape: Polygon, sharp: Array) -> Array:
    """Flag the nose of a slender curve with one round end and a sharp turn at the other. Other curves have none."""
    points = shape.points
    if len(points) >= FEWEST_POINTS:
        # Tables start at the trailing edge, which decides if both ends look round.
        front = int(lengths(points - points[0]).argmax())
        back = int(lengths(points - points[front]).argmax())
        for tip, tail in ((front, back), (back, front)):
            chord = points[tail] - points[tip]
            x, y = np.array([(points - points[tip]) @ chord, turning(chord, points - points[tip])]) / (chord @ chord)
            nose = x < NOSE
            slender = np.ptp(y) < THICKEST and sharp[x > 1 - NOSE].any()
            if slender and _widens_roundly(at(x, tip), at(y, tip)) and _front_is_curved(shape, sharp, x):
                return nose
    return np.zeros(len(points), bool)


def real_corners(shape: Polygon, corners: Array, sharp: Array, nose: Array, error: float) -> Array:
    """Keep those of an aerofoil's corners that its table is regular enough to show, and add the hinges of flaps."""
    real = np.where(nose, _sharp_edges(shape, sharp), sharp) | _ends_long_side(shape, nose)
    kinks, behind = _stands_out(shape, sharp), np.where(nose, 0, abs(shape.turns) - shape.doubts)
    real |= (behind > PLAIN_KINK) | (kinks & (~nose | _beside_flat(shape)))
    # Points from a formula show even the slightest joint.
    if error < PRECISE * extent(shape.points) and not len(find_noise(shape.points, error, corners).points):
        real |= ~nose
    for point in np.flatnonzero(corners & ~real & ~sharp):
        real[point] = any(_starts_circle(shape, int(point), way, error) for way in (-1, 1))
    return (corners & real) | (kinks & (behind > HINGE) & ~at(sharp, -1) & ~at(sharp, 1))


def _widens_roundly(x: Array, y: Array) -> bool:
    """Whether the curve widens like a parabola from its tip, the first point. x and y are in parts of the chord."""
    flanks = [(x[1:], y[1:]), (x[:0:-1], y[:0:-1])]
    near = max(FIRST_STATION, min(x[1], x[-1]))
    heights = [np.interp([near, 4 * near], np.maximum.accumulate(np.r_[0, u]), np.r_[0, v]) for u, v in flanks]
    narrow, wide = abs(heights[0] - heights[1])
    return bool(near < NOSE and ROUND_WIDENING[0] * narrow < wide < ROUND_WIDENING[1] * narrow)


def _front_is_curved(shape: Polygon, sharp: Array, x: Array) -> bool:
    """Whether the front half is curved apart from its two largest turns, and has no edge or notch at its tip."""
    gentle = np.sort(shape.turns[(x < 0.5) & ~sharp])[:-2]
    tip = x < FIRST_STATION / 2
    edged = _sharp_edges(shape, sharp)[tip].any() or shape.turns[x < NOSE].min() < -np.radians(35)
    return bool(gentle.sum() > np.radians(5) and not edged)


def _sharp_edges(shape: Polygon, sharp: Array) -> Array:
    count, edges = len(sharp), np.zeros(len(sharp), bool)
    for first, last in runs(sharp):
        run, flanks = np.arange(first, last + 1) % count, np.array([first - 2, first - 1, last + 1, last + 2]) % count
        edges[run] = abs(shape.turns[flanks]).sum() < FLANKS_SHARE * abs(shape.turns[run]).sum()
    return edges


def _ends_long_side(shape: Polygon, nose: Array) -> Array:
    """Flag the ends of sides far longer than the four beyond one end (in the nose, both): a spline would swing wide."""
    before, after = (np.max([at(shape.sides, way * n) for n in (1, 2, 3, 4)], axis=0) for way in (-1, 1))
    long = shape.sides > 3 * np.where(nose & at(nose, 1), np.maximum(before, after), np.minimum(before, after))
    return long | at(long, -1)


def _stands_out(shape: Polygon, sharp: Array) -> Array:
    """Flag turns that neither the curvature around them nor its scatter explains."""
    curvatures = np.where(sharp, 0, shape.curvatures)
    trend = np.median([at(curvatures, n) for n in range(-2, 3)], axis=0)
    excess = abs(shape.turns - trend * shape.spans)
    others = np.where(sharp, 0, excess)
    jitter = abs(curvatures - (at(curvatures, -1) + at(curvatures, 1)) / 2) * shape.spans
    usual = np.quantile([at(jitter, way * n) for way in (-1, 1) for n in range(2, 8)], 0.7, axis=0)
    explained = np.maximum(abs(trend) * shape.spans, np.maximum(at(others, -1), at(others, 1)))
    return excess > np.maximum(LEAST_KINK, np.maximum(OVER_NEXT * explained, OVER_USUAL * usual))


def _beside_flat(shape: Polygon) -> Array:
    flat = abs(shape.turns) <= shape.doubts
    return np.any([np.all([at(flat, way * n) for n in (1, 2, 3)], axis=0) for way in (-1, 1)], axis=0)


def _starts_circle(shape: Polygon, point: int, way: int, error: float) -> bool:
    """Whether the next 60° are a circular arc, as in a drawing."""
    rows = (point + way * np.arange(len(shape.points))) % len(shape.points)
    count = max(5, 2 + int(np.argmax(abs(np.cumsum(shape.turns[rows[1:]])) > np.pi / 3)))
    if abs(shape.turns[rows[1 : count - 1]].sum()) < np.pi / 6:
        return False
    arms = shape.points[rows[:count]] - shape.points[point]
    terms = np.c_[2 * arms, np.full(count, extent(arms))]
    centre = np.linalg.lstsq(terms, lengths(arms) ** 2)[0][:2]
    return bool(np.ptp(lengths(arms - centre)) < 3 * error)
