"""The strip of cells along one chain of segments.

It is carried along without twist and mitred at bends, which keeps its width. Where it must turn to meet the edge of a
joint, it does so in a short cell there, the collar, so that the rest keeps the wire's radius."""

from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.maps import BENDS, fit_bends
from mom.mesh.nodes import lattice
from mom.mesh.vectors import cross, dot, norm, unit
from mom.mesh.wires.curves import STEPS, chords, points_at, tangents_at
from mom.mesh.wires.group import WIDTH
from mom.mesh.wires.network import Chain
from mom.mesh.wording import place
from mom.runtime.arrays import Array

_COLLAR = 6.0  # radii
# A joint needs no collar within these, which narrow the strip by 1% or less.
_MOST_SKEW, _MOST_TWIST = np.sin(np.radians(11)), np.radians(15)
_CORNER = np.radians(15)  # a node at which the wire turns further is never dropped
_TIP_SHARE = 0.12  # of the last segment, which is cut off to follow the charge at a free end
_TIP_EXTENSION = 0.2  # radii, by which a strip must be longer to hold the charge of a tube's open end


class Joint(NamedTuple):
    """Where strips start: at a junction from one edge, and at a foot from two edges of the surface."""

    nodes: tuple[int, ...]  # the two far ends of those, then the foot between them if there is one
    points: Array  # of the nodes


class Strip(NamedTuple):
    """Cells whose corners index `points` from 0 and are -2 - node for the nodes of joints."""

    points: Array
    cells: Array
    bends: Array


def build_strip(chain: Chain, joints: list[Joint | None], radius: float, tolerance: float) -> Strip:
    """Lay a strip along a chain, from and to these joints. An end without one is free, unless the chain is a ring."""
    half = WIDTH * radius / 2
    edges = [None if joint is None else unit(joint.points[1] - joint.points[0]) for joint in joints]
    tangents = _tangents(chain.curves)
    _check_bends(chain, tangents, half)
    twist = _widths(tangents, np.diff(chain.stations), edges, chain.ring)[1]
    collars = [
        _collar(chain, joint, tangents[side, side], twist, radius) for side, joint in zip((0, -1), joints, strict=True)
    ]
    tips = [joint is None and not chain.ring for joint in joints]
    stations = _stations(chain, tangents, collars, tips, radius)
    curves, straight = _resampled(chain, stations, tolerance)
    tangents, lengths = _tangents(curves), np.diff(stations)
    for side, sign in (0, -1), (-1, 1):
        if tips[side]:
            curves[side] += sign * _TIP_EXTENSION * radius * np.outer(STEPS[::sign], tangents[side, side])
    widths, twist = _widths(tangents, lengths, edges, chain.ring)
    shares = np.ones(len(lengths)) if chain.ring else lengths
    if abs(twist) > _MOST_TWIST and not chain.ring:
        shares = np.bincount([0, len(lengths) - 1]).astype(float)
    angles = twist * ((np.cumsum(shares) - shares)[:, None] + shares[:, None] * STEPS)[..., None] / shares.sum()
    offsets = half * (np.cos(angles) * widths + np.sin(angles) * cross(tangents, widths))

    # The two rails of the strip, and their nodes, at each station.
    before, after, last = tangents[:, -1], np.roll(tangents[:, 0], -1, axis=0), offsets[:, -1]
    after[-1] = after[-1] if chain.ring else before[-1]
    mitres = last - before * (dot(last, after) / (1 + dot(before, after)))[:, None]
    first = mitres[-1] * np.sign(mitres[-1] @ offsets[0, 0]) if chain.ring else offsets[0, 0]
    signs = np.array([[-1], [1]])
    rails = np.r_[curves[:1, 0], curves[:, -1]][:, None] + signs * np.r_[[first], mitres][:, None]
    nodes = np.arange(rails.size // 3).reshape(-1, 2)
    if chain.ring:
        nodes[-1] = nodes[0, :: 1 if mitres[-1] @ first > 0 else -1]
    for side, joint, edge in zip((0, -1), joints, edges, strict=True):
        if joint is not None:
            order = [0, 1] if offsets[side, side] @ edge > 0 else [1, 0]
            rails[side], nodes[side] = joint.points[order], -2 - np.array(joint.nodes)[order]
    if (folded := dot(np.diff(rails, axis=0), (curves[:, -1] - curves[:, 0])[:, None]).min(axis=1) <= 0).any():
        raise _too_tight(curves[folded.argmax(), 0])
    cells = np.c_[nodes[:-1, 0], nodes[1:], nodes[:-1, 1]]

    sides = curves[:, None] + signs[..., None] * offsets[:, None]
    sides += np.stack([chords(rails[:-1, i] - sides[:, i, 0], rails[1:, i] - sides[:, i, -1]) for i in (0, 1)], axis=1)
    u, v = lattice(4, 3).T
    bends = fit_bends("quad16", sides[:, 0, u] + (sides[:, 1, u] - sides[:, 0, u]) * v[:, None] / 3)
    bends[straight] = 0
    return _with_feet(Strip(rails.reshape(-1, 3), cells, bends), joints)


def _with_feet(strip: Strip, joints: list[Joint | None]) -> Strip:
    """Replace the collar at each foot by three triangles, which fan out from the foot to its four corners."""
    kept, fans = np.ones(len(strip.cells), bool), []
    for side, joint in zip((0, -1), joints, strict=True):
        if joint is not None and len(joint.nodes) == 3:
            kept[side], rim = False, np.roll(strip.cells[side], 2 * side).tolist()
            fans += [(-2 - joint.nodes[2], *rim[i : i + 2], -1) for i in range(3)]
    cells = np.r_[strip.cells[kept], np.array(fans, int).reshape(-1, 4)]
    return Strip(strip.points, cells, np.r_[strip.bends[kept], np.zeros((len(fans), BENDS, 3))])


def _tangents(curves: Array) -> Array:
    return unit(tangents_at(curves[:, None], STEPS))


def _turns(before: Array, after: Array) -> Array:
    return 2 * np.arcsin(np.minimum(norm(after - before) / 2, 1))


def _too_tight(point: Array) -> InputError:
    return InputError(
        f"the wire near {place(point)} bends too tightly for its radius, so check --wire-radius or mesh it as a tube"
    )


def _check_bends(chain: Chain, tangents: Array, half: float) -> None:
    """Refuse a wire whose axis turns on a circle of less than half its strip's width."""
    turns = _turns(np.roll(tangents[:, -1], 1, axis=0), tangents[:, 0])
    turns[0] *= chain.ring
    mitres = np.tan(turns / 2)
    needed = np.minimum(mitres, np.roll(mitres, -1)) * 2 + _turns(tangents[:, :-1], tangents[:, 1:]).sum(axis=1)
    if (tight := half * needed > np.diff(chain.stations)).any():
        raise _too_tight(chain.curves[tight.argmax(), 0])


def _widths(tangents: Array, lengths: Array, edges: list[Array | None], ring: bool) -> tuple[Array, float]:
    """Carry a unit vector across the strip along it without twist. Also return the twist that its far end needs."""
    along = tangents.reshape(-1, 3)
    path = np.r_[along, along[:1]] if ring else along
    widths = np.empty(path.shape)
    widths[0] = unit(cross(path[0], np.eye(3)[abs(path[0]).argmin()]))
    for i, middle in enumerate(unit(path[:-1] + path[1:])):
        widths[i + 1] = widths[i] - 2 * (widths[i] @ middle) * middle
    normals = cross(path, widths)

    def angle(row: int, direction: Array) -> float:
        return float(np.arctan2(normals[row] @ direction, widths[row] @ direction))

    wanted = [angle(side, edge) for side, edge in zip((0, -1), edges, strict=True) if edge is not None]
    twist = angle(-1, widths[0]) if ring else wanted[-1] - wanted[0] if wanted else 0.0
    if not wanted:
        # Standing square to the plane of the wire, the strip keeps that plane as a mirror.
        weights = np.repeat(lengths, 4) / lengths.sum()
        spread, axes = np.linalg.eigh((along.T * weights) @ along)
        upright = axes[:, 0] if spread[1] > 1e-8 else np.eye(3)[(abs(along[0]) - 1e-6 * np.arange(3)).argmin()]
        wanted = [float(np.angle(weights @ ((widths + 1j * normals)[: len(along)] @ upright) ** 2)) / 2]
    widths = np.cos(wanted[0]) * widths + np.sin(wanted[0]) * normals
    return widths[: len(along)].reshape(tangents.shape), (twist + np.pi / 2) % np.pi - np.pi / 2


def _collar(chain: Chain, joint: Joint | None, tangent: Array, twist: float, radius: float) -> float:
    """The length of the collar at one end, or 0 if none is needed. A slanting edge needs a longer one."""
    if joint is None:
        return 0.0
    skew = abs(float(unit(joint.points[1] - joint.points[0]) @ tangent))
    if len(joint.nodes) == 2 and skew <= _MOST_SKEW and abs(twist) <= _MOST_TWIST:
        return 0.0
    return min(radius * max(_COLLAR, WIDTH * skew / max(1 - skew**2, 1e-4) ** 0.5), chain.length / 3)


def _stations(chain: Chain, tangents: Array, collars: list[float], tips: list[bool], radius: float) -> Array:
    """Where to cut the strip: at the nodes, but for those that crowd a corner or a joint, and at collars and tips."""
    nodes = chain.stations
    turns = np.r_[0, _turns(tangents[:-1, -1], tangents[1:, 0]), 0]
    if chain.ring:
        turns[[0, -1]] = _turns(tangents[-1, -1], tangents[0, 0])
    corner = turns > _CORNER
    room = np.where(corner, WIDTH * radius * np.tan(turns / 2), 0)
    room[[0, -1]] = np.maximum(
        room[[0, -1]], 1.5 * np.array(collars) + radius * (1 - np.array(tips)) * (not chain.ring)
    )
    crowded = (nodes < np.maximum.accumulate(nodes + room)) | (
        nodes > np.minimum.accumulate((nodes - room)[::-1])[::-1]
    )
    corner[[0, -1]] = True
    nodes, added = nodes[corner | ~crowded], []
    for end, neighbour, collar, tip in zip(nodes[[0, -1]], nodes[[1, -2]], collars, tips, strict=True):
        step = _TIP_SHARE * abs(neighbour - end) if tip else collar
        if (radius if tip else 0) < step < abs(neighbour - end) / 1.5:
            added.append(end + step * np.sign(neighbour - end))
    stations = np.sort(np.r_[nodes, added])
    # Two joints of one cell would leave it no corners of its own.
    return stations if len(stations) > 2 + all(collars) or not any(collars) else np.linspace(0, chain.length, 4)


def _resampled(chain: Chain, stations: Array, tolerance: float) -> tuple[Array, Array]:
    """The curves between these stations, and flags on those that are straight."""
    wanted = stations[:-1, None] + np.diff(stations)[:, None] * STEPS
    segment = np.searchsorted(chain.stations[1:-1], wanted)
    curves = points_at(chain.curves[segment], (wanted - chain.stations[segment]) / np.diff(chain.stations)[segment])
    bent = norm(chain.curves - chords(chain.curves[:, 0], chain.curves[:, -1])).max(axis=1) > tolerance
    straight = ~bent[segment[:, 1:3]].any(axis=1)
    return np.where(straight[:, None, None], chords(curves[:, 0], curves[:, -1]), curves), straight
