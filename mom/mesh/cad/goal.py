"""How large a cell may be, how far it may lie from the model, and how far the cells on a face miss that."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mom.mesh.cad.cells import LOBATTO, Cells, cubic_weights
from mom.mesh.cad.geometry import Curve, Face, arc_lengths, traced, turns
from mom.mesh.maps import evaluate, jacobians, tangents
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.vectors import dot, norm, unit
from mom.runtime.arrays import Array

FINEST_TOLERANCE = 1e-6
MOST_CELLS = 50_000  # for the wavelength's sake; the solver splits what is still too long
GROWTH = 0.8  # of a cell's size, for each unit of distance from a smaller one
# A cubic through an arc of radius r and angle θ misses it by r θ⁴ over this.
_ARC = 1920
_PEAKS = np.array([0.11, 0.5, 0.89])  # where on a side the miss is largest
_ROWS = np.array([(peak, node) for node in LOBATTO for peak in _PEAKS])
_TRIANGLE_SIDES = np.concatenate(
    [a + _PEAKS[:, None] * (b - a) for a, b in zip(CORNERS[3], CORNERS[3][[1, 2, 0]], strict=True)]
)
_CROSS = np.array([(0, 0.3), (1, 0.3), (0.3, 0), (0.3, 1)])
_TRIANGLE_INSIDE = np.array([(1, 1), (4, 1), (1, 4), (2.5, 1), (1, 2.5), (2.5, 2.5)]) / 6


class Goal(NamedTuple):
    extent: float  # of the model
    size: float  # of a cell where the shape allows it
    distance: float  # the farthest that a cell may lie from its face
    share: float  # the same as a part of the cell's length, so that small features keep their shape

    def allowed(self, lengths: Array) -> Array:
        # A kink is never followed to a fixed share, so what is small enough need only be followed roughly.
        rough = np.clip(0.01 * lengths, self.distance / 1000, self.distance / 10)
        return np.minimum(self.distance, np.maximum(self.share * lengths, rough))

    def needs(self, points: Array) -> Array:
        """Count the cells, in fractions, that a finely sampled line needs from its start to each point."""
        lengths = arc_lengths(points)
        steps = np.diff(lengths)
        bends = np.maximum(turns(points) / np.maximum(steps[1:] + steps[:-1], 1e-100) * 2, 1e-30 / self.size)
        bends = np.r_[bends[0], bends, bends[-1]]
        sizes = np.minimum(0.97 * (_ARC * self.distance / bends**3) ** 0.25, (_ARC * self.share) ** (1 / 3) / bends)
        sizes = np.clip(sizes, min(self.distance / 20, lengths[-1] / 8 + 1e-100), self.size)
        slope = 2 * GROWTH * lengths
        sizes = np.minimum.accumulate(sizes - slope) + slope
        sizes = np.minimum.accumulate((sizes + slope)[::-1])[::-1] - slope
        return np.r_[0, np.cumsum(2 * steps / np.maximum(sizes[1:] + sizes[:-1], 1e-100))]

    def needs_across(self, lines: list[Callable[[Array], Array]]) -> tuple[Array, Array]:
        """Steps from 0 to 1, and the cells needed up to each if every step suits the most demanding of these lines."""
        traces = [traced(line) for line in lines]
        steps = np.unique(np.concatenate([own for own, _ in traces]))
        needs = [np.diff(np.interp(steps, own, self.needs(points))) for own, points in traces]
        return steps, np.r_[0, np.cumsum(np.max(needs, axis=0))]


def goal_for(extent: float, area: float, wavelength: float | None, cell_wavelengths: float, tolerance: float) -> Goal:
    """A miss of d turns a wave's phase by 2kd. On a small body it counts against the body's size instead."""
    share, wavelength = 2.5 * min(max(tolerance, FINEST_TOLERANCE), 1e-2), wavelength or math.inf
    size = min(max(cell_wavelengths * wavelength, math.sqrt(area / MOST_CELLS)), cell_wavelengths * extent / 2)
    return Goal(extent, size, share * min(max(wavelength / (2 * math.pi), size / 100), extent / 8), share)


class Misfit(NamedTuple):
    """How the cells of a face fail. A triangle's first side counts as u, and the rest of it as v."""

    excess: Array  # (cells, 2) the distance from the face over what is allowed, along u and along v
    folded: Array
    lengths: Array  # (cells, 4) the chords of the sides
    turns: Array  # (cells, 2) the radians by which it bends


def misfit(face: Face, cells: Cells, goal: Goal) -> Misfit:
    corners, count = cells.corners(), len(cells.sides)
    lengths = norm(np.roll(corners, -1, axis=1) - corners)
    excess, folded, facing = np.zeros((count, 2)), np.zeros(count, bool), np.zeros(count)
    for sides in np.unique(cells.sides).tolist():
        own = cells.chosen(rows := cells.sides == sides)
        samples = np.r_[_ROWS, _ROWS[:, ::-1]] if sides == 4 else np.r_[_TRIANGLE_SIDES, _TRIANGLE_INSIDE]
        samples = np.r_[samples, [CORNERS[sides].mean(axis=0)]]
        found = face.project(evaluate(own.maps, samples), own.guesses(sides, samples))
        misses = np.maximum(found.distances - 2 * face.gap, 0)
        if sides == 4:
            allowed = goal.allowed(np.maximum(lengths[rows, :2], lengths[rows, 2:]))
            centre = misses[:, -1:] / np.minimum(allowed.sum(axis=1, keepdims=True), 1.5 * goal.distance)
            along = misses[:, :-1].reshape(-1, 2, len(_ROWS)).max(axis=2) / allowed
            excess[rows] = np.where(along == along.max(axis=1, keepdims=True), np.maximum(along, centre), along)
        else:
            along = misses[:, :9].reshape(-1, 3, 3).max(axis=2) / goal.allowed(lengths[rows].max(axis=1))[:, None]
            # No polynomial has the tip of a cone, so inside a triangle only the plain distance counts.
            inside = misses[:, 9:].max(axis=1) / goal.distance
            excess[rows] = np.stack([along[:, 0], np.maximum(along[:, 1:].max(axis=1), inside)], axis=1)
        normals = jacobians(own.maps, np.r_[samples[-1:], lattice(sides, 6) / 6])
        agreement = dot(normals, normals[:, :1])
        folded[rows] = agreement.min(axis=1) <= -1e-7 * agreement[:, 0]
        facing[rows] = dot(normals[:, 0], found.normals[:, -1])
    ends = [unit(tangents(cells.maps, _CROSS)[axis][:, 2 * axis : 2 * axis + 2]) for axis in (0, 1)]
    bends = np.stack([np.arccos(np.clip(dot(own[:, 0], own[:, 1]), -1, 1)) for own in ends], axis=1)
    return Misfit(excess, folded | (facing * facing.sum() <= 0), lengths, bends)


def curve_excess(curve: Curve, cuts: Array, goal: Goal) -> Array:
    """The distance of each piece's cubic from the curve, over what is allowed."""
    starts, spans = cuts[:-1, None], np.diff(cuts)[:, None]
    nodes = curve.points(starts + spans * LOBATTO)
    misses = curve.points(starts + spans * _PEAKS) - cubic_weights(_PEAKS) @ nodes
    along = unit(cubic_weights(_PEAKS, 1) @ nodes)
    across = norm(misses - dot(misses, along)[..., None] * along)
    return across.max(axis=1) / goal.allowed(curve.length * spans[:, 0])
