"""The smooth surface that facets stand for: each facet is lifted to the quadratic that the normals at its nodes ask."""

import math
from typing import NamedTuple

import numpy as np

from mom.mesh.remesh.creases import NOTICEABLE, SHARP
from mom.mesh.remesh.curves import bends_between, favouring_large, follow_curves, laid_out
from mom.mesh.remesh.halves import Halves
from mom.mesh.remesh.nearest import ANY_PATCH, Tree
from mom.mesh.remesh.triangles import Triangles, largest, summed
from mom.mesh.vectors import cross, dot, extent, norm, unit
from mom.runtime.arrays import Array

_FACING = math.cos(math.radians(25))  # two faces are the sides of a wall or gap if they are this nearly parallel
_OF_CLEARANCE = 0.1  # how much of a wall or gap a cell may stray by
DOUBT = 0.5  # between the nodes, the surface is known only to this part of the facets' sag


class Feet(NamedTuple):
    """Where points stand over the smooth surface."""

    heights: Array
    normals: Array
    facets: Array
    lost: Array  # whether no facet of the patch faces the right way


class Spots(NamedTuple):
    """Points of the smooth surface against which cells are checked."""

    points: Array
    normals: Array
    facets: Array
    allowed: Array

    def take(self, rows: Array) -> "Spots":
        return Spots(*(column[rows] for column in self))

    def joined(self, other: "Spots") -> "Spots":
        return Spots(*(np.concatenate(columns) for columns in zip(self, other, strict=True)))


class Smooth:
    """A surface in patches, which meet along curves, which meet at corners."""

    def __init__(
        self,
        facets: Triangles,
        creases: Array,
        borders: Array,
        locked: Array,
        halves: Halves,
        deviation: float,
        noise: float,
    ) -> None:
        """Take the edges that are `creases`, those that must stay for other reasons, and the nodes that must stay."""
        self.facets, self.locked, self.halves, self.deviation = facets, locked, halves, deviation
        self._noise = noise
        points, ends, on_curves = facets.points, facets.edges.vertices, creases | borders
        self.patches, sectors = facets.patches(on_curves), facets.sectors(on_curves)
        firsts = np.unique(sectors, return_index=True)[1]
        nodes = facets.corners.ravel()[firsts]
        pinned = locked | _pinched(facets, nodes, on_curves)
        self.bends = np.zeros((len(ends), 3))
        self.corners, self.bends[on_curves] = follow_curves(points, ends[on_curves], pinned, deviation, noise)
        self._normals, tips = self._lift(creases)
        self.corners[tips] = True
        self.bends[on_curves] = halves.flattened(points[ends[on_curves]], self.bends[on_curves])
        reach = extent(points) / 20
        slots = _slot_widths(facets, reach)[on_curves]
        self.curves = laid_out(points, ends[on_curves], self.bends[on_curves], slots, self.corners)

        corners, sides = points[facets.corners], facets.edges.of_cells[:, :3]
        self._tree = Tree(corners, facets.normals, self.patches)
        self.sags = abs(dot(self.bends[sides], facets.normals[:, None])).max(axis=1) / 4
        anywhere = np.full(len(corners), ANY_PATCH)
        self.clearances = self._tree.nearest(corners.mean(axis=1), anywhere, -facets.normals, _FACING, reach)[2]
        self.allowed = self.allowed_beside(self.clearances)
        # The old nodes, each once for every patch that it lies on.
        self.nodes = nodes
        self.spots = Spots(points[nodes], self._normals.reshape(-1, 3)[firsts], firsts // 3, self.allowed[firsts // 3])

    def feet(self, points: Array, patches: Array, facing: Array) -> Feet:
        """Drop (rows, samples, xyz) points onto each row's patch, where that faces the row's way."""
        shape = points.shape[:2]
        points, patches, facing = points.reshape(-1, 3), patches.repeat(shape[1]), facing.repeat(shape[1], axis=0)
        facets, weights, distances = self._tree.nearest(points, patches, facing)
        bends = self.bends.take(self.facets.edges.of_cells[facets, :3], axis=0)
        corners = self.facets.points.take(self.facets.corners[facets], axis=0)
        lifted = np.einsum("pc,pcx->px", weights, corners + np.roll(weights, -1, axis=1)[..., None] * bends)
        normals = unit(np.einsum("pc,pcx->px", weights, self._normals.take(facets, axis=0)))
        lost = np.isinf(distances)
        heights = np.where(lost, 0, dot(points - lifted, normals))
        return Feet(heights.reshape(shape), normals.reshape(*shape, 3), facets.reshape(shape), lost.reshape(shape))

    def dropped(self, points: Array, patches: Array, facing: Array) -> Array:
        """Move (rows, xyz) points onto the surface."""
        for _ in range(2):
            feet = self.feet(points[:, None], patches, facing)
            points = points - feet.heights * feet.normals[:, 0]
        return points

    def misfits(self, feet: Feet, heights: Array) -> Array:
        """Heights over the surface at these feet, as parts of what is allowed there."""
        return np.where(feet.lost, np.inf, abs(heights) / self.allowed_between_nodes(feet.facets))

    def allowed_beside(self, clearances: Array) -> Array:
        """How far a cell may stray where there is another face or edge this near."""
        return np.clip(_OF_CLEARANCE * clearances, self._noise, self.deviation)

    def allowed_between_nodes(self, facets: Array) -> Array:
        return self.allowed[facets] + DOUBT * self.sags[facets]

    def _lift(self, creases: Array) -> tuple[Array, Array]:
        """Bend the edges inside smooth faces. Returns the normals at the facets' corners, and the nodes of tips."""
        facets = self.facets
        sectors, (ahead, behind) = facets.sectors(creases), facets.legs()
        # These weights give the exact normal of a sphere or a cylinder, however unevenly it is divided.
        weights = facets.areas[:, None] / (dot(ahead, ahead) * dot(behind, behind))
        spans = norm(ahead) * norm(behind) * np.minimum(1, 2 * norm(cross(unit(ahead), unit(behind))))
        weights *= favouring_large(spans, largest(sectors.ravel(), spans.ravel())[sectors])
        normals = facets.mean_normals(sectors, weights)

        # Beside a crease the facets lie to one side of a node, but the crease's own tangent corrects the normal.
        cell, side = np.nonzero(creases[facets.edges.of_cells[:, :3]])
        bends, chords = self.bends[facets.edges.of_cells[cell, side]], ahead[cell, side]
        beside, tangents = (
            np.r_[sectors[cell, side], sectors[cell, (side + 1) % 3]],
            unit(np.r_[bends + chords, bends - chords]),
        )
        for _ in range(6):
            normals = unit(
                normals - summed(beside, tangents * dot(tangents, normals[beside])[:, None], len(normals)) / 2
            )
        trusted = np.bincount(beside, minlength=len(normals)) == 0

        smooth = ~creases[facets.hinges]
        pairs = sectors.ravel()[np.c_[facets.starts[0, smooth], facets.ends[0, smooth]]]
        chords = ahead.reshape(-1, 3)[facets.starts[0, smooth]]
        leaving = unit(np.stack([chords, -chords], axis=1))
        slopes = dot(leaving, normals[pairs])
        steepest, seen = (largest(pairs.ravel(), abs(part).ravel(), len(normals)) for part in (slopes, slopes[:, ::-1]))
        # The facets fall away all round a blunt tip, yet their other ends see little of that.
        gentlest = np.maximum(*(-largest(pairs.ravel(), sign * slopes.ravel(), len(normals), -1.0) for sign in (1, -1)))
        tips = (steepest > math.sin(SHARP)) | ((gentlest > NOTICEABLE) & (steepest > 3 * seen) & trusted)
        tangents = np.where(tips[pairs, None], leaving, unit(leaving - slopes[..., None] * normals[pairs]))
        across = unit(facets.normals[facets.wings[:, smooth]].sum(axis=0))
        lateral = self.bends[facets.hinges[smooth]]
        lateral -= across * dot(lateral, across)[:, None]
        self.bends[facets.hinges[smooth]] = lateral + bends_between(chords, tangents, (trusted & ~tips)[pairs])
        return np.where(tips[sectors, None], facets.normals[:, None], normals[sectors]), facets.corners[tips[sectors]]


def _slot_widths(facets: Triangles, reach: float) -> Array:
    """For each free edge, the distance to one that faces it within this reach. It is infinite for all others."""
    edges = facets.edges
    widths, (cell, side) = np.full(len(edges.valence), np.inf), np.nonzero(edges.valence[edges.of_cells[:, :3]] == 1)
    if len(cell):
        start, end = (facets.points[facets.corners[cell, (side + step) % 3]] for step in (0, 1))
        outward = unit(cross(end - start, facets.normals[cell]))
        tree = Tree(np.stack([start, end, facets.points[facets.corners[cell, side - 1]]], axis=1), outward, 0 * cell)
        widths[edges.of_cells[cell, side]] = tree.nearest((start + end) / 2, 0 * cell, -outward, _FACING, reach)[2]
    return widths


def _pinched(facets: Triangles, of_sectors: Array, on_curves: Array) -> Array:
    """Flag the nodes at which more sheets meet than their edges account for."""
    ends, valence = facets.edges.vertices[on_curves].ravel(), facets.edges.valence[on_curves].repeat(2)
    count = len(facets.points)
    sheets = np.bincount(of_sectors, minlength=count)
    pinched = 2 * sheets != np.maximum(np.bincount(ends, valence, count), 2)
    pinched[ends[valence != sheets[ends]]] = True
    return pinched
