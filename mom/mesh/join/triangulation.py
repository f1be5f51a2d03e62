"""The constrained Delaunay triangles of a plane region, whose points are complex numbers."""

from collections.abc import Callable
from functools import partial

from mom.mesh.join.network import Pair

Triangle = tuple[int, int, int]
_ON_LINE = 1e-9
_GRAZING = 0.09  # the tangent of the least turn that a new edge may cut off
_CHOICES = 6  # corners that are tried for an edge that grazes no node


def turn(a: complex, b: complex, c: complex) -> float:
    """Twice the signed area."""
    return ((b - a).conjugate() * (c - a)).imag


def distance_to(point: complex, a: complex, b: complex) -> float:
    t = ((point - a) / (b - a)).real if a != b else 0.0
    return abs(point - a - min(max(t, 0.0), 1.0) * (b - a))


def cross_over(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether the segments ab and cd cross between their ends."""
    least = _ON_LINE * abs(b - a) * abs(d - c)
    p, q = turn(a, b, c), turn(a, b, d)
    return min(p, q) < -least and max(p, q) > least and turn(c, d, a) * turn(c, d, b) < 0


def triangulate(z: dict[int, complex], outline: set[Pair]) -> list[Triangle] | None:
    """Fill the region to the left of these directed segments, using all the nodes in it. None if it is tangled."""
    return advance(outline, len(z), partial(apex, z))


def advance(
    outline: set[Pair], nodes: int, corner: Callable[[dict[Pair, None], int, int], int | None]
) -> list[Triangle] | None:
    """Put a triangle on each segment of a front until it closes. `corner` chooses its apex, given the rest."""
    if sorted(a for a, _ in outline) != sorted(b for _, b in outline):
        return None
    front, triangles = dict.fromkeys(sorted(outline)), list[Triangle]()
    for _ in range(2 * nodes + len(outline) + 1):
        if not front:
            return triangles
        a, b = front.popitem()[0]
        if (c := corner(front, a, b)) is None:
            return None
        triangles.append((a, b, c))
        for p, q in (b, c), (c, a):
            if (p, q) in front:
                del front[p, q]
            else:
                front[q, p] = None
    return None


def apex(z: dict[int, complex], front: dict[Pair, None], a: int, b: int) -> int | None:
    """The visible node that sees the edge under the widest angle."""
    if z[a] == z[b]:
        return None
    origin, scale = z[a], 1 / (z[b] - z[a])
    w = {node: (point - origin) * scale for node, point in z.items()}
    ahead = sorted(((p.real * (p.real - 1)) / p.imag + p.imag, node) for node, p in w.items() if p.imag > _ON_LINE)
    fallback = None
    for tried, (_, c) in enumerate(ahead):
        if tried >= _CHOICES and fallback is not None:
            break
        new = [(p, q) for p, q in ((b, c), (c, a)) if (p, q) not in front]
        if any((q, p) in front for p, q in new) or _holds_a_node(w, (a, b, c)):
            continue
        if any(p not in s and q not in s and cross_over(w[p], w[q], w[s[0]], w[s[1]]) for p, q in new for s in front):
            continue
        if not any(_grazes(w, w[p], w[q]) for p, q in new):
            return c
        fallback = c if fallback is None else fallback
    return fallback


def _holds_a_node(w: dict[int, complex], corners: Triangle) -> bool:
    tip = w[corners[2]]
    least = -_ON_LINE * min(1.0, tip.imag)
    return any(
        p.imag >= least and turn(1, tip, p) >= least and turn(tip, 0, p) >= least and node not in corners
        for node, p in w.items()
    )


def _grazes(w: dict[int, complex], start: complex, end: complex) -> bool:
    turns = ((start - p) * (p - end).conjugate() for p in w.values())
    return any(abs(t.imag) < _GRAZING * t.real for t in turns)
