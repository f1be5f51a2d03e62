import itertools
from math import factorial

import pytest

from mom.quadrature.gauss import triangle_rule
from mom.quadrature.touching import EDGE, SELF, VERTEX, Degrees, touching_rule


def moment(sides, i, j):
    return factorial(i) * factorial(j) / factorial(i + j + 2) if sides == 3 else 1 / ((i + 1) * (j + 1))


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 6, 9, 20])
def test_triangle_rules_are_exact(degree):
    u, v, weights = triangle_rule(degree)
    for i, j in itertools.product(range(degree + 1), repeat=2):
        if i + j <= degree:
            assert weights @ (u**i * v**j) == pytest.approx(moment(3, i, j), rel=1e-13)


@pytest.mark.parametrize(
    ("contact", "test", "source"),
    [(SELF, 3, 3), (SELF, 4, 4), *itertools.product((VERTEX, EDGE), (3, 4), (3, 4))],
)
def test_touching_rules_cover_each_pair_of_points_once(contact, test, source):
    a, b, c, d, weights = touching_rule(contact, test, source, Degrees(11, 9, 7))
    for i, j, m, n in itertools.product(range(3), range(2), range(2), range(3)):
        exact = moment(test, i, j) * moment(source, m, n)
        assert weights @ (a**i * b**j * c**m * d**n) == pytest.approx(exact, rel=1e-13)
