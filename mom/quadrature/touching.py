"""Four-dimensional rules for two cells that touch, after Sauter and Schwab, "Boundary Element Methods".

The pairs of points form a union of cones whose apex is the set where r = r′. The Jacobian along each cone's radius
cancels the kernel's singularity, and Gauss rules then converge exponentially. In the reference cells, the shared
corner is (0, 0) and the shared side is v = 0.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.quadrature.gauss import cell_rule, line_rule
from mom.runtime.arrays import Array

VERTEX, EDGE, SELF = 1, 2, 3

_Piece = tuple[Array, Array, Array, Array, Array]  # test u and v, source u and v, weights


class Degrees(NamedTuple):
    radial: int  # from the apex outwards
    angular: int  # across a cone: the kernel is least smooth here
    along: int  # along the apex, where r − r′ hardly changes


def touching_rule(contact: int, test_sides: int, source_sides: int, degrees: Degrees) -> Array:
    """Make the rule for a pair of touching cells, as (5, points): test u and v, source u and v, and the weights."""
    if contact == SELF:
        pieces = list(_self_cones(test_sides, degrees))
    else:
        cones = _edge_cones if contact == EDGE else _vertex_cones
        pieces = list(cones(test_sides, source_sides, degrees))
        pieces += [(c, d, a, b, weights) for a, b, c, d, weights in cones(source_sides, test_sides, degrees)]
    return np.concatenate([np.reshape(np.broadcast_arrays(*piece), (5, -1)) for piece in pieces], axis=1)


def _on_axis(axis: int, rule: tuple[Array, ...]) -> list[Array]:
    """Shape a rule's arrays to vary along one of three axes."""
    return [np.expand_dims(values, [other for other in range(3) if other != axis]) for values in rule]


def _vertex_cones(test_sides: int, source_sides: int, degrees: Degrees) -> Iterator[_Piece]:
    """Cover the pairs of points in which the test point is relatively further from the shared corner."""
    radius, radial_weights = _on_axis(0, line_rule(degrees.radial))
    t, line_weights = _on_axis(1, line_rule(degrees.angular))
    u, v, cell_weights = _on_axis(2, cell_rule(source_sides, degrees.angular))
    for far_u, far_v in [(1 - t, t)] if test_sides == 3 else [(1.0, t), (t, 1.0)]:
        weights = radius**3 * radial_weights * line_weights * cell_weights
        yield radius * far_u, radius * far_v, radius * u, radius * v, weights


def _edge_cones(test_sides: int, source_sides: int, degrees: Degrees) -> Iterator[_Piece]:
    """Cover the pairs whose source point is further along the shared side. A face holds (shift, test v, source v)."""
    radius, radial_weights = _on_axis(0, line_rule(degrees.radial))
    t, line_weights = _on_axis(1, line_rule(degrees.along))
    a, b, square = _on_axis(2, cell_rule(4, degrees.angular))
    c, d, triangle = _on_axis(2, cell_rule(3, degrees.angular))
    one = np.ones(1)
    if source_sides == 3:
        faces = [(c, one, d, triangle), (1 - a, b, a, square)]
    elif test_sides == 4:
        faces = [(a, one, b, square), (one, a, b, square), (a, b, one, square)]
    else:  # the room left along the side has a kink where the shift equals the test point's v
        faces = [(a, one, b, square), (one, a, b, square), (c + d, d, one, triangle), (d, c + d, one, triangle)]
    for shift, test_v, source_v, face_weights in faces:
        room = 1 - radius * np.maximum(test_v * (test_sides == 3), shift + source_v * (source_sides == 3))
        weights = radius**2 * room * radial_weights * line_weights * face_weights
        yield room * t, radius * test_v, room * t + radius * shift, radius * source_v, weights


def _self_cones(sides: int, degrees: Degrees) -> Iterator[_Piece]:
    """Cover a cell twice over. The shifts from test to source point fill a polygon; each leaves a smaller cell."""
    radius, radial_weights = _on_axis(0, line_rule(degrees.radial))
    t, line_weights = _on_axis(1, line_rule(degrees.angular))
    u, v, cell_weights = _on_axis(2, cell_rule(sides, degrees.along))
    half = [(1, 0), (0, 1), (-1, 1), (-1, 0)] if sides == 3 else [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0)]
    for (start, end), sign in itertools.product(itertools.pairwise(half), (1, -1)):
        shift_u, shift_v = (sign * radius * (a + (b - a) * t) for a, b in zip(start, end, strict=True))
        room_u, room_v = (1 - radius, 1 - radius) if sides == 3 else (1 - abs(shift_u), 1 - abs(shift_v))
        test_u, test_v = np.maximum(-shift_u, 0) + room_u * u, np.maximum(-shift_v, 0) + room_v * v
        weights = radius * room_u * room_v * radial_weights * line_weights * cell_weights
        yield test_u, test_v, test_u + shift_u, test_v + shift_v, weights
