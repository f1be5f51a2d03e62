"""Convert between the points of a leaf and Chebyshev series on its cube. Each SIMD lane works on one point."""

from mom.fmm.form import add_total, spread_complex
from mom.kernels.layout import CHARGE, CURL, FIELDS, SOURCES
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import add_to, lane_count, load, load_complex, scratch, spread, store


@inline
def _tabulate(points: Array, centre: Array, half: float, start: int, count: int, table: Array) -> None:
    """Fill table[axis, degree] with the Chebyshev polynomials and, as imaginary parts, their derivatives."""
    for axis in range(3):
        for lane in range(table.shape[3]):
            table[axis, 1, 0, lane] = (points[axis, start + min(lane, count - 1)] - centre[axis]) / half
        x = load(table, (axis, 1, 0, 0))
        before, value = complex(spread(table, 1.0), 0.0), complex(x, 1 / half)
        store(table, (axis, 0, 0), before)
        for degree in range(1, table.shape[1]):
            store(table, (axis, degree, 0), value)
            step = complex(spread(table, 0.0), load(table, (axis, degree, 0, 0)) * (2 / half))
            before, value = value, 2.0 * x * value - before + step


@fast_kernel
def add_moments(
    points: Array,
    centres: Array,
    spans: Array,
    half: float,
    terms: Array,
    leaves: Array,
    moments: Array,
    sources: Array,
) -> None:
    lanes, rows, first_row = lane_count(sources), moments.shape[1], SOURCES - moments.shape[1]
    table = scratch((3, terms[-1, 0] + 1, 2, lanes), sources.dtype)
    strengths, sums = scratch((rows, 2, lanes), sources.dtype), scratch((len(terms), rows, 2, lanes), sources.dtype)
    for slot in range(len(leaves)):
        box = leaves[slot]
        for start in range(spans[box, 0], spans[box, 1], lanes):
            count = min(lanes, spans[box, 1] - start)
            _tabulate(points, centres[box], half, start, count, table)
            for row in range(rows):
                for lane in range(lanes):
                    for part in range(2):
                        strengths[row, part, lane] = sources[first_row + row, part, start + lane] if lane < count else 0
            for term in range(len(terms)):
                i, j, k = terms[term, 0], terms[term, 1], terms[term, 2]
                value = load(table, (0, i, 0, 0)) * load(table, (1, j, 0, 0)) * load(table, (2, k, 0, 0))
                for row in range(rows):
                    add_to(sums, (term, row, 0), value * load_complex(strengths, (row, 0)))
        own = moments[slot]
        for term in range(len(terms)):
            for row in range(rows):
                add_total(own, row, term, load_complex(sums, (term, row, 0)))
                store(sums, (term, row, 0), complex(spread(sums, 0.0), 0.0))


@fast_kernel
def add_series(
    points: Array, centres: Array, spans: Array, half: float, terms: Array, leaves: Array, series: Array, fields: Array
) -> None:
    lanes = lane_count(fields)
    table, found = scratch((3, terms[-1, 0] + 1, 2, lanes), fields.dtype), scratch((FIELDS, 2, lanes), fields.dtype)
    for slot in range(len(leaves)):
        box, own = leaves[slot], series[slot]
        for start in range(spans[box, 0], spans[box, 1], lanes):
            count = min(lanes, spans[box, 1] - start)
            _tabulate(points, centres[box], half, start, count, table)
            a_x = a_y = a_z = potential = h_x = h_y = h_z = complex(spread(fields, 0.0), 0.0)
            for term in range(len(terms)):
                i, j, k = terms[term, 0], terms[term, 1], terms[term, 2]
                x, y, z = load(table, (0, i, 0, 0)), load(table, (1, j, 0, 0)), load(table, (2, k, 0, 0))
                value, by_x = x * y * z, load(table, (0, i, 1, 0)) * y * z
                by_y, by_z = x * z * load(table, (1, j, 1, 0)), x * y * load(table, (2, k, 1, 0))
                if len(own) == 1:
                    charge = spread_complex(own, 0, term)
                    potential += value * charge
                    h_x, h_y, h_z = h_x - by_x * charge, h_y - by_y * charge, h_z - by_z * charge
                    continue
                c_x, c_y, c_z = spread_complex(own, 0, term), spread_complex(own, 1, term), spread_complex(own, 2, term)
                a_x, a_y, a_z = a_x + value * c_x, a_y + value * c_y, a_z + value * c_z
                potential += value * spread_complex(own, CHARGE, term)
                h_x, h_y = h_x + by_y * c_z - by_z * c_y, h_y + by_z * c_x - by_x * c_z
                h_z = h_z + by_x * c_y - by_y * c_x
            store(found, (CHARGE, 0), potential)
            for axis in range(3):
                store(found, (axis, 0), (a_x, a_y, a_z)[axis])
                store(found, (CURL + axis, 0), (h_x, h_y, h_z)[axis])
            for row in range(FIELDS):
                for part in range(2):
                    for lane in range(count):
                        fields[row, part, start + lane] += found[row, part, lane]
