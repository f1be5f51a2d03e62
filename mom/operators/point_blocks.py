"""Blocks of the matrix between any two sets of functions, summed over the cells' own quadrature points.

These are the sums that the FMM takes, so near pairs of cells still need its correction.
"""

import math
from typing import NamedTuple

import numpy as np

from mom.basis.polynomials import CHANNELS
from mom.kernels.equation import Equation, Integrand
from mom.kernels.integrand import couplings, wave_and_inverse
from mom.operators.samples import Samples
from mom.runtime.arrays import Array, ranges, starts_of
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import Lanes, at_precision, lane_count, load, load_complex, minimum, scratch, spread, store
from mom.runtime.triples import Triple, load_vector, minus

_VECTORS = 3  # at each point: its place from the cell's centre, and two tangents


class Selection(NamedTuple):
    """Some unknowns as their *pieces* on cells, and the points at which those are summed."""

    size: int  # of the unknowns
    cells: Array  # alike ones together
    piece_starts: Array  # (cells + 1,)
    pieces: Array  # (pieces, 3) the cell's function, its sign, and the index of its unknown in the selection
    point_starts: Array  # (cells + 1,)
    points: Array


class _Tables(NamedTuple):
    centres: Array  # (cells, 3), in double precision
    floors: Array  # (cells,)
    frames: Array  # (points, vectors, xyz)
    normals: Array  # (points, 1, xyz) times the magnetic weight, which may be complex
    rows: Array  # (points,) where the functions at each point start in `values`
    values: Array  # (rows, channel) times the weights


class PointBlocks:
    """Sums blocks of the matrix point by point, with the cells' `floors` as in `mom.fmm.sums.PointSums`."""

    def __init__(self, samples: Samples, equation: Equation, dtype: np.dtype, floors: Array, dyadic: bool) -> None:
        space, real = samples.space, np.finfo(dtype).dtype
        self._samples, self._dtype = samples, dtype
        self._integrand = equation.integrand(space.scalar, space.cell_order, dyadic)
        frames = np.empty((len(samples.points), _VECTORS, 3), real)
        frames[:, 0] = samples.points - space.measures.centres[samples.cells]
        frames[:, 1:] = samples.tangents
        normals = at_precision(samples.normals() * equation.magnetic_weights[samples.cells, None], real)[:, None]
        rows, values = samples.value_table()
        values = (values / math.sqrt(4 * math.pi)).astype(real)
        self._tables = _Tables(space.measures.centres, floors, frames, normals, rows, values)
        self._by_unknown = space.to_local.tocsc()
        self._cell_of_function = np.repeat(np.arange(len(floors), dtype=np.int32), np.diff(space.first))

    def of_unknowns(self, unknowns: Array) -> Selection:
        """Select these unknowns, each over all of its points."""
        samples, starts = self._samples, self._by_unknown.indptr
        counts = starts[unknowns + 1] - starts[unknowns]
        links = ranges(starts[unknowns], counts)
        functions, signs = self._by_unknown.indices[links], self._by_unknown.data[links]
        cells, which, sizes = np.unique(self._cell_of_function[functions], return_inverse=True, return_counts=True)
        order = np.lexsort((sizes, samples.counts[cells]))
        pieces = np.c_[functions - samples.space.first[cells[which]], signs, np.repeat(range(len(unknowns)), counts)]
        pieces, cells = pieces[np.argsort(np.argsort(order)[which], kind="stable")], cells[order]
        points = ranges(samples.first_points[cells], samples.counts[cells])
        return _selection(len(unknowns), cells, sizes[order], pieces, samples.counts[cells], points)

    def of_points(self, points: Array) -> tuple[Array, Selection]:
        """Return the unknowns that live on these points, and their selection over these points alone."""
        space, points = self._samples.space, np.sort(points)
        starts = np.flatnonzero(np.diff(self._samples.cells[points], prepend=-1))
        cells, counts = self._samples.cells[points[starts]], np.diff(starts, append=len(points))
        order = np.argsort(counts, kind="stable")
        cells, counts, points = cells[order], counts[order], points[ranges(starts[order], counts[order])]
        sizes = space.first[cells + 1] - space.first[cells]
        functions = ranges(space.first[cells], sizes)
        owner, slot = np.nonzero(space.links[functions])
        links, which = space.links[functions[owner], slot], np.repeat(np.arange(len(cells)), sizes)[owner]
        unknowns, index = np.unique(abs(links) - 1, return_inverse=True)
        pieces = np.c_[functions[owner] - space.first[cells[which]], np.sign(links), index]
        return unknowns, _selection(len(unknowns), cells, np.bincount(which, None, len(cells)), pieces, counts, points)

    def block(self, rows: Selection, columns: Selection, transposed: bool = False) -> Array:
        """Sum a block of the matrix or its transpose. It is fastest if `columns` has more functions on a cell."""
        block = np.zeros((rows.size, columns.size), self._dtype)
        if block.size:
            _sum_block(self._tables, self._integrand, transposed, rows, columns, block.view(block.real.dtype))
        return block


def _selection(size: int, cells: Array, sizes: Array, pieces: Array, counts: Array, points: Array) -> Selection:
    cells, points = cells.astype(np.uint32), points.astype(np.uint32)
    return Selection(size, cells, starts_of(sizes), np.ascontiguousarray(pieces, np.int32), starts_of(counts), points)


@inline
def _longest(starts: Array, first: int, last: int) -> int:
    longest = 0
    for index in range(first, last):
        longest = max(longest, starts[index + 1] - starts[index])
    return longest


class _Pack(NamedTuple):
    """Cells of the columns, one in each SIMD lane. Those with fewer points or pieces are padded with zero weights."""

    centres: Array  # (xyz, lanes), in double precision
    floors: Array  # (lanes,)
    frames: Array  # (points · vectors, xyz, lanes)
    normals: Array  # (points, xyz, lanes)
    values: Array  # (pieces, points · channel, lanes)
    targets: Array  # (pieces, lanes) twice the column
    sizes: Array  # (lanes,) of pieces


@inline
def _fill_pack(tables: _Tables, columns: Selection, first: int, points: int, pack: _Pack) -> None:
    for lane in range(len(pack.sizes)):
        index = min(first + lane, len(columns.cells) - 1)
        cell, first_point, first_piece = columns.cells[index], columns.point_starts[index], columns.piece_starts[index]
        own_points = columns.point_starts[index + 1] - first_point
        pack.sizes[lane] = (columns.piece_starts[index + 1] - first_piece) * (index == first + lane)
        pack.floors[lane] = tables.floors[cell]
        for axis in range(3):
            pack.centres[axis, lane] = tables.centres[cell, axis]
        for piece in range(pack.sizes[lane]):
            pack.targets[piece, lane] = 2 * columns.pieces[first_piece + piece, 2]
        for step in range(points):
            point = columns.points[first_point + min(step, own_points - 1)]
            for axis in range(3):
                pack.normals[step, axis, lane] = tables.normals[point, 0, axis]
                for vector in range(_VECTORS):
                    pack.frames[_VECTORS * step + vector, axis, lane] = tables.frames[point, vector, axis]
            for piece in range(pack.sizes[lane]):
                function, sign = columns.pieces[first_piece + piece, 0], columns.pieces[first_piece + piece, 1]
                for channel in range(CHANNELS):
                    value = tables.values[tables.rows[point] + function, channel]
                    pack.values[piece, CHANNELS * step + channel, lane] = value * sign * (step < own_points)


@inline
def _spread_row(frames: Array, point: int, which: int) -> Triple:
    x, y, z = frames[point, which, 0], frames[point, which, 1], frames[point, which, 2]
    return spread(frames, x), spread(frames, y), spread(frames, z)


@inline
def _measure(job: tuple, span: tuple, pack: _Pack, steps: int, apart: Triple, floor: Lanes, radial: Array) -> None:
    """Tabulate the wave and 1/R between a `span` of the rows' points and each of the pack's."""
    frames, points, k = job[0], job[1], job[2].k
    for index in range(span[1] - span[0]):
        place = _spread_row(frames, points[np.uint64(span[0] + index)], 0)
        place = place[0] + apart[0], place[1] + apart[1], place[2] + apart[2]
        for step in range(steps):
            wave, inverse = wave_and_inverse(k, minus(place, load_vector(pack.frames, _VECTORS * step, 0)), floor)
            store(radial, (step, index, 0), wave)
            store(radial, (step, index, 2, 0), inverse)


@inline
def _couple(job: tuple, span: tuple, pack: _Pack, step: int, apart: Triple, radial: Array, kernel: Array) -> None:
    """Tabulate the `couplings` of a `span` of the rows' points with the pack's point `step`."""
    frames, points, integrand, normals, transposed = job
    first = _VECTORS * step
    origin = minus(load_vector(pack.frames, first, 0), apart)
    lane_u, lane_v = load_vector(pack.frames, first + 1, 0), load_vector(pack.frames, first + 2, 0)
    for index in range(span[1] - span[0]):
        point = points[np.uint64(span[0] + index)]
        place = _spread_row(frames, point, 0)
        own_u, own_v = _spread_row(frames, point, 1), _spread_row(frames, point, 2)
        given = load_complex(radial, (step, index, 0)), load(radial, (step, index, 2, 0))
        if transposed:
            test, source = (lane_u, lane_v, load_vector(pack.normals, step, 0)), (own_u, own_v)
            uu, vu, uv, vv, last = couplings(integrand, minus(origin, place), given, test, source)
        else:
            test, source = (own_u, own_v, _spread_row(normals, point, 0)), (lane_u, lane_v)
            uu, uv, vu, vv, last = couplings(integrand, minus(place, origin), given, test, source)
        store(kernel, (index, 0, 0), uu)
        store(kernel, (index, 1, 0), uv)
        store(kernel, (index, 2, 0), vu)
        store(kernel, (index, 3, 0), vv)
        store(kernel, (index, 4, 0), last)


@inline
def _sum_rows(values: Array, channels: Array, span: tuple, points: int, kernel: Array, step: int, sums: Array) -> None:
    """Sum over a row cell's points, for each of its pieces. A quad's function has only one tangent in `channels`."""
    zero = complex(spread(kernel, 0.0), 0.0)
    for index in range(span[1] - span[0]):
        on_u = on_v = on_divergence = zero
        piece = np.uint64(span[0] + index)
        channel = np.uint32(channels[piece] & 1)
        for point in range(np.uint64(points)):
            on_u += values[piece, point, channel] * load_complex(kernel, (point, 2 * channel, 0))
            on_v += values[piece, point, channel] * load_complex(kernel, (point, 2 * channel + 1, 0))
            on_divergence += values[piece, point, 2] * load_complex(kernel, (point, 4, 0))
        for point in range(np.uint64(points * (channels[piece] == 2))):
            on_u += values[piece, point, 1] * load_complex(kernel, (point, 2, 0))
            on_v += values[piece, point, 1] * load_complex(kernel, (point, 3, 0))
        store(sums, (index, CHANNELS * step, 0), on_u)
        store(sums, (index, CHANNELS * step + 1, 0), on_v)
        store(sums, (index, CHANNELS * step + 2, 0), on_divergence)


@inline
def _sum_columns(pack: _Pack, pieces: int, points: int, sums: Array, row: int, found: Array) -> None:
    """Sum over the pack's points, for three of its pieces at a time."""
    zero = complex(spread(sums, 0.0), 0.0)
    for piece in range(0, pieces, 3):
        a = b = c = zero
        for term in range(CHANNELS * points):
            value = load_complex(sums, (row, term, 0))
            a += load(pack.values, (piece, term, 0)) * value
            b += load(pack.values, (piece + 1, term, 0)) * value
            c += load(pack.values, (piece + 2, term, 0)) * value
        store(found, (piece, 0), a)
        store(found, (piece + 1, 0), b)
        store(found, (piece + 2, 0), c)


@inline
def _row_values(tables: _Tables, rows: Selection, points: int) -> tuple[Array, Array]:
    """Tabulate the rows' signed values (pieces, points, channel), and each piece's tangents: 0 u, 1 v or 2 both."""
    values = np.empty((len(rows.pieces), points, CHANNELS), tables.values.dtype)
    channels = np.empty(len(rows.pieces), np.uint8)
    for index in range(len(rows.cells)):
        for piece in range(rows.piece_starts[index], rows.piece_starts[index + 1]):
            along_u = along_v = False
            for step in range(rows.point_starts[index + 1] - rows.point_starts[index]):
                row = tables.rows[rows.points[rows.point_starts[index] + step]] + rows.pieces[piece, 0]
                for channel in range(CHANNELS):
                    values[piece, step, channel] = tables.values[row, channel] * rows.pieces[piece, 1]
                along_u, along_v = along_u or tables.values[row, 0] != 0, along_v or tables.values[row, 1] != 0
            channels[piece] = along_v * (1 + along_u)
    return values, channels


@fast_kernel
def _sum_block(
    tables: _Tables, integrand: Integrand, transposed: bool, rows: Selection, columns: Selection, block: Array
) -> None:
    """Add the sums to `block`, which has real and imaginary parts side by side."""
    real, lanes, count = block.dtype, lane_count(block), len(columns.cells)
    most_points, most_pieces = _longest(columns.point_starts, 0, count), _longest(columns.piece_starts, 0, count) + 2
    row_points = _longest(rows.point_starts, 0, len(rows.cells))
    pack = _Pack(
        np.empty((3, lanes)),
        scratch((1, 1, lanes), real)[0, 0],
        scratch((_VECTORS * most_points, 3, lanes), real),
        scratch((most_points, 3, lanes), tables.normals.dtype),
        scratch((most_pieces, CHANNELS * most_points, lanes), real),
        np.empty((most_pieces, lanes), np.uint32),
        np.empty(lanes, np.int64),
    )
    apart, found = scratch((1, 3, lanes), real), scratch((most_pieces, 2, lanes), real)
    kernel, radial = scratch((row_points, 5, 2, lanes), real), scratch((most_points, row_points, 3, lanes), real)
    sums = scratch((_longest(rows.piece_starts, 0, len(rows.cells)), CHANNELS * most_points, 2, lanes), real)
    values, channels = _row_values(tables, rows, row_points)
    job = tables.frames, rows.points, integrand, tables.normals, transposed
    for first in range(0, count, lanes):
        points = _longest(columns.point_starts, first, min(first + lanes, count))
        pieces = _longest(columns.piece_starts, first, min(first + lanes, count))
        _fill_pack(tables, columns, first, points, pack)
        for index in range(len(rows.cells)):
            cell, low, high = rows.cells[index], rows.piece_starts[index], rows.piece_starts[index + 1]
            own = rows.point_starts[index], rows.point_starts[index + 1]
            for axis in range(3):
                centre = tables.centres[cell, axis]
                for lane in range(lanes):
                    apart[0, axis, lane] = centre - pack.centres[axis, lane]
            floor = minimum(load(pack.floors, (0,)), tables.floors[cell])
            _measure(job, own, pack, points, load_vector(apart, 0, 0), floor, radial)
            for step in range(points):
                _couple(job, own, pack, step, load_vector(apart, 0, 0), radial, kernel)
                _sum_rows(values, channels, (low, high), own[1] - own[0], kernel, step, sums)
            for piece in range(high - low):
                _sum_columns(pack, pieces, points, sums, piece, found)
                row = np.uint32(rows.pieces[low + piece, 2])
                for lane in range(lanes):
                    for other in range(np.uint64(pack.sizes[lane])):
                        block[row, pack.targets[other, lane]] += found[other, 0, lane]
                        block[row, pack.targets[other, lane] + np.uint32(1)] += found[other, 1, lane]
