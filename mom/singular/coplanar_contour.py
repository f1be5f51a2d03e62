"""The rule for the two contour integrals of Wilton, Vipiana and Johnson's reaction between coplanar triangles.

Two contour points fix a line, and the paper's measure (û·D̂)(û′·D̂′) dC dC′ / D is dp dφ, for the line's offset p and
direction φ. The terms of the four pairs of sides that a line crosses cancel outside the triangles, so they are taken
together, over the line's two chords alone. Nothing then cancels, and no function is used outside its cell.

The lines of one direction between two neighbouring corners form a *strip*. Across it the chords' ends move linearly.
As it turns they have poles at the directions of the sides, which a logarithmic transform moves away.
"""

import functools
import math

import numpy as np

from mom.quadrature.gauss import gauss_legendre
from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel

# A strip's rows: for each border, each triangle and each end of its chord, u, v and the position along the line.
BORDER_ROWS = 12
WEIGHT = 2 * BORDER_ROWS  # then the strip's width times its share of the angle
STRIP_ROWS = WEIGHT + 1

_MOST_POINTS = 32  # on one panel
_FARTHEST_POLE = 4.0  # in lengths of the interval

Point = tuple[float, float]
_Side = tuple[Point, Point, Point, int]  # its vector, its start seen from both of a strip's points, and its number


@functools.cache
def panel_rules() -> Array:
    """Tabulate the nodes and weights of each Gauss rule, as (count, 2, point)."""
    rules = np.zeros((_MOST_POINTS + 1, 2, _MOST_POINTS))
    for count in range(1, _MOST_POINTS + 1):
        rules[count, :, :count] = gauss_legendre(count)
    return rules


@inline
def panels_and_points(span: float, height: float, degree: float, nats: float) -> tuple[int, int]:
    """Count the panels and points for an error of exp(−nats) over `span`, with singularities `height` off the axis.

    The integrand varies like a polynomial of this `degree` in the untransformed variable.
    """
    panels = 1
    while True:
        length = span / panels
        stretch = math.sqrt(1 / panels + length + length * length / 16)
        points = nats / (2 * math.asinh(2 * height / length)) + degree * stretch / 4
        if not points >= _MOST_POINTS:
            return panels, int(points) + 1
        panels += 1


@inline
def _cross(a: Point, b: Point) -> float:
    return a[0] * b[1] - a[1] * b[0]


@inline
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1]


@inline
def _offset(points: Array, start: int, end: int) -> Point:
    return points[end, 0] - points[start, 0], points[end, 1] - points[start, 1]


@inline
def _direction(base: Point, cotangent: float) -> Point:
    """The unit vector at this angle from the unit vector `base`."""
    if math.isinf(cotangent):
        return (base[0], base[1]) if cotangent > 0 else (-base[0], -base[1])
    sine = 1 / math.sqrt(1 + cotangent * cotangent)
    return (cotangent * base[0] - base[1]) * sine, (cotangent * base[1] + base[0]) * sine


@inline
def _repeats(points: Array, index: int) -> bool:
    found = False
    for other in range(index):
        found |= points[other, 0] == points[index, 0] and points[other, 1] == points[index, 1]
    return found


@inline
def _crossed_sides(beyond: int, first: int) -> tuple[int, int]:
    """Find the two sides of the triangle from corner `first` whose ends differ in their bits of `beyond`, or -1."""
    a, b, c = beyond >> first & 1, beyond >> first + 1 & 1, beyond >> first + 2 & 1
    if a == b:
        return (-1, -1) if b == c else (first + 1, first + 2)
    return (first, first + 2) if b == c else (first, first + 1)


@inline
def _side(points: Array, a: int, b: int, corner: int) -> _Side:
    following = corner - 2 if corner % 3 == 2 else corner + 1
    return _offset(points, corner, following), _offset(points, a, corner), _offset(points, b, corner), corner % 3


@inline
def _pole_gaps(sides: tuple[_Side, ...], start: Point, end: Point, negligible: float) -> Point:
    """How far before 0 and after 1 the direction (1 − x) start + x end first becomes parallel to a crossed side."""
    before = after = _FARTHEST_POLE
    for side, from_a, from_b, _ in sides:
        if max(abs(_cross(side, from_a)), abs(_cross(side, from_b))) > negligible * _dot(side, side):
            at_start, at_end = abs(_cross(start, side)), abs(_cross(end, side))
            if at_start < at_end:
                before = min(before, at_start / (at_end - at_start))
            elif at_end < at_start:
                after = min(after, at_end / (at_start - at_end))
    return max(before, negligible), max(after, negligible)


@inline
def _chord_end(crossed: _Side, along: Point) -> tuple[float, ...]:
    """Return u, v and the position at which a strip's first border crosses a side, then the same for its second."""
    side, from_a, from_b, number = crossed
    rate = _cross(side, along)
    inverse = 1 / rate if rate else 0.0
    s, t = min(max(_cross(along, from_a) * inverse, 0.0), 1.0), min(max(_cross(along, from_b) * inverse, 0.0), 1.0)
    origin, length = _dot(along, from_a), _dot(along, side)
    if number == 0:
        return s, 0.0, origin + s * length, t, 0.0, origin + t * length
    if number == 1:
        return 1 - s, s, origin + s * length, 1 - t, t, origin + t * length
    return 0.0, 1 - s, origin + s * length, 0.0, 1 - t, origin + t * length


@inline
def _ordered(sides: tuple[_Side, ...], along: Point) -> tuple[tuple[_Side, ...], float]:
    """Choose the order of the sides and the sign of `along` that make positions ascend along each chord.

    The test chord's centre then comes after the source chord's. Neither choice changes within a sector.
    """
    a, b = _chord_end(sides[0], along), _chord_end(sides[1], along)
    c, d = _chord_end(sides[2], along), _chord_end(sides[3], along)
    sign = 1.0 if a[2] + a[5] + b[2] + b[5] >= c[2] + c[5] + d[2] + d[5] else -1.0
    test = (sides[0], sides[1]) if sign * (b[2] + b[5] - a[2] - a[5]) >= 0 else (sides[1], sides[0])
    source = (sides[2], sides[3]) if sign * (d[2] + d[5] - c[2] - c[5]) >= 0 else (sides[3], sides[2])
    return test + source, sign


@kernel
def fill_strips(points: Array, degree: float, nats: float, negligible: float, rules: Array, strips: Array) -> int:
    """Fill the columns of `strips` as far as there is room, and return how many strips there are.

    `points` (n, 2) holds the test corners, the source corners, and any points where their sides cross. Angles below
    `negligible` are not resolved. `degree` and `nats` are those of `panels_and_points`.
    """
    count = int(np.int64(0))  # a literal would make Numba compile `_turn` twice
    blocked = np.empty((len(points), 2))
    for a in range(len(points)):
        for b in range(a):
            if _repeats(points, a) or _repeats(points, b):
                continue
            base = _offset(points, a, b)
            length = math.sqrt(_dot(base, base))
            unit = base[0] / length, base[1] / length
            # Each other point is inside the strip for one range of the cotangent of its angle with the base.
            left, obstructed = 0, False
            for other in range(len(points)):
                from_a, from_b = _offset(points, a, other), _offset(points, b, other)
                past_a, past_b = _dot(base, from_a), _dot(base, from_b)
                height = _cross(base, from_a if abs(past_a) < abs(past_b) else from_b)
                if height:
                    one, two = past_a / height, past_b / height
                    blocked[other, 0], blocked[other, 1] = min(one, two), max(one, two)
                else:
                    blocked[other, 0] = blocked[other, 1] = np.inf
                    obstructed |= past_b < 0 < past_a
                left |= (height > 0 if height else past_a > 0) << other
            low = np.inf if obstructed else -np.inf
            while low < np.inf:
                high, resume, beyond = np.inf, np.inf, left
                for other in range(len(points)):
                    if blocked[other, 1] <= low:
                        beyond ^= 1 << other
                    elif blocked[other, 0] < high:
                        high, resume = blocked[other, 0], blocked[other, 1]
                (p, q), (r, s) = _crossed_sides(beyond, 0), _crossed_sides(beyond, 3)
                if high > low and p >= 0 and r >= 0:
                    if low < 0 < high and low * high < -1:  # more than a right angle
                        high = resume = 0.0
                    test = _side(points, a, b, p), _side(points, a, b, q)
                    source = _side(points, a, b, r), _side(points, a, b, s)
                    sector = _direction(unit, low), _direction(unit, high)
                    count = _turn(base, test + source, sector, degree, nats, negligible, rules, strips, count)
                low = resume
    return count


@inline
def _turn(
    base: Point,
    sides: tuple[_Side, ...],
    sector: tuple[Point, Point],
    degree: float,
    nats: float,
    negligible: float,
    rules: Array,
    strips: Array,
    count: int,
) -> int:
    """Append the strips across `base` over a sector, at Gauss nodes in log((x + before) / (1 + after − x))."""
    start, end = sector
    sine = abs(_cross(start, end))
    if sine <= negligible:
        return count
    before, after = _pole_gaps(sides, start, end, negligible)
    span = math.log((1 + 1 / before) * (1 + 1 / after))
    # The direction's length has branch points at x = ½ ± j·branch. They stay nearer the axis than any pole.
    branch = (1 + _dot(start, end)) / (2 * sine)
    height = math.atan2(branch * (1 + before + after), (0.5 + before) * (0.5 + after) - branch * branch)
    panels, nodes = panels_and_points(span, height, degree, nats)
    if count + panels * nodes > strips.shape[1]:
        return count + panels * nodes
    sides, sign = _ordered(sides, (start[0] + end[0], start[1] + end[1]))
    step = span / panels
    for panel in range(panels):
        for node in range(nodes):
            ratio = before / (1 + after) * math.exp((panel + rules[nodes, 0, node]) * step)
            share = 1 / (1 + ratio)
            x, rest = (ratio * (1 + after) - before) * share, (1 + before - ratio * after) * share
            direction = rest * start[0] + x * end[0], rest * start[1] + x * end[1]
            inverse = sign / math.sqrt(_dot(direction, direction))
            along = direction[0] * inverse, direction[1] * inverse
            for crossed in range(4):
                values = _chord_end(sides[crossed], along)
                for row in range(3):
                    strips[3 * crossed + row, count] = values[row]
                    strips[BORDER_ROWS + 3 * crossed + row, count] = values[3 + row]
            dx = rules[nodes, 1, node] * step * (1 + before + after) * ratio * share * share
            strips[WEIGHT, count] = abs(_cross(along, base)) * sine * inverse * inverse * dx
            count += 1
    return count
