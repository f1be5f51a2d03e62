"""The functions of a space as point sources, at the nodes of each cell's own rule."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from mom.basis.space import Cells, Space
from mom.kernels.layout import CHARGE, CURL, SOURCES
from mom.mesh.maps import frames
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.triples import cross, dot

_TASK_POINTS = 50_000
_FLATNESS_POINTS = 5000


class Batch(NamedTuple):
    """Cells of one element and rule, whose points are consecutive."""

    cells: Array
    first_point: int
    values: Array  # (point, function, channel) times the weights


def point_counts(cells: Cells, extras: Array) -> Array:
    """How many points each cell's own rule has."""
    counts = np.empty(len(extras), np.int64)
    for (element, extra), members in groups(cells.element_of, extras):
        counts[members] = len(cells.elements[element].rule(extra).u)
    return counts


class Samples:
    """The quadrature points of the cells, which turn coefficients into sources and fields into tested values.

    Sources and fields follow `mom.kernels.layout`, in the order of `points` or in a given one.
    """

    def __init__(self, space: Space, extras: Array, chosen: Array | None = None) -> None:
        """With a mask, only the `chosen` cells get points."""
        self.space, self.batches, order = space, [], space.cell_order
        order = order if chosen is None else order[chosen[order]]
        self.counts = point_counts(space, extras)
        self.first_points = np.empty(len(extras), np.int64)  # each cell's points are consecutive
        rules, total = [], 0
        for (index, extra), members in groups(space.element_of[order], extras[order]):
            u, v, weights = rule = space.elements[index].rule(extra)
            values = np.ascontiguousarray((space.elements[index].values(u, v) * weights).T)
            self.first_points[order[members]] = total + len(u) * np.arange(len(members))
            for part in parallel.slices(len(members), _TASK_POINTS / len(u)):
                self.batches.append(Batch(order[members[part]], total, values))
                rules.append(rule)
                total += len(u) * (part.stop - part.start)
        self.points, self.tangents = np.empty((total, 3)), np.empty((total, 2, 3))
        self.cells = np.empty(total, np.int32)

        def place(index: int) -> None:
            cells, first, (u, v, _) = self.batches[index].cells, self.batches[index].first_point, rules[index]
            own = slice(first, first + len(cells) * len(u))
            frame = (vectors.reshape(-1, 3) for vectors in frames(space.mesh.maps[cells], u, v))
            self.points[own], self.tangents[own, 0], self.tangents[own, 1] = frame
            self.cells[own] = np.repeat(cells, len(u))

        parallel.run(place, range(len(rules)))
        self._same_order = np.arange(total, dtype=np.int32)

    @property
    def spacing(self) -> float:
        """The side of the square of surface that a typical point stands for."""
        return math.sqrt(np.median(self.space.measures.areas / self.counts))

    def flatness(self) -> float:
        """The mean square of the normal's part along its commonest axis: 1 on a plane, and 1/3 on a sphere."""
        totals, mesh = np.cumsum(self.counts), self.space.mesh
        cells = np.searchsorted(totals, np.linspace(0, totals[-1] - 1, _FLATNESS_POINTS), "right")
        normals = frames(mesh.maps[cells], np.array([1 / 3]), np.array([1 / 3])).area_vectors()[:, 0]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return float(np.linalg.eigvalsh(normals.T @ normals)[-1]) / len(normals)

    def normals(self) -> Array:
        normals = np.cross(self.tangents[:, 0], self.tangents[:, 1])
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def value_table(self) -> tuple[Array, Array]:
        """Tabulate the (function, channel) values times the weights. Return each point's first row, and the table."""
        rows, tables, total = np.empty(len(self.points), np.int64), [np.empty((0, 3))], 0
        for batch in self.batches:
            first, count, (points, functions, _) = batch.first_point, len(batch.cells), batch.values.shape
            rows[first : first + count * points] = np.tile(total + functions * np.arange(points), count)
            tables.append(batch.values.reshape(-1, 3))
            total += points * functions
        return rows, np.concatenate(tables)

    def sources(self, coefficients: Array, places: Array | None = None, columns: int | None = None) -> Array:
        """Evaluate the weighted current and divergence of one or more vectors. Point i goes to column `places[i]`. If
        there are more `columns` than points, the others are left unset."""
        shape = *coefficients.shape[:-1], SOURCES, 2, len(self.points) if columns is None else columns
        sources = np.empty(shape, coefficients.real.dtype)
        common = self.space.first, self.space.links, self.tangents, self._same_order if places is None else places
        vectors = np.ascontiguousarray(np.atleast_2d(coefficients))
        pairs = list(zip(vectors, sources.reshape(len(vectors), *shape[-3:]), strict=True))
        parallel.run(lambda task: _expand(task[0], *common, *task[1]), list(itertools.product(self.batches, pairs)))
        return sources

    def test(self, fields: Array, vector: complex, scalar: complex, curl: Array, places: Array | None = None) -> Array:
        """Test the fields A, Φ and H with every function f, as ∫ vector·f·A + scalar·(∇·f) Φ + curl[cell]·f·(n × H).

        For a scalar function σ it is ∫ scalar·σ Φ + curl[cell]·σ n·H dS.
        """
        space = self.space
        local = np.zeros(space.first[-1], np.result_type(fields.dtype, np.complex64))
        places = self._same_order if places is None else places
        common = space.first, self.tangents, places, complex(vector), complex(scalar), curl, space.scalar
        parallel.run(lambda batch: _test(batch, *common, fields, local), self.batches)
        tested = np.zeros(space.unknowns, local.dtype)
        _join(space.links, local, tested)
        return tested


@inline
def tangent(tangents: Array, point: int, which: int) -> tuple[float, float, float]:
    return tangents[point, which, 0], tangents[point, which, 1], tangents[point, which, 2]


@inline
def _vector(fields: Array, row: int, part: int, place: np.uint32) -> tuple[float, float, float]:
    return fields[row, part, place], fields[row + 1, part, place], fields[row + 2, part, place]


@fast_kernel
def _expand(
    batch: Batch, first: Array, links: Array, tangents: Array, places: Array, coefficients: Array, sources: Array
) -> None:
    values, point = batch.values, batch.first_point
    local = np.empty((2, values.shape[1]))
    for cell in batch.cells:
        for function in range(values.shape[1]):
            value = 0j
            for slot in range(2):
                link = links[first[cell] + function, slot]
                if link:
                    value += coefficients[abs(link) - 1] * np.sign(link)
            local[0, function], local[1, function] = value.real, value.imag
        for node in range(len(values)):
            place = np.uint32(places[point])
            for part in range(2):
                along_u = along_v = divergence = 0.0
                for function in range(values.shape[1]):
                    along_u += values[node, function, 0] * local[part, function]
                    along_v += values[node, function, 1] * local[part, function]
                    divergence += values[node, function, 2] * local[part, function]
                for axis in range(3):
                    sources[axis, part, place] = along_u * tangents[point, 0, axis] + along_v * tangents[point, 1, axis]
                sources[CHARGE, part, place] = divergence
            point += 1


@fast_kernel
def _test(
    batch: Batch,
    first: Array,
    tangents: Array,
    places: Array,
    vector_weight: complex,
    scalar_weight: complex,
    curl: Array,
    scalar_space: bool,
    fields: Array,
    local: Array,
) -> None:
    values, point = batch.values, batch.first_point
    sums = np.empty((2, values.shape[1]))
    for cell in batch.cells:
        sums[:] = 0
        for node in range(len(values)):
            place, t_u, t_v = np.uint32(places[point]), tangent(tangents, point, 0), tangent(tangents, point, 1)
            a, b = _vector(fields, 0, 0, place), _vector(fields, 0, 1, place)
            on_u = vector_weight * complex(dot(t_u, a), dot(t_u, b))
            on_v = vector_weight * complex(dot(t_v, a), dot(t_v, b))
            on_divergence = scalar_weight * complex(fields[CHARGE, 0, place], fields[CHARGE, 1, place])
            if curl[cell]:
                normal = cross(t_u, t_v)
                weight = curl[cell] / math.sqrt(dot(normal, normal))
                a, b = _vector(fields, CURL, 0, place), _vector(fields, CURL, 1, place)
                if scalar_space:
                    on_divergence += weight * complex(dot(normal, a), dot(normal, b))
                a, b = cross(normal, a), cross(normal, b)
                on_u += weight * complex(dot(t_u, a), dot(t_u, b))
                on_v += weight * complex(dot(t_v, a), dot(t_v, b))
            for function in range(values.shape[1]):
                channels = values[node, function, 0], values[node, function, 1], values[node, function, 2]
                sums[0, function] += dot(channels, (on_u.real, on_v.real, on_divergence.real))
                sums[1, function] += dot(channels, (on_u.imag, on_v.imag, on_divergence.imag))
            point += 1
        for function in range(values.shape[1]):
            local[first[cell] + function] = complex(sums[0, function], sums[1, function])


@fast_kernel
def _join(links: Array, local: Array, tested: Array) -> None:
    for function in range(len(links)):
        for slot in range(2):
            link = links[function, slot]
            if link:
                tested[abs(link) - 1] += local[function] * np.sign(link)
