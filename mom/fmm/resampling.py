"""Pass patterns between boxes and their parents: interpolate and shift the phase, or the transpose of that.

Interpolation keeps a pattern's parity under φ → φ + π and under θ → π − θ. So each of the four classes of parity is
interpolated on a quarter of the sphere, which takes under half the arithmetic of `Interpolation`.
"""

from typing import NamedTuple

import numpy as np

from mom.fmm.directions import Grid, as_lanes, in_phi, in_theta
from mom.fmm.tree import Kin
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import BYTES, Lanes, aligned_zeros, lane_count, load, load_complex, scratch, spread, store

Classes = tuple[Lanes, Lanes, Lanes, Lanes]  # even in φ and even or odd in θ, then the same for odd in φ


class Resampling(NamedTuple):
    given: int  # the grids' numbers of θ, which are half their numbers of φ
    wanted: int
    columns: int  # the wanted φ below π, which are fewer in a sector
    in_phi: Array  # (strips of wanted φ, given φ, parity in φ, lanes)
    in_theta: Array  # (wanted θ, class, given θ), over half of each grid and padded to whole pairs of rows


def resamplings(coarse: Grid, fine: Grid, vector: bool, precision: np.dtype) -> tuple[Resampling, Resampling]:
    """Plan the interpolation from a coarse grid to a fine one, and its transpose.

    Either takes whole patterns, and gives only its own grid's sector, for that share of the work.
    """
    theta, phi = in_theta(coarse, fine.theta, vector), in_phi(coarse.whole, fine.whole.phi)
    up = _by_parity(theta, phi[:, fine.columns], precision)
    return up, _by_parity(theta.transpose(0, 2, 1), phi[coarse.columns].T, precision)


def _by_parity(theta: Array, phi: Array, precision: np.dtype) -> Resampling:
    (wanted, given), signs = theta.shape[1:], np.array([1, -1])[:, None, None]
    folded, columns = as_lanes(phi[:given] + signs * phi[given:], precision), phi.shape[1]
    lanes = BYTES // precision.itemsize
    strips = aligned_zeros((-(-columns // lanes), given, 2, lanes), precision)
    strips[:] = folded.reshape(2, given, -1, lanes).transpose(2, 1, 0, 3)[: len(strips)]
    classes = (theta[:, None] + signs * theta[:, None, :, ::-1]).reshape(4, wanted, given) / 4
    classes = classes[:, : (wanted + 1) // 2, : (given + 1) // 2].transpose(1, 0, 2)
    classes[:, :, given // 2 :] /= 2  # the equator is its own mirror image
    classes = np.pad(classes, [(0, len(classes) % 2), (0, 0), (0, 0)])
    return Resampling(given, wanted, columns, strips, np.ascontiguousarray(classes, precision))


@inline
def _butterfly(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Classes:
    """Turn the values at (θ, φ), (π − θ, φ), (θ, φ + π) and (π − θ, φ + π) into the classes, or back times 4."""
    return (a + b) + (c + d), (a - b) + (c - d), (a + b) - (c + d), (a - b) - (c - d)


@inline
def _add_terms(sums: Classes, left: Array, row: np.uint64, term: int, right: Classes) -> Classes:
    return (
        sums[0] + left[row, 0, term] * right[0],
        sums[1] + left[row, 1, term] * right[1],
        sums[2] + left[row, 2, term] * right[2],
        sums[3] + left[row, 3, term] * right[3],
    )


@inline
def _store_classes(array: Array, row: int, start: int, values: Classes) -> None:
    store(array, (row, 0, start), values[0])
    store(array, (row, 1, start), values[1])
    store(array, (row, 2, start), values[2])
    store(array, (row, 3, start), values[3])


@inline
def _resample(plan: Resampling, room: tuple[Array, Array, Array], pattern: Array, part: int, out: Array) -> None:
    """Resample `pattern[part]` into `out[part]`. Both must have a spare lane's worth at the end."""
    given, wanted, in_phi, in_theta = plan.given, plan.wanted, plan.in_phi, plan.in_theta
    classes, strip, quarters = room
    lanes, half, zero = lane_count(out), (given + 1) // 2, spread(out, 0.0)
    for row in range(half):
        upper, lower = 2 * given * row, 2 * given * (given - 1 - row)
        for start in range(0, given, lanes):
            a, b = load(pattern, (part, upper + start)), load(pattern, (part, lower + start))
            c, d = load(pattern, (part, upper + given + start)), load(pattern, (part, lower + given + start))
            _store_classes(classes, row, start, _butterfly(a, b, c, d))
    # Two rows at a time, so that the loads keep up with the arithmetic.
    for index in range(len(in_phi)):
        for pair in range(0, half, 2):
            this, following = np.uint64(pair), np.uint64(pair + 1)
            first = second = zero, zero, zero, zero
            for term in range(np.uint64(given)):
                even, odd = load(in_phi, (index, term, 0, 0)), load(in_phi, (index, term, 1, 0))
                first = _add_terms(first, classes, this, term, (even, even, odd, odd))
                second = _add_terms(second, classes, following, term, (even, even, odd, odd))
            _store_classes(strip, pair, 0, first)
            _store_classes(strip, pair + 1, 0, second)
        for pair in range(0, len(in_theta), 2):
            this, following = np.uint64(pair), np.uint64(pair + 1)
            first = second = zero, zero, zero, zero
            for term in range(np.uint64(half)):
                a, b = load(strip, (term, 0, 0)), load(strip, (term, 1, 0))
                c, d = load(strip, (term, 2, 0)), load(strip, (term, 3, 0))
                first = _add_terms(first, in_theta, this, term, (a, b, c, d))
                second = _add_terms(second, in_theta, following, term, (a, b, c, d))
            _store_classes(quarters, pair, index * lanes, _butterfly(*first))
            _store_classes(quarters, pair + 1, index * lanes, _butterfly(*second))
    # In order, so that the zeros that a store puts beyond a row's end are overwritten by the next row.
    for row in range(wanted):
        mirrored = 2 * row >= wanted
        for side in range(2):
            place = wanted - 1 - row if mirrored else row, 2 * side + mirrored
            first_out = (2 * row + side) * plan.columns
            for start in range(0, plan.columns, lanes):
                store(out, (part, first_out + start), load(quarters, (place[0], place[1], start)))


@fast_kernel
def pass_patterns(
    plan: Resampling, kin: Kin, shifts: Array, upward: bool, first: int, last: int, children: Array, parents: Array
) -> None:
    """Replace the patterns of the kin's parents from `first` to `last` if `upward`, or else those of their children.

    `shifts` are (octants, 2, the parents' directions), padded with zeros.
    """
    real, lanes = parents.dtype, lane_count(parents)
    starts = kin.starts
    rows, longest = plan.in_theta.shape[2] + 1, max(parents.shape[3], children.shape[3]) + lanes
    room = (
        scratch((rows, 4, -(-plan.given // lanes) * lanes), real),
        scratch((rows, 4, lanes), real),
        scratch((len(plan.in_theta), 4, len(plan.in_phi) * lanes), real),
    )
    given, found = scratch((2, longest), real), scratch((2, longest), real)
    for family in range(first, last):
        for component in range(parents.shape[1]):
            for member in range(starts[family], starts[family + 1]):
                parent, child, octant = kin.parents[family], kin.children[member], kin.octants[member]
                if upward:
                    for start in range(0, children.shape[3], lanes):
                        store(given, (start,), load_complex(children, (child, component, start)))
                else:
                    for start in range(0, parents.shape[3], lanes):
                        shift = load_complex(shifts, (octant, start))
                        store(given, (start,), shift * load_complex(parents, (parent, component, start)))
                for part in range(2):
                    _resample(plan, room, given, part, found)
                if upward:
                    for start in range(0, parents.shape[3], lanes):
                        value = load_complex(found, (start,)) * load_complex(shifts, (octant, start))
                        if member > starts[family]:
                            value += load_complex(parents, (parent, component, start))
                        store(parents, (parent, component, start), value)
                else:
                    for start in range(0, children.shape[3], lanes):
                        store(children, (child, component, start), load_complex(found, (start,)))
