"""Where a body's cavities are, and how they are cut into overlapping lengths."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.linalg.clusters import bisect
from mom.mesh.body import Body
from mom.mesh.layout import opaque_cells
from mom.runtime import parallel
from mom.runtime.arrays import Array


class _Sampling(NamedTuple):
    """How many cells stand for the surface."""

    density: float  # to a square wavelength
    fewest: int
    most: int


_FEW_EYES, _MANY_EYES = _Sampling(1 / 8, 40, 1000), _Sampling(2, 300, 4000)  # for the cavities' area, and their outline
_WALLS = _Sampling(1, 2000, 8000)  # that the eyes look at
_EYES_AT_A_TIME = 20
_ENCLOSED = 0.7  # of a wall's view
_RIM, _OVERLAP = 1.0, 0.6  # wavelengths that are added around a mouth, and then around each patch


class Patch(NamedTuple):
    """Some cells of the cavities."""

    own: Array  # no two patches share these
    members: Array  # the same with an overlap


def cavity_area(body: Body, k: float) -> float:
    """The area of the walls that see almost nothing but the body, as judged from a few cells."""
    return float(body.measures.areas.sum() * _are_enclosed(body, k, _spread_cells(body, k, _FEW_EYES)).mean())


class Cavities:
    """The cavities' `cells` in one `sector`, with a rim around the mouths. Distances run along the surface."""

    def __init__(self, body: Body, k: float, sector: Array) -> None:
        from scipy.sparse.csgraph import dijkstra

        self._body, self._wavelength, self._sector, self._links = body, 2 * math.pi / k, sector, _links(body)
        eyes = np.unique(_spread_cells(body, k, _MANY_EYES))
        nearest = dijkstra(self._links, indices=eyes, return_predecessors=True, min_only=True)[2][sector]
        self.cells = self._widened(sector[np.isin(nearest, eyes[_are_enclosed(body, k, eyes)])], _RIM)

    def patches(self, count: int, weights: Array) -> list[Patch]:
        """Cut the cells into `count` patches of equal weight, a power of two. A duct is cut across its length."""
        parts = bisect(self._body.measures.centres[self.cells], count, weights[self.cells])
        return [Patch(self.cells[part], self._widened(self.cells[part], _OVERLAP)) for part in parts if len(part)]

    def _widened(self, cells: Array, wavelengths: float) -> Array:
        """The sector's cells that have a side within that distance of a side of these."""
        from scipy.sparse.csgraph import dijkstra

        sides, limit = np.unique(self._links[cells].indices), wavelengths * self._wavelength
        reached = np.isfinite(dijkstra(self._links, indices=sides, limit=limit, min_only=True))
        return self._sector[(self._links @ reached)[self._sector] > 0]


def _links(body: Body) -> sparse.csr_array:
    """The graph of the cells and then the edges, in which a cell's centre is linked to the middles of its sides."""
    mesh, centres = body.mesh, body.measures.centres
    cells, sides = np.nonzero(mesh.edges.of_cells >= 0)
    edges, size = mesh.edges.of_cells[cells, sides], len(centres) + len(mesh.edges.valence)
    lengths = np.linalg.norm(mesh.vertices[mesh.edges.vertices].mean(axis=1)[edges] - centres[cells], axis=1)
    ends = np.array([cells, len(centres) + edges], np.int32)
    return sparse.csr_array((np.r_[lengths, lengths], np.c_[ends, ends[::-1]]), (size, size))


def _spread_cells(body: Body, k: float, sampling: _Sampling) -> Array:
    """Cells that each stand for the same area. A large one is repeated."""
    totals = np.cumsum(body.measures.areas)
    count = int(np.clip(sampling.density * totals[-1] * (k / (2 * math.pi)) ** 2, sampling.fewest, sampling.most))
    # Even steps could fall in line with a grid's rows.
    places = np.arange(count) + (0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
    return np.searchsorted(totals, places * totals[-1] / count)


def _are_enclosed(body: Body, k: float, cells: Array) -> Array:
    """Whether the body fills most of each cell's view, on either face of a sheet."""
    mesh, centres = body.mesh, body.measures.centres
    walls, counts = np.unique(_spread_cells(body, k, _WALLS), return_counts=True)
    opaque = opaque_cells(mesh)
    sizes = counts * body.measures.areas.sum() / counts.sum()
    places, facings, solid = centres[walls], body.normals(walls), mesh.solid[walls]

    def filled(eyes: Array) -> Array:
        lines = places - centres[eyes, None]
        squares = np.einsum("ewx,ewx->ew", lines, lines) + sizes / math.pi
        ahead, facing = np.einsum("ewx,ex->ew", lines, body.normals(eyes)), -np.einsum("ewx,wx->ew", lines, facings)
        views = ahead * np.where(solid, np.maximum(facing, 0), abs(facing)) * sizes / (math.pi * squares**2)
        views *= opaque[eyes, None] * opaque[walls]
        return np.maximum(np.maximum(views, 0).sum(axis=1), np.maximum(-views, 0).sum(axis=1) * ~mesh.solid[eyes])

    return np.concatenate([filled(cells[part]) for part in parallel.slices(len(cells), _EYES_AT_A_TIME)]) > _ENCLOSED
