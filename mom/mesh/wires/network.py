"""Line elements as a network: segments that share nodes, and the chains between junctions and ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mom.errors import InputError
from mom.mesh.graph import components, equal_rows
from mom.mesh.vectors import cross, dot, norm, unit
from mom.mesh.wires.curves import STEPS, chords, lengths_of, points_at, tangents_at
from mom.mesh.wording import place
from mom.runtime.arrays import Array

_SHARPEST_MITRE = np.radians(100.1)  # a sharper bend is built as a junction


class Network(NamedTuple):
    points: Array
    ends: Array  # (segments, 2) indices of points
    curves: Array  # (segments, 4, 3)

    def valences(self) -> Array:
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    def leaving(self) -> Array:
        """The (segments, 2, 3) unit vectors along which each segment leaves its two ends."""
        return unit(tangents_at(self.curves[:, None], np.array([0.0, 1.0]))) * [[1], [-1]]

    def sharp_bends(self) -> Array:
        """Flag the nodes at which a wire turns too far for its strip to be mitred."""
        total = np.zeros(self.points.shape)
        np.add.at(total, self.ends, self.leaving())
        return (self.valences() == 2) & (norm(total) > 2 * np.sin(_SHARPEST_MITRE / 2))

    def moved(self, nodes: Array, to: Array) -> "Network":
        """Move nodes, and with them the ends of their segments."""
        points = self.points.copy()
        points[nodes] = to
        return Network(points, self.ends, self.curves + chords(*(points - self.points)[self.ends.T]))

    def cut(self, segments: Array, t: Array) -> "Network":
        """Cut segments at these parameters. The new nodes follow the old ones, in the order given."""
        count = len(self.ends)
        owner, at = np.r_[np.arange(count), np.arange(count), segments], np.r_[np.zeros(count), np.ones(count), t]
        nodes = np.r_[self.ends.T.ravel(), len(self.points) + np.arange(len(t))]
        order = np.lexsort((at, owner))
        pairs = np.c_[order[:-1], order[1:]][np.diff(owner[order]) == 0]
        curves = points_at(self.curves[owner[pairs[:, :1]]], at[pairs] @ [1 - STEPS, STEPS])
        return Network(np.r_[self.points, points_at(self.curves[segments], t)], nodes[pairs], curves)


class Chain(NamedTuple):
    """A run of segments with no branch. If it is a ring that meets nothing, `ring` is set and its two ends are one."""

    ends: tuple[int, int]
    curves: Array  # each directed along the chain
    stations: Array  # (segments + 1,) the distance of each node from the start
    ring: bool

    @property
    def length(self) -> float:
        return float(self.stations[-1])


def build_network(elements: Sequence[Array], tolerance: float) -> Network:
    """Connect (elements, nodes, 3) points, which list each element's ends first, wherever their ends coincide."""
    curves = np.concatenate([_as_cubics(nodes) for nodes in elements])
    points, label = _merged(curves[:, [0, 3]].reshape(-1, 3), tolerance)
    ends, lengths = label.reshape(-1, 2), lengths_of(curves)
    straight = chords(*points[ends.T])
    curves = curves + straight - chords(curves[:, 0], curves[:, 3])
    along = unit(straight[:, 3] - straight[:, 0])[:, None]
    # Inner nodes that only slide along a straight element leave its shape as it is.
    bent = (norm(cross(curves - straight, along)).max(axis=1) > tolerance) | (ends[:, 0] == ends[:, 1])
    forward = dot(tangents_at(curves[:, None], STEPS), along).min(axis=1) > 0
    if (folded := np.where(bent, ~forward, lengths > 1.01 * lengths_of(straight)) & (lengths > 4 * tolerance)).any():
        where = place(curves[folded.argmax()].mean(axis=0))
        raise InputError(f"the line element near {where} doubles back, so check the order of its nodes or split it")
    curves = np.where(bent[:, None, None], curves, straight)
    middles = _merged(curves.mean(axis=1), tolerance)[1]
    kept = (ends[:, 0] != ends[:, 1]) & (equal_rows(np.c_[np.sort(ends, axis=1), middles]) == np.arange(len(ends)))
    return Network(points, ends[kept], curves[kept])


def _merged(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct points, and the new index of each old one."""
    points, index = np.unique(points, axis=0, return_inverse=True)
    label = components(len(points), *cKDTree(points).query_pairs(tolerance, output_type="ndarray").T)
    return points[np.unique(label, return_index=True)[1]], label[index.ravel()]


def _as_cubics(nodes: Array) -> Array:
    """Follow elements of any degree by cubic curves: one each up to degree 3, and several beyond."""
    size = nodes.shape[1]
    given, pieces = np.r_[0, 1, np.arange(1, size - 1) / (size - 1)], max(1, size - 3)
    wanted = (np.arange(pieces)[:, None] + STEPS).ravel() / pieces
    weights = np.vander(wanted, size) @ np.linalg.inv(np.vander(given, size))
    return (nodes[:, :1] + weights @ (nodes - nodes[:, :1])).reshape(-1, 4, 3)


def find_chains(network: Network, stops: Array) -> list[Chain]:
    """Walk the segments from each flagged node to the next. Every node not of two segments must be flagged."""
    at, lengths = network.ends.ravel(), lengths_of(network.curves)
    order = np.argsort(at, kind="stable")
    twins = np.flatnonzero((np.diff(at[order]) == 0) & ~stops[at[order[1:]]])
    # End 2s + e of segment s leads on into this end of the next segment.
    onward = np.full(len(at), -1)
    onward[order[twins]], onward[order[twins + 1]] = order[twins + 1], order[twins]
    seen, chains = np.zeros(len(lengths), bool), []
    for first in np.argsort(~stops[at], kind="stable").tolist():
        entered, end = [], first
        while end >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            entered.append(end)
            end = onward[end ^ 1]
        if entered:
            segments, backward = np.divmod(entered, 2)
            curves = np.where(backward[:, None, None], network.curves[segments, ::-1], network.curves[segments])
            ends = int(at[first]), int(at[entered[-1] ^ 1])
            chains.append(Chain(ends, curves, np.r_[0, np.cumsum(lengths[segments])], not stops[at[first]]))
    return chains
