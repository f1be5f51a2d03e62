"""Grids of quads on four-sided faces. Their cells can be long where a wing or a fillet bends one way only."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mom.mesh.cad.cells import LOBATTO, Cells, spanned, together
from mom.mesh.cad.geometry import Border, Curve, Face
from mom.mesh.cad.goal import Goal
from mom.mesh.vectors import dot, unit
from mom.runtime.arrays import Array

Cuts = dict[Curve, Array]  # the fractions of each curve at which cells have corners, from 0 to 1

# The outline goes straight on where it turns by less than the first, and a corner turns by less than the second.
_STRAIGHT, _SHARPEST = math.radians(25), math.radians(160)
_MOST_CURVES = 8  # on one side
_LINES = 9  # across a face, along which its bends are measured


class Side:
    """The borders from one corner of a face to the next. A place on it is the fraction of its length."""

    def __init__(self, borders: list[Border]) -> None:
        self.borders, self.is_pole = borders, borders[0].curve.is_pole
        lengths = np.cumsum([0, *(border.curve.length or 1 for border in borders)])
        self.joints = lengths / lengths[-1]

    def reversed(self) -> "Side":
        return Side([border._replace(backwards=not border.backwards) for border in self.borders[::-1]])

    def cuts(self, cuts: Cuts) -> Array:
        parts = [
            start + (end - start) * (1 - cuts[border.curve][::-1] if border.backwards else cuts[border.curve])[1:]
            for border, start, end in zip(self.borders, self.joints, self.joints[1:], strict=False)
        ]
        return np.concatenate([[0.0], *parts])

    def located(self, fractions: Array) -> list[tuple[Border, Array, Array]]:
        """For each border, flags on the fractions that fall on it, and where along it they fall."""
        index = np.searchsorted(self.joints[1:-1], fractions)
        local = np.clip((fractions - self.joints[index]) / np.diff(self.joints)[index], 0, 1)
        return [(self.borders[at], index == at, local[index == at]) for at in np.unique(index)]

    def uv(self, fractions: Array) -> Array:
        found = np.empty((len(fractions), 2))
        for border, rows, local in self.located(fractions):
            found[rows] = border.uv(local)
        return found

    def points(self, fractions: Array) -> Array:
        found = np.empty((len(fractions), 3))
        for border, rows, local in self.located(fractions):
            found[rows] = border.curve.points(1 - local if border.backwards else local)
        return found


class Grid(NamedTuple):
    """A face as the image of a square. Only the bottom and the top can be poles."""

    face: Face
    bottom: Side
    top: Side  # runs the same way as the bottom
    left: Side  # from the bottom to the top, like the right
    right: Side

    def opposites(self) -> tuple[list[Side], list[Side]]:
        """The sides that run along u, and those that run along v. A pole has cuts only if both sides are poles."""
        return [side for side in (self.bottom, self.top) if not side.is_pole] or [self.bottom], [self.left, self.right]

    def uv(self, bottom: Array, top: Array, left: Array, right: Array) -> Array:
        """Blend the sides' parameters at these fractions into a (u, v, 2) array, as in a Coons patch."""
        low, high, first, last = self.bottom.uv(bottom), self.top.uv(top), self.left.uv(left), self.right.uv(right)
        corners = self.bottom.uv(np.array([0.0, 1])), self.top.uv(np.array([0.0, 1]))
        lean, tilt = (top - bottom)[:, None], right - left
        s = ((bottom[:, None] + left * lean) / (1 - lean * tilt))[..., None]
        t = left[:, None] + s * tilt[:, None]
        low, high = (
            side[:, None] - (1 - s) * ends[0] - s * ends[1] for side, ends in zip((low, high), corners, strict=True)
        )
        return (1 - s) * first + s * last + (1 - t) * low + t * high

    def needs(self, direction: int, goal: Goal) -> tuple[Array, Array]:
        """Fractions along u or v, and the cells that the face needs up to each."""

        def line(level: Array, steps: Array) -> Array:
            uv = self.uv(level, level, steps, steps) if direction else self.uv(steps, steps, level, level)
            return self.face.points(uv).reshape(-1, 3)

        levels = np.linspace(0, 1, _LINES)[:, None]
        levels = levels if direction else levels[self.bottom.is_pole : _LINES - self.top.is_pole]
        return goal.needs_across([functools.partial(line, level) for level in levels])

    def cells(self, cuts: Cuts) -> tuple[Cells, Array]:
        """Mesh the face. Also return each cell's place in the grid, as (cells, 2)."""
        along_u, along_v = ([_with_nodes(side.cuts(cuts)) for side in sides] for sides in self.opposites())
        fractions = along_u[0], along_u[-1], *along_v
        uv = self.uv(*fractions)
        points = self.face.points(uv)
        points[:, 0], points[:, -1], points[0], points[-1] = (
            side.points(own)
            for side, own in zip((self.bottom, self.top, self.left, self.right), fractions, strict=True)
        )
        places = np.indices((len(uv) // 3, uv.shape[1] // 3)).reshape(2, -1).T
        steps = np.arange(4)
        rim = np.array([(steps, 0 * steps), (0 * steps + 3, steps), (3 - steps, 0 * steps + 3), (0 * steps, 3 - steps)])
        at = tuple(3 * places[:, axis, None, None] + rim[:, axis] for axis in (0, 1))
        rims, corners = points[at], uv[at][:, :, 0]
        low, high = self.bottom.is_pole & (places[:, 1] == 0), self.top.is_pole & (places[:, 1] == places[-1, 1])
        parts = []
        for rows, sides in (~(low | high), [0, 1, 2, 3]), (high, [0, 1, 3]), (low, [2, 3, 1]):
            own = corners[rows][:, sides]
            if len(sides) == 3:
                own[:, 2, :] = (own[:, 2] + corners[rows, (sides[1] + 1) % 4]) / 2
            parts += [(spanned(self.face, rims[rows][:, sides], own), places[rows])] if rows.any() else []
        return together([cells for cells, _ in parts]), np.concatenate([own for _, own in parts])


def _with_nodes(cuts: Array) -> Array:
    return np.append(cuts[:-1, None] + np.diff(cuts)[:, None] * LOBATTO[:3], 1)


def grid_of(face: Face) -> Grid | None:
    """Return the face as a grid, if its outline is one loop with four corners. A pole counts as a side."""
    if face.imprinted or len(face.loops) != 1:
        return None
    loop, corners = face.loops[0], []
    for at, border in enumerate(loop):
        before, after = loop[at - 1].along(loop[at - 1].curve.samples), border.along(border.curve.samples)
        turn = math.acos(np.clip(dot(unit(before[-1] - before[-2]), unit(after[1] - after[0])), -1, 1))
        at_pole = border.curve.is_pole or loop[at - 1].curve.is_pole
        if turn > _SHARPEST and not at_pole:
            return None
        corners += [at] * (at_pole or turn > _STRAIGHT)
    if len(corners) != 4:
        return None
    sides = [Side((2 * loop)[a:b]) for a, b in zip(corners, [*corners[1:], corners[0] + len(loop)], strict=True)]
    if sides[1].is_pole or sides[3].is_pole:
        sides = sides[1:] + sides[:1]
    bottom, right, top, left = sides
    if left.is_pole or right.is_pole or max(len(side.borders) for side in sides) > _MOST_CURVES:
        return None
    return Grid(face, bottom, top.reversed(), left.reversed(), right)
