"""Surfaces of revolution that run from tip to tip: reading them from STEP, and writing them in other forms."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mom.mesh.cad.step import Step, flag, listed
from mom.runtime.arrays import Array

SWEPT, TORUS = "SURFACE_OF_REVOLUTION", "DEGENERATE_TOROIDAL_SURFACE"
# A circle as a rational spline.
_CIRCLE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
_CIRCLE_WEIGHTS, _CIRCLE_KNOTS = np.array([1, 0.5**0.5] * 4 + [1]), ("3,2,2,2,3", "0.,1.,2.,3.,4.")


class Profile(NamedTuple):
    """A rational spline whose ends are on the axis that it is revolved about."""

    axis: Array
    degree: int
    points: Array
    weights: Array
    knots: tuple[str, str]  # their multiplicities and their values, as the file lists them

    def add_spline(self, step: Step) -> int:
        offsets = self.points - self.points[0]
        radial = offsets - np.outer(offsets @ self.axis, self.axis)
        radial[[0, -1]] = 0
        net = self.points - radial + np.tensordot(_CIRCLE, [radial, np.cross(self.axis, radial)], 1)
        points = ",".join(listed(_vector(step, "CARTESIAN_POINT", point) for point in row) for row in net)
        weights = ",".join(_reals(weight * self.weights) for weight in _CIRCLE_WEIGHTS)
        knots = ",".join(f"({text})" for pair in zip(_CIRCLE_KNOTS, self.knots, strict=True) for text in pair)
        return step.add(
            f"(BOUNDED_SURFACE() B_SPLINE_SURFACE(2,{self.degree},({points}),.UNSPECIFIED.,.T.,.F.,.F.) "
            f"B_SPLINE_SURFACE_WITH_KNOTS({knots},.UNSPECIFIED.) GEOMETRIC_REPRESENTATION_ITEM() "
            f"RATIONAL_B_SPLINE_SURFACE(({weights})) REPRESENTATION_ITEM('') SURFACE())"
        )


class Spindle(NamedTuple):
    """The surface that an arc of a circle sweeps from one tip to the other. It faces outwards."""

    middle: Array
    axis: Array
    side: Array  # the direction from the middle to the arc
    offset: float  # of the arc's centre in that direction, which is negative on an ogive
    radius: float

    def other_arc(self) -> "Spindle":
        return self._replace(side=-self.side, offset=-self.offset)

    def misses(self, points: Array) -> Array:
        across = np.linalg.norm(np.cross(points - self.middle, self.axis), axis=1)
        return abs(np.hypot(across - self.offset, (points - self.middle) @ self.axis) - self.radius)

    def profile(self) -> Profile:
        angles = math.acos(-self.offset / self.radius) * np.linspace(-1, 1, 5)
        weights = np.where(np.arange(5) % 2, math.cos(angles[1]), 1)
        ways = np.outer(np.cos(angles), self.side) + np.outer(np.sin(angles), self.axis)
        points = self.middle + self.offset * self.side + self.radius * ways / weights[:, None]
        return Profile(self.axis, 2, points, weights, ("3,2,3", "0.,1.,2."))

    def add_torus(self, step: Step) -> int:
        parts = (
            _vector(step, "CARTESIAN_POINT", self.middle),
            *(_vector(step, "DIRECTION", way) for way in (self.axis, self.side)),
        )
        placement = step.add(f"AXIS2_PLACEMENT_3D('',{listed(parts)[1:-1]})")
        return step.add(f"{TORUS}('',#{placement},{abs(self.offset):.16E},{self.radius:.16E},{flag(self.offset > 0)})")


def spindle_of(step: Step, surface: int) -> Spindle | None:
    """The part of a surface that faces outwards, if it is a circle revolved through its axis and no sphere."""
    parts = step.references(surface)
    if step.type_of(surface) == TORUS:
        (middle, axis), (major, radius) = _placement(step, parts[0]), step.reals(surface)
        side = np.cross(axis, np.eye(3)[abs(axis).argmin()])
        return Spindle(middle, axis, side / np.linalg.norm(side), major if step.is_true(surface) else -major, radius)
    if step.type_of(surface) != SWEPT or step.type_of(parts[0]) != "CIRCLE":
        return None
    (origin, axis), (centre, normal) = _placement(step, parts[1]), _placement(step, step.references(parts[0])[0])
    middle, side, (radius,) = origin + (centre - origin) @ axis * axis, np.cross(axis, normal), step.reals(parts[0])
    offset = float((centre - middle) @ side)
    in_plane = abs(axis @ normal) < 1e-6 and abs((centre - middle) @ normal) < 1e-6 * radius
    return Spindle(middle, axis, side, offset, radius) if in_plane and 1e-9 < abs(offset) / radius < 1 else None


def profile_of(step: Step, surface: int) -> Profile | None:
    """The profile of a surface, if that is a revolved spline which starts and ends on the axis."""
    if step.type_of(surface) != SWEPT:
        return None
    curve, line = step.references(surface)
    if "B_SPLINE_CURVE_WITH_KNOTS" not in (record := step.unnamed(curve)):
        return None
    (origin, axis), points = _placement(step, line), np.array([step.reals(one) for one in step.references(curve)])
    counts, knots, *rational = re.findall(r"\(([-+.,\dE]+)\)", record)
    weights = np.array(rational[0].split(","), float) if rational else np.ones(len(points))
    degree, repeats = int(step.reals(curve)[0]), counts.split(",")
    off_axis = np.linalg.norm(np.cross(points[[0, -1]] - origin, axis), axis=1).max()
    if {int(repeats[0]), int(repeats[-1])} != {degree + 1} or off_axis > 1e-7 * np.ptp(points, axis=0).max():
        return None
    return Profile(axis, degree, points, weights, (counts, knots))


def _placement(step: Step, placement: int) -> tuple[Array, Array]:
    origin, *directions = (np.array(step.reals(part)) for part in step.references(placement))
    axis = directions[0] if directions else np.array([0.0, 0, 1])
    return origin, axis / np.linalg.norm(axis)


def _reals(values: Iterable[float]) -> str:
    return f"({','.join(f'{value:.16E}' for value in values)})"


def _vector(step: Step, kind: str, values: Array) -> int:
    return step.add(f"{kind}('',{_reals(values)})")
