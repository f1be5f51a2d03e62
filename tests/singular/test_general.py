"""The iterated methods against references that share nothing with them."""

import mpmath
import numpy as np
import pytest

from mom.mesh.maps import frames
from mom.quadrature.touching import Degrees
from mom.singular.asvestas import ASVESTAS
from mom.singular.bibby import BIBBY
from mom.singular.general import GENERAL
from mom.singular.proximity import classify
from mom.singular.sauter_schwab import sauter_schwab_blocks
from mom.singular.selection import choose_methods
from support.pair_shapes import SHAPES, SQUARE, space_of_shape, unrepaired_space
from support.pairs import TERMS, block, block_error, request_for, self_norm

STATIC = 1e-30


def between_rectangles(width, gap):
    """The mean of 1/R between two aligned rectangles 1 × width, in closed form."""

    def primitive(x, y, z):
        r = mpmath.norm([x, y, z])
        logs = sum(a * (b * b - z * z) * mpmath.log(a + r) / 2 for a, b in [(x, y), (y, x)])
        return logs - x * y * z * mpmath.atan(x * y / (z * r)) - (x * x + y * y - 2 * z * z) * r / 6

    with mpmath.workdps(120):
        width, gap, steps = mpmath.mpf(width), mpmath.mpf(gap or 1e-30), [(-1, 1), (0, -2), (1, 1)]
        return float(sum(a * b * primitive(x, y * width, gap) for x, a in steps for y, b in steps) / width**2)


@pytest.mark.parametrize("width", [1, 1e-2, 1e-5])
@pytest.mark.parametrize("gap", [0, 1e-4])
def test_static_rectangles(width, gap):
    cell = SQUARE * (1, width, 1)
    space = unrepaired_space([cell, cell[::-1] + np.array([0, 0, gap or 1])], 1)
    for method in (GENERAL, ASVESTAS) if gap else (GENERAL, ASVESTAS, BIBBY):
        value = block(request_for(space, STATIC, "scalar", 1e-10), 0, int(gap > 0), (method,))
        assert 4 * np.pi * value[0, 0].imag == pytest.approx(between_rectangles(width, gap), rel=1e-10)


@pytest.mark.parametrize("name, source", [("twisted and triangle", 0), ("box edge", 1), ("curved triangles", 1)])
@pytest.mark.parametrize("term", TERMS)
def test_against_a_fine_sauter_schwab_rule(name, source, term):
    space = space_of_shape(SHAPES[name], 2)
    request, pairs = request_for(space, 2.0, term, 1e-9), classify(space, [0], [source])
    fine = sauter_schwab_blocks(
        space, request.equation, *pairs[:2], int(pairs.contact[0]), Degrees(21, 31, 15), request.dtype
    )
    assert block_error(space, 2.0, term, 0, source, block(request, 0, source, (GENERAL,)), fine[0]) < 1e-9


def densities(space, cell, u, v):
    """(functions, points · 3) the currents per unit area."""
    frame, values = frames(space.mesh.maps[[cell]], u, v), space.elements[space.element_of[cell]].values(u, v)
    currents = values[0][..., None] * frame.along_u[0] + values[1][..., None] * frame.along_v[0]
    return (currents / np.linalg.norm(frame.area_vectors()[0], axis=1)[:, None]).reshape(len(currents), -1)


@pytest.mark.parametrize("name", ["needles", "wedge of triangles", "triangles across a gap", "tangled", "cutting"])
@pytest.mark.parametrize("term", TERMS)
def test_a_source_triangle_is_the_sum_of_its_parts(name, term):
    test, source, _ = SHAPES[name]
    charts = np.array([[(0, 0), (1, 0), (0.375, 0.625)], [(0, 0), (0.375, 0.625), (0, 1)]])
    space = unrepaired_space([test, source, *(source[0] + charts @ (source[1:] - source[0]))], 2)
    request = request_for(space, 1.0, term, 1e-7)
    u, v, _ = space.elements[space.element_of[1]].rule(3)
    summed = 0
    for part, chart in enumerate(charts, start=2):
        whole = densities(space, 1, *(np.c_[u, v] @ chart[1:]).T)
        summed += block(request, 0, part, (ASVESTAS,)) @ np.linalg.lstsq(densities(space, part, u, v).T, whole.T)[0]
    assert block_error(space, 1.0, term, 0, 1, summed, block(request, 0, 1, (GENERAL,))) < 2e-7


def test_across_a_vanishing_gap_the_magnetic_term_is_half_the_gram_matrix():
    space = unrepaired_space([SQUARE, SQUARE - np.array([0, 0, 1e-9])], 3)
    u, v, weights = space.elements[0].rule(3)
    currents = densities(space, 0, u, v)
    gram = currents * np.repeat(weights, 3) @ currents.T
    value = block(request_for(space, 1.0, "magnetic", 1e-6), 0, 1)
    assert np.linalg.norm(value + gram / 2, 2) < 1e-6 * self_norm(space, 1.0, "magnetic", 0)


@pytest.mark.parametrize("size, shift", [(1e-20, 0), (1e20, 0), (1, 2.0**10)])
@pytest.mark.parametrize("name, term, power", [("strips", "vector", 1), ("cap and square", "magnetic", 0)])
def test_blocks_do_not_depend_on_units_or_place(name, term, power, size, shift):
    cells = SHAPES[name][:2]
    plain, moved = unrepaired_space(cells, 2), unrepaired_space([cell * size + shift for cell in cells], 2)
    expected, value = (block(request_for(s, k, term, 1e-6), 0, 1) for s, k in [(plain, 1.0), (moved, 1 / size)])
    assert block_error(plain, 1.0, term, 0, 1, value / size**power, expected) < 2e-6


def test_a_batch_of_unlike_pairs_equals_the_pairs_alone():
    names = ["needles", "cap and square", "strip and square", "sheared strip", "tangled", "cutting", "triangles"]
    cells = [cell + np.array([4 * index, 0, 0]) for index, name in enumerate(names) for cell in SHAPES[name][:2]]
    space = unrepaired_space(cells, (2, 1))
    request, everyone = request_for(space, 1.0, "magnetic", 1e-4), np.arange(len(cells))
    batches = list(choose_methods(request, classify(space, everyone, everyone ^ 1), (ASVESTAS,)))
    assert len(batches) < len(cells)
    for batch in batches:
        for test, source, value in zip(*batch.pairs[:2], batch.blocks(request), strict=True):
            assert (
                block_error(space, 1.0, "magnetic", test, source, value, block(request, test, source, (GENERAL,)))
                < 2e-4
            )


@pytest.mark.parametrize(
    "method, name, order, cells",
    [
        ("gauss", "apart", 1, (0, 1)),
        ("sauter_schwab", "triangles", 1, (0, 1)),
        ("sauter_schwab", "box edge", 2, (0, 1)),
        ("coplanar", "needles", 1, (0, 0)),
        ("bibby", "strips", 2, (0, 0)),
        ("asvestas", "aligned gap", 2, (0, 1)),
        ("asvestas", "wedge of triangles", 1, (0, 1)),
        ("general", "curved gap", 2, (0, 1)),
    ],
)
def test_each_method_is_chosen_where_it_is_cheapest(method, name, order, cells):
    space = space_of_shape(SHAPES[name], order)
    (batch,) = choose_methods(request_for(space, 1.0, "magnetic", 1e-3), classify(space, cells[:1], cells[1:]))
    assert batch.method.name == method
