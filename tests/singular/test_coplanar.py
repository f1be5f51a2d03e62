import mpmath
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mom.errors import InputError
from mom.quadrature.gauss import triangle_rule
from mom.quadrature.touching import EDGE, SELF, VERTEX, Degrees, touching_rule
from mom.singular.coplanar import coplanar_reaction
from mom.singular.coplanar_radial import chebyshev_degrees, closed_moments, numerical_moments


def flat(*corners):
    return np.pad(np.array(corners, float), [(0, 0), (0, 1)])


def area(triangle):
    return np.linalg.norm(np.cross(*(triangle[1:] - triangle[0]))) / 2


TEST = flat((0, 0), (1, 0), (0.4, 0.9))
BESIDE = flat((0, 0), (1, 0), (0.6, -0.8))
OPPOSITE = flat((0, 0), (-1, 0.1), (-0.5, -0.8))


def by_rule(test, source, k, rule):
    """The reaction from a rule (u, v, u′, v′, weight) on the two reference cells."""
    r, s = (t[0] + np.c_[u, v] @ (t[1:] - t[0]) for t, u, v in [(test, *rule[:2]), (source, *rule[2:4])])
    distances = np.linalg.norm(r - s, axis=1)
    green = rule[4] * np.exp(-1j * k * distances) / (4 * np.pi * distances)
    block = np.einsum("p,ipx,jpx->ij", green, r - test[:, None], s - source[:, None], optimize=True)
    return 4 * area(test) * area(source) * green.sum(), block


def assert_same(found, expected, tolerance):
    assert abs(found[0] - expected[0]) <= tolerance * abs(expected[0])
    assert abs(found[1] - expected[1]).max() <= tolerance * abs(expected[1]).max()


def static_self(triangle):
    """The closed form (A² / 3π) Σ log(s / (s − a)) / a over the sides a, where s is half the perimeter."""
    with mpmath.workdps(60):
        corners = [mpmath.matrix(corner.tolist()) for corner in triangle]
        sides = [mpmath.norm(corners[i] - corners[i - 1]) for i in range(3)]
        s = sum(sides) / 2
        square_area = s * mpmath.fprod(s - a for a in sides)
        return square_area / (3 * mpmath.pi) * sum(mpmath.log(s / (s - a)) / a for a in sides)


@pytest.mark.parametrize("height", [1, 1e-2, 1e-5, 1e-9])
@pytest.mark.parametrize("apex", [0, 0.3, 1 - 1e-7, 2.5])
def test_static_self_terms_to_the_rounding_of_their_corners(apex, height):
    triangle, rounding = flat((0, 0), (1, 0), (apex, height)), 1e-16 / height
    assert abs(coplanar_reaction(triangle, triangle, 0, 1e-14)[0] / static_self(triangle) - 1) < 1e-14 + rounding


@pytest.mark.parametrize(("height", "tolerance"), [(1, 1e-13), (1e-2, 1e-13), (1e-5, 1e-10)])
@pytest.mark.parametrize("cut", [0.5, 2**-10])
def test_static_neighbours_are_what_the_whole_has_beyond_its_parts(cut, height, tolerance):
    whole, left, right = (flat((a, 0), (b, 0), (0.3, height)) for a, b in [(0, 1), (0, cut), (cut, 1)])
    with mpmath.workdps(60):
        expected = (static_self(whole) - static_self(left) - static_self(right)) / 2
    assert abs(coplanar_reaction(left, right, 0, 1e-14)[0] / expected - 1) < tolerance / cut**0.5


@pytest.mark.parametrize("k", [0, 1e-9, 4.0, 3 - 3j])
@pytest.mark.parametrize(("contact", "source"), [(SELF, TEST), (EDGE, BESIDE), (VERTEX, OPPOSITE)])
def test_touching_triangles_against_sauter_and_schwab(contact, source, k):
    degrees = Degrees(23, 31, 0) if contact == VERTEX else Degrees(23, 55, 5)
    expected = by_rule(TEST, source, k, touching_rule(contact, 3, 3, degrees))
    assert_same(coplanar_reaction(TEST, source, k, 1e-13), expected, 1e-12)


@pytest.mark.parametrize(("shift", "k"), [(3, 5.0), (3, 2 - 6j), (100, 1.0)])
def test_distant_triangles_against_a_product_rule(shift, k):
    source, (u, v, w) = OPPOSITE + shift * np.array([1, 0.5, 0]), triangle_rule(25)
    i, j = np.indices((len(u), len(u))).reshape(2, -1)
    expected = by_rule(TEST, source, k, np.array([u[i], v[i], u[j], v[j], w[i] * w[j]]))
    assert_same(coplanar_reaction(TEST, source, k, 1e-13), expected, 1e-12)


@pytest.mark.parametrize("k", [3.0, 2 - 1j])
def test_overlapping_triangles_add_up_over_the_parts_of_one(k):
    rng = np.random.default_rng(0)
    for source in [TEST, *(flat(*rng.uniform(-0.2, 1.2, (3, 2))) for _ in range(2))]:
        parts = [np.array([TEST[i], TEST[i - 1], [0.5, 0.3, 0]]) for i in range(3)]
        total = sum(coplanar_reaction(part, source, k)[0] for part in parts)
        assert abs(total / coplanar_reaction(TEST, source, k)[0] - 1) < 1e-12


@pytest.mark.parametrize("angle", [0, 1e-15, 1e-11, 1e-7, 1e-3])
@pytest.mark.parametrize("gap", [0, 1e-6, 0.1])
def test_nearly_parallel_sides_meet_each_tolerance(angle, gap):
    source = flat((0.2, -gap), (1.3, -gap - angle), (0.5, -0.4))
    halves = [np.array([source[i], source[:2].mean(axis=0), source[2]]) for i in range(2)]
    expected = coplanar_reaction(TEST, source, 3, 1e-15)
    assert abs(sum(coplanar_reaction(TEST, half, 3, 1e-14)[0] for half in halves) / expected[0] - 1) < 1e-13
    for tolerance in (1e-2, 1e-6, 1e-10):
        assert_same(coplanar_reaction(TEST, source, 3, tolerance), expected, tolerance)


@pytest.mark.parametrize("scale", [1e-60, 1e-3, 1e40])
def test_the_plane_the_windings_and_the_unit_do_not_matter(scale):
    turn, (scalar, block) = Rotation.from_rotvec([0.3, -1.1, 2.0]), coplanar_reaction(TEST, BESIDE, 2)
    test, source = (scale * (turn.apply(triangle) + 3) for triangle in (TEST[::-1], BESIDE[[1, 2, 0]]))
    expected = scalar * scale**3, block[::-1, [1, 2, 0]] * scale
    assert_same(coplanar_reaction(test, source, 2 / scale), expected, 1e-12)


def test_the_imaginary_part_keeps_its_digits_as_k_vanishes():
    assert coplanar_reaction(TEST, TEST, 1e-12)[0].imag == pytest.approx(
        -1e-12 * area(TEST) ** 2 / (4 * np.pi), 1e-12, 0
    )


def test_both_radial_rules_against_mpmath():
    phases = np.array([0, 1e-10, 0.3, 1.99, 2.01, 40, 1 - 1j, 9 - 9j])
    with mpmath.workdps(30):
        expected = [[complex(mpmath.hyp1f1(n + 1, n + 2, -1j * x) / (n + 1)) for x in phases] for n in range(4)]
    np.testing.assert_allclose(closed_moments(phases, 3), expected, rtol=1e-14)
    np.testing.assert_allclose(numerical_moments(phases, 3, 1e-14), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("phase", [0.01, 1, 12, 2 - 2j])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-9])
def test_the_chebyshev_bound_holds(phase, tolerance):
    (degree,) = chebyshev_degrees(np.array([abs(phase)]), tolerance, abs(np.imag(phase)))
    fit, x = np.polynomial.Chebyshev.interpolate(lambda t: np.exp(-1j * phase * t), degree, [0, 1]), np.linspace(0, 1)
    assert abs(fit(x) * np.exp(1j * phase * x) - 1).max() < tolerance


@pytest.mark.parametrize(
    ("source", "k", "tolerance", "cause"),
    [
        (BESIDE + np.array([0, 0, 1e-9]), 1, 1e-12, "not coplanar"),
        (BESIDE[:, [0, 2, 1]], 1, 1e-3, "not coplanar"),
        (flat((0, 0), (1, 1), (2, 2)), 1, 1e-3, "degenerate"),
        (np.zeros((3, 3)), 1, 1e-3, "degenerate"),
        (BESIDE[:, :2], 1, 1e-3, "three corners"),
        (BESIDE * np.nan, 1, 1e-3, "three corners"),
        ([[0, 0, 0], [1, 0]], 1, 1e-3, "three corners"),
        (BESIDE, np.inf, 1e-3, "wavenumber"),
        (BESIDE, "1", 1e-3, "wavenumber"),
        (BESIDE, 1e4, 1e-3, "too large"),
        (BESIDE, 1, 0, "tolerance"),
        (BESIDE, 1, np.nan, "tolerance"),
    ],
)
def test_bad_input_is_refused(source, k, tolerance, cause):
    with pytest.raises(InputError, match=cause):
        coplanar_reaction(TEST, source, k, tolerance)
