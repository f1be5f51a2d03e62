"""Drawing, in each cell, the lines along which other cells meet it."""

from collections import defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from mom.mesh.join.contacts import Contacts
from mom.mesh.join.curves import along, approaches, chord_lengths, nearest, sags, through
from mom.mesh.join.failure import JoinError
from mom.mesh.join.model import Model
from mom.mesh.join.nearby import within
from mom.mesh.join.network import SAME_CURVE, Network, Pair, key_of
from mom.mesh.join.touches import overlap_gaps
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array

# A curve of intersection is halved while its cubic misses it, or sags, by more than these parts of its length.
_MISS, _SAG, _HALVINGS = 2e-4, 0.12, 5
# Halving soon ends, but for a few curves, unless the cells lie on each other and meet only by their errors.
_MOST_GROWTH, _WILD_ARCS = 4, 4
_LEAST_ANGLE = 2e-3
_SAMPLES = 7


class Meeting(NamedTuple):
    """Two cells, and the two or more nodes that lie on both."""

    winner: int  # the one that stays where they overlap
    loser: int
    nodes: set[int]
    reach: float  # how far apart they may be where they coincide


def find_meetings(contacts: Contacts, pairs: Array) -> list[Meeting]:
    model = contacts.model
    pairs = pairs[:, model.order[pairs[0]] < model.order[pairs[1]]]
    members = {cell: contacts.members(cell) for cell in np.unique(pairs).tolist()}
    rows = zip(pairs[0].tolist(), pairs[1].tolist(), (2 * overlap_gaps(contacts, *pairs)).tolist(), strict=True)
    shared = ((one, other, members[one] & members[other], reach) for one, other, reach in rows)
    return [
        Meeting(a, b, nodes, reach + 2 * model.slack[list(nodes)].max())
        for a, b, nodes, reach in shared
        if len(nodes) > 1
    ]


def imprint(network: Network, meetings: list[Meeting]) -> None:
    _draw_sides(network, meetings)
    _draw_crossings(network, [own for own in meetings if not network.contacts.are_twins((own.winner, own.loser))])
    _cut_at_nodes(network)
    if _cut_at_triple_points(network):
        _cut_at_nodes(network)


def _draw_sides(network: Network, meetings: list[Meeting]) -> None:
    """Draw the stretches of each cell's sides that lie on the other cell."""
    model, contacts, onward = network.model, network.contacts, defaultdict(list)
    for cell in network.cut:
        for a, b in network.outlines[cell]:
            onward[cell, a].append(b)
    found: dict[tuple[Pair, int], float] = {}
    for meeting in meetings:
        for guest, host in (meeting.winner, meeting.loser), (meeting.loser, meeting.winner):
            for key in (key_of(a, b) for a in meeting.nodes for b in onward[guest, a] if b in meeting.nodes):
                if host not in network.segments[key].cells:
                    seat = contacts.seats.get((network.segments[key].edge, int(contacts.chords.patch[host])), 0)
                    found[key, host] = max(found.get((key, host), 0), meeting.reach + seat)
    keys, hosts = [key for key, _ in found], np.array([host for _, host in found], int)
    lying = np.ones(len(keys), bool)
    if model.bends is not None and keys:
        curves, reach, thirds = network.curves(keys), np.array(list(found.values())), []
        for t in (1 / 3, 2 / 3):
            thirds.append(feet := model.project(hosts, along(curves, t)))
            lying &= norm(feet.points - along(curves, t)) <= reach
            lying &= model.depths(hosts, feet.uv) > -0.02
        curves = through(curves[:, 0], thirds[0].points, thirds[1].points, curves[:, 1])
        for row in np.flatnonzero(lying).tolist():
            edge = network.segments[keys[row]].edge
            if model.free[edge] or model.order[model.owner[edge]] > model.order[hosts[row]]:
                network.shape(*keys[row], curves[row])
    for row in np.flatnonzero(lying).tolist():
        network.draw(keys[row], int(hosts[row]))


def _linked(network: Network, meeting: Meeting) -> dict[int, int]:
    """Label the nodes of a meeting alike if segments on both cells connect them."""
    label, both = {node: node for node in meeting.nodes}, {meeting.winner, meeting.loser}
    for a, b in min((network.outlines[cell] for cell in both), key=len):
        if a in label and b in label and both <= network.segments[key_of(a, b)].cells:
            _link(label, a, b)
    return label


def _link(label: dict[int, int], a: int, b: int) -> bool:
    """Connect two nodes, and tell whether they were apart."""
    old, new = label[a], label[b]
    label.update({node: new for node, own in label.items() if own == old})
    return old != new


def _draw_crossings(network: Network, meetings: list[Meeting]) -> None:
    """Draw the lines in which cells cut through each other."""
    model, trials = network.model, []
    for meeting in meetings:
        label, nodes, cells = _linked(network, meeting), sorted(meeting.nodes), [meeting.winner, meeting.loser]
        if len(set(label.values())) == 1:
            continue
        points = model.points[nodes]
        if model.curved[cells].any():
            keys = sorted(combinations(nodes, 2), key=lambda key: float(norm(np.subtract(*model.points[list(key)]))))
            trials += [(key, cells, label) for key in keys[: 6 * len(nodes)] if label[key[0]] != label[key[1]]]
            continue
        farthest = points[norm(points - points[0]).argmax()]
        for a, b in pairwise(nodes[index] for index in np.argsort(norm(points - farthest))):
            if _link(label, a, b):
                for cell in cells:
                    network.draw(key_of(a, b), cell)
    if trials:
        ends, both = np.array([key for key, _, _ in trials]), np.array([cells for _, cells, _ in trials])
        inside, smooth = _traced(model, ends, both)
        rows = [
            row
            for row, (key, _, label) in enumerate(trials)
            if inside[row] and (smooth[row] or len(label) == 2) and _link(label, *key)
        ]
        _draw_arcs(network, ends[rows], both[rows])


def _onto_both(model: Model, points: Array, cells: Array) -> tuple[Array, Array, Array]:
    """Move (rows, count, 3) points onto the curve that their (rows, 2) cells share.

    Also returns how far they still are from either, and how far inside both."""
    point, own = np.repeat(np.arange(points.size // 3), 2), np.repeat(cells, points.shape[1], axis=0).ravel()
    settled = model.settle(points.reshape(-1, 3), point, own, _LEAST_ANGLE)
    feet, shape = model.project(own, settled[point]), (len(points), 2 * points.shape[1])
    misses, depths = norm(feet.points - settled[point]).reshape(shape), model.depths(own, feet.uv).reshape(shape)
    return settled.reshape(points.shape), misses.max(axis=1), depths.min(axis=1)


def _traced(model: Model, ends: Array, cells: Array) -> tuple[Array, Array]:
    """Flag the pairs of nodes between which the cells meet within their sides, and those where that has no jump."""
    start, end = model.points[ends.T][:, :, None]
    t = np.linspace(0, 1, _SAMPLES + 2)[1:-1, None]
    points, misses, depths = _onto_both(model, start + t * (end - start), cells)
    steps, tolerance = norm(np.diff(np.concatenate([start, points, end], axis=1), axis=1)), model.tolerance(*cells.T)
    margin = 2 * (tolerance + model.slack[ends].max(axis=1)) / model.widths[cells].min(axis=1)
    return (misses <= tolerance) & (depths >= -margin), steps.max(axis=1) < 0.3 * steps.sum(axis=1)


def _draw_arcs(network: Network, ends: Array, cells: Array) -> None:
    model, most = network.model, _MOST_GROWTH * len(ends) + 2**_HALVINGS * _WILD_ARCS
    for halvings in range(_HALVINGS + 1):
        if not len(ends):
            return
        if len(ends) > most:
            raise JoinError("cells graze each other along no clear line", model.points[np.unique(ends)])
        curves = np.zeros((len(ends), 4, 3))
        curves[:, :2] = model.points[ends]
        for _ in range(2):
            thirds = _onto_both(model, along(curves[:, None], np.array([1 / 3, 2 / 3])), cells)[0]
            curves = through(curves[:, 0], thirds[:, 0], thirds[:, 1], curves[:, 1])
        probes = along(curves[:, None], np.array([1 / 8, 1 / 2, 7 / 8]))
        true, lengths = _onto_both(model, probes, cells)[0], chord_lengths(curves)
        allowed = _MISS * lengths + model.tolerance(*cells.T) + model.slack[ends].max(axis=1)
        rough = (norm(true - probes).max(axis=1) > allowed) | (sags(curves) > _SAG * lengths)
        rough &= halvings < _HALVINGS
        for row in np.flatnonzero(~rough).tolist():
            a, b = ends[row].tolist()
            key, is_new = key_of(a, b), key_of(a, b) not in network.segments
            if not is_new and halvings < _HALVINGS:
                apart = norm(along(network.curves([key]), 0.5)[0] - true[row, 1])
                if apart > min(SAME_CURVE * lengths[row], 10 * allowed[row]):
                    rough[row] = True
                    continue
            for cell in cells[row].tolist():
                network.draw(key, cell)
            if is_new:
                network.shape(a, b, curves[row])
        middles = network.contacts.nodes_at(true[rough, 1], model.tolerance(*cells[rough].T))
        ends = np.r_[np.c_[ends[rough, 0], middles], np.c_[middles, ends[rough, 1]]]
        cells = np.tile(cells[rough], (2, 1))[ends[:, 0] != ends[:, 1]]
        ends = ends[ends[:, 0] != ends[:, 1]]


def _joints(network: Network) -> tuple[list[Pair], Array, Array]:
    """The segments that join cells, their curves, and how near them a point must be to lie on them."""
    model, keys = network.model, [key for key, segment in network.segments.items() if segment.joint and segment.cells]
    # Between twins every crossing has its node already, and a cut at one that is merely near would tangle the outlines.
    keys = [key for key in keys if not network.contacts.are_twins(network.segments[key].cells)]
    curves = network.curves(keys)
    cells = np.array([min(network.segments[key].cells, key=model.widths.__getitem__) for key in keys], int)
    misses = 3 * _MISS * chord_lengths(curves) * curves[:, 2:].any(axis=(1, 2))
    return keys, curves, model.tolerance(cells, cells) + misses


def _cut_at_nodes(network: Network) -> None:
    """Cut the segments inside cells at the nodes of those cells that lie on them."""
    model, (keys, curves, reach) = network.model, _joints(network)
    if not keys:
        return
    cells_at = defaultdict(set)
    for cell in network.cut:
        for own in network.nodes(cell):
            cells_at[own].add(cell)
    nodes, ends = np.array(list(cells_at)), np.array(keys)
    row, near = within(model.points[nodes], along(curves, 0.5), 0.6 * chord_lengths(curves))
    node = nodes[near]
    t = nearest(curves[row], model.points[node])
    slack = np.minimum(model.slack[node] + model.slack[ends[row]].max(axis=1), 0.02 * chord_lengths(curves)[row])
    on = norm(along(curves[row], t) - model.points[node]) <= reach[row] + slack
    on &= (t > 0) & (t < 1) & (ends[row] != node[:, None]).all(axis=1)
    stops: dict[Pair, dict[int, float]] = defaultdict(dict)
    for index, own, at in zip(row[on].tolist(), node[on].tolist(), t[on].tolist(), strict=True):
        key = keys[index]
        if any({key, key[::-1]} <= network.outlines[cell] for cell in cells_at[own] & network.segments[key].cells):
            stops[key][own] = at
    # The longest go first, since their parts may be segments that are still to be cut.
    for key in sorted(stops, key=lambda key: -float(norm(np.subtract(*model.points[list(key)])))):
        network.split(key, stops[key])


def _cut_at_triple_points(network: Network) -> bool:
    """Put a node where two joints cross within a cell, and tell whether any did."""
    keys, curves, reach = _joints(network)
    if not keys:
        return False
    first, second = within(along(curves, 0.5), along(curves, 0.5), 1.1 * chord_lengths(curves))
    ends, cells = np.array(keys), [network.segments[key].cells for key in keys]
    rows = np.flatnonzero((ends[first, :, None] != ends[second, None]).all(axis=(1, 2)))
    rows = rows[np.array([bool(cells[a] & cells[b]) for a, b in zip(first[rows], second[rows], strict=True)], bool)]
    row, s, t = approaches(curves[first[rows]], curves[second[rows]])
    first, second = first[rows[row]], second[rows[row]]
    points, radii = along(curves[first], s), reach[first] + reach[second]
    # The pieces of a warped quad are straight, so joints on it pass each other at a height.
    warps = [max(network.model.bulges[list(cells[a] & cells[b])]) for a, b in zip(first, second, strict=True)]
    kept = norm(points - along(curves[second], t)) <= radii + np.array(warps) * (network.model.bends is None)
    nodes = network.contacts.nodes_at((points + along(curves[second], t))[kept] / 2, radii[kept]).tolist()
    stops: dict[Pair, dict[int, float]] = defaultdict(dict)
    for index, node, at in zip([*first[kept], *second[kept]], 2 * nodes, [*s[kept], *t[kept]], strict=True):
        if node not in keys[index]:
            stops[keys[index]][node] = at
    for key, own in stops.items():
        network.split(key, own)
    return bool(stops)
