import cmath
import math

import pytest

from mom.errors import InputError
from mom.singular import rectangle_potential
from support.rectangles import corner_potential


@pytest.mark.parametrize("aspect", [1, 0.9, 1e-2, 1e-6, 1e-10, 1e7])
def test_fourteen_digits_at_any_aspect(aspect):
    a, b = 0.15 / max(aspect, 1), 0.15 * min(aspect, 1)
    for i, j in [(0, 0), (1, 0), (2, 3), (9, 4), (0, 24)]:
        expected = corner_potential(a, b, 2 * math.pi, i, j)
        assert rectangle_potential(a, b, 2 * math.pi, i, j) == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_very_thin_rectangle_is_a_line():
    a, b, k = 0.1, 1e-10, 2 * math.pi
    line = (cmath.exp(-1j * k * a) * (1 + 1j * k * a) - 1) / k**2  # ∫ x exp(−jkx) dx
    assert rectangle_potential(a, b, k, 2, 3) == pytest.approx(line * b**4 / 4, rel=1e-14, abs=0)


def test_the_static_square():
    assert rectangle_potential(2, 2, 0) == pytest.approx(4 * math.asinh(1), rel=1e-15, abs=0)


@pytest.mark.parametrize("a, b, k", [(1, 0.7, 12), (2, 1e-7, 7), (0.3, 1, 5 - 2j), (1, 0.24, 6.3)])
def test_large_and_complex_wavenumbers(a, b, k):
    assert rectangle_potential(a, b, k, 1, 2) == pytest.approx(corner_potential(a, b, k, 1, 2), rel=5e-14, abs=0)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ((0, 1, 1), "positive"),
        ((-1, -1, 1), "positive"),
        ((1, math.nan, 1), "argument b"),
        ((1, 1, math.inf), "wavenumber"),
        ((1, 1, "1"), "wavenumber"),
        ((1, 1, 1e6), "wavenumber"),
        ((1, 1, 1, -1), "argument i"),
        ((1, 1, 1, 0, 0.5), "argument j"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        rectangle_potential(*arguments)
