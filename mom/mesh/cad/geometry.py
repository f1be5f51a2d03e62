"""The curves and faces of the model in Gmsh, as objects that evaluate arrays."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import gmsh
import numpy as np

from mom.mesh.repair.weld import SEAM
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

_SAMPLES, _SMOOTH_RADIANS, _HALVINGS = 65, 0.06, 8
_NEWTON_STEPS = 12


def tags_of(dimension: int) -> list[int]:
    return [tag for _, tag in gmsh.model.getEntities(dimension)]


def boundary(dimension: int, tag: int) -> list[int]:
    """The faces of a solid, the curves of a face or the ends of a curve. A seam is listed twice."""
    return gmsh.model.getAdjacencies(dimension, tag)[1].tolist()


def imprinted(face: int) -> list[int]:
    """The curves inside a face, on which other faces stand."""
    return [tag for dimension, tag in gmsh.model.mesh.getEmbedded(2, face) if dimension == 1]


def is_pole(curve: int, extent: float) -> bool:
    """Whether a curve is a point in a model of this extent, as is the side of a cone's parameters that is its tip."""
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    points = gmsh.model.getValue(1, curve, np.linspace(start, end, 4)).reshape(-1, 3)
    return bool(norm(np.ptp(points, axis=0)) < SEAM / 2 * extent)


def curve_uses(faces: Iterable[int], extent: float) -> dict[int, int]:
    """Count the sheets that meet on each curve: 1 on a free edge, and over 2 on a junction."""
    uses = Counter(curve for face in faces for curve in boundary(2, face) + 2 * imprinted(face))
    return {curve: count for curve, count in uses.items() if not is_pole(curve, extent)}


def turns(points: Array) -> Array:
    """The radians by which a polyline turns at each inner point."""
    along = unit(np.diff(points, axis=0))
    return 2 * np.arcsin(np.minimum(norm(np.diff(along, axis=0)) / 2, 1))


def arc_lengths(points: Array) -> Array:
    return np.r_[0, np.cumsum(norm(np.diff(points, axis=0)))]


def traced(points_at: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Sample a curve from 0 to 1, more closely where it bends. Returns the arguments and the points."""
    steps = np.linspace(0, 1, _SAMPLES)
    for _ in range(_HALVINGS):
        bent = np.r_[False, turns(points := points_at(steps)) > _SMOOTH_RADIANS, False]
        if not bent.any() or len(steps) > 4000:
            return steps, points
        steps = np.union1d(steps, ((steps[:-1] + steps[1:]) / 2)[bent[:-1] | bent[1:]])
    return steps, points_at(steps)


class Curve:
    """A place on a curve is given as the fraction of its length. `snap` may move its points onto mirror planes."""

    def __init__(self, tag: int, extent: float, snap: Callable[[Array], Array]) -> None:
        self.tag, self.ends, self.is_pole, self._snap = tag, boundary(1, tag), is_pole(tag, extent), snap
        (start,), (end,) = gmsh.model.getParametrizationBounds(1, tag)
        steps, self.samples = traced(lambda steps: self._values(start + steps * (end - start)))
        self._parameters, lengths = start + steps * (end - start), arc_lengths(self.samples)
        self.length = float(lengths[-1])
        self.fractions = lengths / self.length if self.length and not self.is_pole else steps
        # A curve may miss its vertices by the model's tolerance.
        vertices = np.array([gmsh.model.getValue(0, vertex, []) for vertex in self.ends])
        self._misses = vertices - self.samples[[0, -1]]

    def _values(self, parameters: Array) -> Array:
        return gmsh.model.getValue(1, self.tag, parameters.ravel()).reshape(*parameters.shape, 3)

    def parameters(self, fractions: Array) -> Array:
        return np.interp(fractions, self.fractions, self._parameters)

    def points(self, fractions: Array) -> Array:
        shift = np.stack([1 - fractions, fractions], axis=-1) @ self._misses
        return self._snap(self._values(self.parameters(fractions)) + shift)

    def distances(self, targets: Array, guesses: Array) -> Array:
        """Measure the distances of points from the curve, searching from these fractions."""
        for _ in range(4):
            low, high = np.maximum(guesses - 1e-5, 0), np.minimum(guesses + 1e-5, 1)
            along = (self.points(high) - self.points(low)) / (high - low)[:, None]
            guesses = np.clip(guesses + dot(targets - self.points(guesses), along) / (dot(along, along) + 1e-200), 0, 1)
        return norm(targets - self.points(guesses))


class Border(NamedTuple):
    """A curve as one face sees it. A seam is two borders of its face."""

    curve: Curve
    face: int
    which: int
    backwards: bool = False

    def uv(self, fractions: Array) -> Array:
        """The face's parameters at fractions along the border's own direction."""
        parameters = self.curve.parameters(1 - fractions if self.backwards else fractions)
        found = gmsh.model.reparametrizeOnSurface(1, self.curve.tag, parameters.ravel(), self.face, self.which)
        return found.reshape(*fractions.shape, 2)

    def along(self, values: Array) -> Array:
        """Put what is listed along the curve into the border's direction."""
        return values[::-1] if self.backwards else values


class Projection(NamedTuple):
    points: Array
    uv: Array
    normals: Array
    distances: Array


class Face:
    def __init__(self, tag: int, curve_of: Callable[[int], Curve]) -> None:
        self.tag, rim, self.imprinted = tag, boundary(2, tag), imprinted(tag)
        self.low, self.high = gmsh.model.getParametrizationBounds(2, tag)
        self.borders = []
        for curve, uses in sorted(Counter(rim + self.imprinted).items()):
            # A curve on the seam of its surface has two sets of parameters, even if this face needs only one.
            both = [Border(curve_of(curve), tag, which) for which in (0, 1)]
            self.borders += both if uses > 1 else [min(both, key=self._off_centre)]
        self.curves = list(dict.fromkeys(border.curve for border in self.borders if not border.curve.is_pole))
        self.loops = self._loops()
        self.area = abs(gmsh.model.occ.getMass(2, tag))
        self.centre = np.array(gmsh.model.occ.getCenterOfMass(2, tag))
        steps = np.linspace(0, 1, 17)
        points = np.concatenate([border.curve.points(steps) for border in self.borders])
        # How far its edges lie off it, which no mesh can mend.
        self.gap = self.project(points, np.concatenate([one.uv(steps) for one in self.borders])).distances.max()

    def _off_centre(self, border: Border) -> float:
        return float(abs((border.uv(np.array([0.5])) - self.low) / (self.high - self.low) - 0.5).sum())

    def _loops(self) -> list[list[Border]]:
        """Put the borders in order round the face and its holes. There are no loops if one does not close."""
        rim = [border for border in self.borders if border.curve.tag not in self.imprinted]
        ways = [border._replace(backwards=backwards) for border in rim for backwards in (False, True)]
        ends = np.array([way.uv(np.array([0.0, 1])) for way in ways]) / (self.high - self.low)
        vertices = np.array([way.along(np.array(way.curve.ends)) for way in ways])
        loops: list[list[int]] = []
        unused, closed = np.ones(len(ways), bool), True
        for _ in range(2 * len(rim)):
            if closed and not unused.any():
                break
            if closed:
                following = int(unused.argmax())
                loops.append([])
            else:
                first, last = loops[-1][0], loops[-1][-1]
                fitting = (unused | (np.arange(len(ways)) == first)) & (vertices[:, 0] == vertices[last, 1])
                gaps = np.where(fitting, norm(ends[:, 0] - ends[last, 1]), 1)
                if gaps[following := int(gaps.argmin())] > 0.3:
                    return []
            if not (closed := not unused[following]):
                loops[-1].append(following)
                unused[[following, following ^ 1]] = False
        return [[ways[at] for at in loop] for loop in loops]

    def points(self, uv: Array) -> Array:
        return gmsh.model.getValue(2, self.tag, uv.ravel()).reshape(*uv.shape[:-1], 3)

    def project(self, targets: Array, guesses: Array) -> Projection:
        """Find the nearest points of the untrimmed surface by the Gauss–Newton method, from these parameters."""
        shape, targets, uv = targets.shape[:-1], targets.reshape(-1, 3), guesses.reshape(-1, 2).copy()
        points, normals, damping = self.points(uv), np.zeros(targets.shape), np.ones(len(uv))
        distances, active, margin = norm(targets - points), np.arange(len(uv)), (self.high - self.low) / 20
        for _ in range(_NEWTON_STEPS):
            if not len(active):
                break
            tangents = gmsh.model.getDerivative(2, self.tag, uv[active].ravel()).reshape(-1, 2, 3)
            normals[active] = unit(cross(tangents[:, 0], tangents[:, 1]))
            tangents = tangents * margin[:, None]
            gram = tangents @ tangents.swapaxes(1, 2)
            # One tangent vanishes at a pole.
            gram += (1e-13 * np.trace(gram, axis1=1, axis2=2) + 1e-200)[:, None, None] * np.eye(2)
            steps = np.linalg.solve(gram, tangents @ (targets - points)[active, :, None])[..., 0]
            moves = norm(np.einsum("pd,pdx->px", steps, tangents))
            steps *= (damping[active] / np.maximum(abs(steps).max(axis=1) / 4, 1))[:, None]
            trial = np.clip(uv[active] + steps * margin, self.low - margin, self.high + margin)
            found = self.points(trial)
            better = (misses := norm(targets[active] - found)) < distances[active]
            moved = active[better]
            uv[moved], points[moved], distances[moved] = trial[better], found[better], misses[better]
            damping[active[~better]] /= 3
            active = active[moves > 0.01 * distances[active] + 1e-12 * np.sqrt(self.area + dot(found, found))]
        return Projection(*(part.reshape(*shape, *part.shape[1:]) for part in (points, uv, normals, distances)))
