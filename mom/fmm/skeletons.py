"""Levels of boxes too small for plane waves, whose translators would lose all precision.

A box's sources are replaced by sources on a few *skeleton* points that have the same field outside its neighbours, and
the field inside is interpolated from the same points. The interpolating functions come from a singular value
decomposition of the kernel, and are held as Chebyshev series. Expansions are (boxes, components, 2, points).
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev

from mom.fmm.chebyshev_sums import add_moments, add_series
from mom.fmm.directions import as_lanes
from mom.fmm.form import Form, spread_complex
from mom.fmm.plane_waves import PlaneWaveLevel, waves_from
from mom.fmm.tree import OCTANTS, Boxes, BoxPairs, Kin, distinct_offsets
from mom.kernels.integrand import green
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import aligned_zeros, lane_count, load, load_complex, padded, spread, store
from mom.runtime.triples import minus

_TASK_PRODUCTS = 3e6


class Skeleton(NamedTuple):
    """A box's skeleton points and their interpolating functions, on the cube [−1, 1]³."""

    points: Array  # (rank, 3)
    terms: Array  # (terms, 3) the degrees of products of Chebyshev polynomials
    series: Array  # (terms, rank) of the function that is 1 at one skeleton point and 0 at the others

    def interpolation(self, points: Array) -> Array:
        return _chebyshev_products(self.terms, points) @ self.series


def _chebyshev_products(terms: Array, points: Array) -> Array:
    x, y, z = (chebyshev.chebvander(points[:, axis], terms.max())[:, terms[:, axis]] for axis in range(3))
    return x * y * z


def find_skeleton(k: complex, degree: int, rank: int, gap: int) -> Skeleton:
    """Find the skeleton for sources at least `gap` boxes away. `k` is in inverse half sides."""
    nodes = chebyshev.chebpts1(degree + 1)
    candidates = np.array(list(itertools.product(nodes, repeat=3)))
    terms = np.array([t for t in itertools.product(range(degree + 1), repeat=3) if sum(t) <= degree])
    products = _chebyshev_products(terms, candidates)
    norms = np.linalg.norm(products, axis=0)

    steps = np.linspace(-1, 1, math.ceil(math.sqrt(rank)) + 2)
    shell = np.array([p for p in itertools.product(steps, repeat=3) if max(map(abs, p)) == 1]) * (1 + 2 * gap)
    outside = np.r_[shell, 1.7 * shell[::3]]
    fields = aligned_zeros((1, len(outside), 2, padded(len(candidates))), float)
    _tabulate_green(k, as_lanes(candidates.T, fields.dtype), outside[None], fields)
    parts = fields[0, :, :, : len(candidates)]
    # Only without loss are the real and imaginary parts of a field fields too, so that a real basis spans them.
    samples = parts[:, 0] + 1j * parts[:, 1] if k.imag else parts.reshape(2 * len(outside), -1)
    coefficients = samples @ (products / norms)
    basis = np.linalg.svd(np.linalg.qr(coefficients, mode="r"), full_matrices=False)[2].T
    basis = basis[:, :rank] / norms[:, None]
    values = products @ basis
    chosen = scipy.linalg.qr(values.T, mode="r", pivoting=True)[1][: basis.shape[1]]
    return Skeleton(candidates[chosen], terms, np.linalg.solve(values[chosen].T, basis.T).T)


class _Products:
    """Adds expansion[source] @ matrices[index] to out[target], for many pairs. The matrices are laid out as lanes."""

    def __init__(self, matrices: Array, targets: Array, sources: Array, index: Array) -> None:
        self._matrices = matrices
        work = np.bincount(targets) * (matrices.shape[1] * matrices.shape[3])
        pieces = parallel.balanced(work, max(_TASK_PRODUCTS, work.sum() / (8 * parallel.thread_count())))
        # A task owns its targets, and takes its pairs matrix by matrix so that each stays in the cache.
        task = np.searchsorted([piece.stop for piece in pieces], targets, side="right")
        pairs = np.c_[targets, sources, index].astype(np.int32)[np.lexsort((index, task))]
        self._tasks = np.split(pairs, np.cumsum(np.bincount(task))[:-1]) if len(pairs) else []

    def add(self, expansions: Array, out: Array) -> None:
        parallel.run(lambda pairs: _add_products(self._matrices, pairs, expansions, out), self._tasks)


def _both_ways(upward: Array, reverse: Array, rising: Kin, falling: Kin, precision: np.dtype) -> tuple[_Products, ...]:
    """Plan the products from children to parents by `upward`, and back by the transpose of `reverse`."""
    up, down = (as_lanes(matrices.astype(complex), precision) for matrices in (upward, reverse.transpose(0, 2, 1)))
    targets, sources = (np.repeat(kin.parents, np.diff(kin.starts)) for kin in (rising, falling))
    collecting = _Products(up, targets, rising.children, rising.octants)
    return collecting, _Products(down, falling.children, sources, falling.octants)


class SkeletonLevel:
    def __init__(
        self, form: Form, points: Array, boxes: Boxes, far: BoxPairs, skeleton: Skeleton, precision: np.dtype
    ) -> None:
        self.form, self.points, self.boxes, self.skeleton, self.precision = form, points, boxes, skeleton, precision
        self.shape = (len(boxes.cubes), form.components, 2, padded(len(skeleton.points)))
        self.nodes = skeleton.points * boxes.side / 2
        offsets, index = distinct_offsets(far)
        kernels = aligned_zeros((len(offsets), len(self.nodes), *self.shape[2:]), precision)
        nodes, sources = as_lanes(self.nodes.T, precision), self.nodes - boxes.side * offsets[:, None]
        parts = parallel.slices(len(offsets), 32)
        parallel.run(lambda part: _tabulate_green(form.k, nodes, sources[part], kernels[part]), parts)
        self._translations = _Products(kernels, far.targets, far.sources, index)
        self._leaves = boxes.leaves
        slots, series = np.arange(len(self._leaves)), skeleton.series[None]
        one_each = Kin(self._leaves, np.arange(len(slots) + 1), slots, 0 * slots)
        self._compress, self._expand = _both_ways(series, series, one_each, one_each, precision)
        work = np.diff(boxes.spans[self._leaves]).ravel() * len(skeleton.terms)
        self._leaf_tasks = parallel.balanced(work, _TASK_PRODUCTS)

    def _per_leaf(self, sums: Callable[..., None], series: Array, values: Array) -> None:
        """Run `add_moments` or `add_series` on all leaves, for one vector."""
        geometry = self.points, self.boxes.centres, self.boxes.spans, self.boxes.side / 2, self.skeleton.terms
        parallel.run(lambda part: sums(*geometry, self._leaves[part], series[part], values), self._leaf_tasks)

    def _blank_series(self, vectors: int = 1) -> Array:
        shape = len(self._leaves), vectors * self.shape[1], 2, padded(len(self.skeleton.terms))
        return aligned_zeros(shape, self.precision)

    def radiate(self, sources: Array, outgoing: Array) -> None:
        moments = self._blank_series(len(sources))
        for own, vector in zip(np.split(moments, len(sources), axis=1), sources, strict=True):
            self._per_leaf(add_moments, found := self._blank_series(), vector)
            own[:] = found
        outgoing[self._leaves] = 0
        self._compress.add(moments, outgoing)

    def translate(self, outgoing: Array, incoming: Array) -> None:
        self._translations.add(outgoing, incoming)

    def receive(self, incoming: Array, fields: Array) -> None:
        series = self._blank_series(len(fields))
        self._expand.add(incoming, series)
        for own, vector in zip(np.split(series, len(fields), axis=1), fields, strict=True):
            self._per_leaf(add_series, np.ascontiguousarray(own), vector)


class SkeletonLink:
    """Joins any level to children that have skeletons, which it treats as point sources and field points."""

    def __init__(self, parent: SkeletonLevel | PlaneWaveLevel, child: SkeletonLevel, rising: Kin, falling: Kin) -> None:
        places = child.nodes + OCTANTS[:, None] * child.boxes.side
        if isinstance(parent, PlaneWaveLevel):
            upward, reverse = (waves_from(parent.form.k, parent.grid, sign * places) for sign in (1, -1))
        else:
            upward = reverse = np.array([parent.skeleton.interpolation(nodes / child.boxes.side) for nodes in places])
        self._up, self._down = _both_ways(upward, reverse, rising, falling, child.precision)

    def collect(self, children: Array, parents: Array) -> None:
        parents.fill(0)
        self._up.add(children, parents)

    def distribute(self, parents: Array, children: Array) -> None:
        children.fill(0)
        self._down.add(parents, children)


@fast_kernel
def _tabulate_green(k: complex, nodes: Array, sources: Array, table: Array) -> None:
    for offset in range(len(table)):
        for row in range(table.shape[1]):
            source = sources[offset, row, 0], sources[offset, row, 1], sources[offset, row, 2]
            for start in range(0, nodes.shape[1], lane_count(table)):
                target = load(nodes, (0, start)), load(nodes, (1, start)), load(nodes, (2, start))
                value = green(k, minus(target, source), spread(table, 0.0))[0]
                store(table, (offset, row, start), value * (1 / (4 * math.pi)))


@fast_kernel
def _add_products(matrices: Array, pairs: Array, expansions: Array, out: Array) -> None:
    """Add the products of `_Products`, for four components at a time and then for those that are left."""
    fours = out.shape[1] // 4 * 4
    for pair in range(len(pairs)):
        target, index, source = pairs[pair, 0], pairs[pair, 2], expansions[pairs[pair, 1]]
        for start in range(0, matrices.shape[3], lane_count(out)):
            for n in range(np.uint64(0), np.uint64(fours), np.uint64(4)):
                m, p, q = n + np.uint64(1), n + np.uint64(2), n + np.uint64(3)
                a, b = load_complex(out, (target, n, start)), load_complex(out, (target, m, start))
                c, d = load_complex(out, (target, p, start)), load_complex(out, (target, q, start))
                for row in range(matrices.shape[1]):
                    entry = load_complex(matrices, (index, row, start))
                    a, b = a + entry * spread_complex(source, n, row), b + entry * spread_complex(source, m, row)
                    c, d = c + entry * spread_complex(source, p, row), d + entry * spread_complex(source, q, row)
                store(out, (target, n, start), a)
                store(out, (target, m, start), b)
                store(out, (target, p, start), c)
                store(out, (target, q, start), d)
            for left in range(fours, out.shape[1]):
                a = load_complex(out, (target, left, start))
                for row in range(matrices.shape[1]):
                    a += load_complex(matrices, (index, row, start)) * spread_complex(source, left, row)
                store(out, (target, left, start), a)
