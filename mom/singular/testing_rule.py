"""Rules over test patches, graded towards wherever the potential of a source patch is not smooth.

That potential is analytic up to either face of the source, so only its edges and corners matter, and the face itself
where it cuts the test patch. Along a line, these are singular points. The integral along a line is in turn singular
in t where one of them meets an end of the line, and where the line passes a corner, grazes an edge or lies along it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.quadrature.graded import (
    BEND,
    DEGREE,
    FLOOR,
    MOST_NODES,
    MOST_SINGULARITIES,
    NATS,
    NONE_YET,
    demand_at,
    graded_rule,
    rule_table,
)
from mom.runtime.arrays import Array
from mom.runtime.jit import helper, inline, kernel
from mom.runtime.triples import cross, dot, minus
from mom.singular.roots import (
    ALONG_S,
    ALONG_T,
    NOWHERE,
    Curve,
    crossing_root,
    frame,
    inside,
    line_root,
    linear_root,
    on_curve,
    point_root,
    unit,
)

_FACE = 4  # stands for the source's face where its edges are counted
_SAMPLES = 8  # along an edge, in search of the places where it grazes or pierces the test patch
_NOISE = 1e-11
_GOLDEN = (3 - 5**0.5) / 2


class Meetings(NamedTuple):
    """Pairs of a test and a source patch, in the same coordinates."""

    tests: Array  # (pairs, ...) maps
    sources: Array
    demands: Array  # (pairs, axis, field) the `Demand` along s and along t
    same: Array  # (pairs,) whether the two are one patch
    may_cut: Array  # (pairs,) whether the source may pass through the test patch


class Points(NamedTuple):
    """Quadrature points on test patches. Those of one line are consecutive."""

    pairs: Array  # (points,)
    places: Array  # (points, 3) s, t and the weight
    positions: Array  # (points, 3)
    normals: Array  # (points, 3)


def testing_points(meetings: Meetings, most: int) -> Iterator[Points]:
    """Yield the points of all pairs, in runs of about `most`, each of which overwrites the last."""
    room = np.empty((MOST_SINGULARITIES + 1, 4)), *np.empty((2, 2, MOST_NODES))
    points = Points(np.empty(most + MOST_NODES, np.int64), *np.empty((3, most + MOST_NODES, 3)))
    pair, lines_left, table = -1, 0, rule_table()
    while lines_left or pair + 1 < len(meetings.tests):
        pair, lines_left, count = _lay_points(meetings, pair, lines_left, most, table, room, points)
        yield Points(*(column[:count] for column in points))


@inline
def _edge(pair: int, side: int) -> Curve:
    return pair, -1 if side == _FACE else side // 2, float(side % 2)


@helper
def _note(singular: Array, count: int, position: float, distance: float) -> int:
    if count == MOST_SINGULARITIES or not abs(position - 0.5) + distance < 1e3:
        return count
    singular[count, 0], singular[count, 1] = position, distance
    return count + 1


@helper
def _is_point(maps: Array, curve: Curve) -> bool:
    tangent = on_curve(maps, curve, 0.5)[1]
    return dot(tangent, tangent) == 0


@helper
def _note_curve(meetings: Meetings, curve: Curve, singular: Array, count: int) -> int:
    """Add the singular points along a curve of the test patch."""
    tests, sources, same, may_cut = meetings.tests, meetings.sources, meetings.same, meetings.may_cut
    pair, axis, fixed = curve
    fan = _is_point(sources, (pair, ALONG_T, 0.0))
    for corner in range(1 if fan else 0, 4):
        position, distance = point_root(tests, curve, frame(sources, pair, float(corner // 2), float(corner % 2))[0])
        count = _note(singular, count, position, distance)
    pieces = 1 if tests.shape[1] == 2 and sources.shape[1] == 2 else 3
    for side in range(4 + may_cut[pair]):
        if same[pair]:
            count = _note(singular, count, float(side), 0.0) if side < 2 else count
        elif not (fan and side == 2):
            for piece in range(pieces):
                low, high = piece / pieces, (piece + 1) / pieces
                position, distance = crossing_root(tests, curve, low, high, sources, _edge(pair, side))
                count = _note(singular, count, position, distance)
    if meetings.demands[pair, axis, BEND] > 0 and not _is_point(tests, (pair, ALONG_T, 0.0)):
        # The unit normal of a twisted quad is singular where its area vanishes.
        _, a, b, _ = frame(tests, pair, fixed if axis else 0.0, 0.0 if axis else fixed)
        _, c, d, _ = frame(tests, pair, fixed if axis else 1.0, 1.0 if axis else fixed)
        position, distance = linear_root(cross(a, b), minus(cross(c, d), cross(a, b)))
        count = _note(singular, count, position, distance)
    return count


@helper
def _parallel_root(meetings: Meetings, edge: Curve) -> tuple[float, float]:
    """Find the line parallel to an edge. Its neighbours' singular points sweep along them as t nears this root."""
    tests, sources, pair = meetings.tests, meetings.sources, edge[0]
    middle, direction = on_curve(sources, edge, 0.5)
    _, along_s, _, mixed = frame(tests, pair, 0.5, 0.5)
    step, distance = linear_root(cross(along_s, direction), cross(mixed, direction))
    line = pair, ALONG_S, inside(0.5 + step)
    centre = on_curve(tests, line, 0.5)[0]
    to_edge = minus(on_curve(sources, edge, inside(point_root(sources, edge, centre)[0]))[0], centre)
    to_line = minus(on_curve(tests, line, inside(point_root(tests, line, middle)[0]))[0], middle)
    gap = min(dot(to_edge, to_edge), dot(to_line, to_line)) / (dot(mixed, mixed) + 1e-300)
    return 0.5 + step, max(distance, np.sqrt(gap))


@helper
def _line_through(meetings: Meetings, edge: Curve, at: float, aim: int) -> tuple[float, float, float]:
    """Find the line through a point of a source edge. Return what to minimise (t, −t or the distance), and its root."""
    t, distance, s = line_root(meetings.tests, edge[0], on_curve(meetings.sources, edge, at)[0])
    return t if aim == 0 else -t if aim == 1 else distance, t, distance if 0 <= s <= 1 else NOWHERE


@helper
def _note_grazes(meetings: Meetings, edge: Curve, least: float, singular: Array, count: int) -> int:
    """Add the lines that an edge is tangent to, and those that it comes nearest to, by golden sections."""
    for aim in range(3):
        before = here = np.inf
        for sample in range(_SAMPLES + 2):
            after = _line_through(meetings, edge, sample / _SAMPLES, aim)[0] if sample <= _SAMPLES else np.inf
            if here < before - _NOISE and here <= after:
                low, high = max(sample - 2, 0) / _SAMPLES, min(sample, _SAMPLES) / _SAMPLES
                bar = min(before if sample > 1 else here, after if sample <= _SAMPLES else here) - _NOISE
                at = low + _GOLDEN * (high - low)
                best = _line_through(meetings, edge, at, aim)
                while high - low > max(0.01 * best[2], 0.1 * least):
                    other = at + _GOLDEN * ((high if high - at > at - low else low) - at)
                    trial = _line_through(meetings, edge, other, aim)
                    if trial[0] < best[0]:
                        at, other, best = other, at, trial
                    low, high = (other, high) if other < at else (low, other)
                if best[0] < bar:  # a square root, which the rule for a logarithm does not suit
                    count = _note(singular, count, best[1], max(best[2], least))
            before, here = here, after
    return count


@inline
def _note_lines(meetings: Meetings, pair: int, singular: Array) -> int:
    """Find the singular lines of a test patch, and raise its demand if they call for that."""
    tests, sources, demands, may_cut = meetings.tests, meetings.sources, meetings.demands, meetings.may_cut
    count, sweeps = NONE_YET, False
    for side in range(4):
        edge = _edge(pair, side)
        if side >= 2 and not _is_point(tests, edge):
            count = _note_curve(meetings, edge, singular, count)
        t, distance, s = line_root(tests, pair, frame(sources, pair, float(side // 2), float(side % 2))[0])
        if 1e-9 < s < 1:
            count = _note(singular, count, t, distance)
        t, distance = _parallel_root(meetings, edge)
        count = _note(singular, count, t, distance)
        sweeps |= demands[pair, ALONG_T, FLOOR] < abs(t - inside(t)) + distance < 0.1
        if may_cut[pair]:
            count = _note_grazes(meetings, edge, 3 * demands[pair, ALONG_T, FLOOR], singular, count)
    if sweeps:  # the polynomials along the lines then go through all their swings within a small range of t
        demands[pair, ALONG_T, NATS] += demands[pair, ALONG_S, DEGREE]
    return count


@kernel
def _lay_points(
    meetings: Meetings, pair: int, lines_left: int, most: int, table: Array, room: tuple, points: Points
) -> tuple[int, int, int]:
    """Lay points on the lines of `pair` that are left, and then on the following pairs, until there are `most`."""
    (singular, lines, rule), size = room, 0
    while size < most and (lines_left or pair + 1 < len(meetings.tests)):
        if not lines_left:
            pair += 1
            count = _note_lines(meetings, pair, singular)
            lines_left = graded_rule(singular, count, demand_at(meetings.demands, pair, ALONG_T), 0.0, table, lines)
        lines_left -= 1
        t = lines[0, lines_left]
        count = _note_curve(meetings, (pair, ALONG_S, t), singular, NONE_YET)
        for node in range(graded_rule(singular, count, demand_at(meetings.demands, pair, ALONG_S), 0.0, table, rule)):
            position, along_s, along_t, _ = frame(meetings.tests, pair, rule[0, node], t)
            place, normal = (rule[0, node], t, rule[1, node] * lines[1, lines_left]), unit(cross(along_s, along_t))
            points.pairs[size] = pair
            for axis in range(3):
                points.places[size, axis], points.positions[size, axis] = place[axis], position[axis]
                points.normals[size, axis] = normal[axis]
            size += 1
    return pair, lines_left, size
