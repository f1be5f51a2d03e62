import mpmath
import numpy as np
import pytest

from mom.errors import InputError
from mom.quadrature.gauss import gauss_legendre
from mom.singular import bilinear_moment

SIGNS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
SKEWED = np.array([(-2, -1, 0.3), (2.5, -1.5, -0.2), (1.5, 1, 0.6), (-1, 2, -0.4)])


def saddle(twist):
    return np.array([(3 * p, 2 * q, twist * p * q) for p, q in SIGNS])


def by_graded_gauss(corners, p, q, h, power, m, n):
    """Plain Gauss on panels that halve towards the foot, with no closed form."""
    nodes, weights = gauss_legendre(20)

    def rule(centre):
        cuts = np.unique(
            np.clip(np.r_[-9, 9, 0, np.outer([-1, 1], 2.0 ** np.arange(-26, 3)).ravel()], -1 - centre, 1 - centre)
        )
        return (cuts[:-1, None] + np.outer(np.diff(cuts), nodes)).ravel(), np.outer(np.diff(cuts), weights).ravel()

    (u, weights_u), (v, weights_v) = rule(p), rule(q)
    twist = SIGNS.prod(axis=1) @ corners / 4
    along_p, along_q = SIGNS.T @ corners / 4 + np.outer([q, p], twist)
    normal = np.cross(along_p, along_q)
    lift = h * normal / np.linalg.norm(normal)
    squares = sum(
        (a * u[:, None] + (b + c * u[:, None]) * v - d) ** 2
        for a, b, c, d in zip(along_p, along_q, twist, lift, strict=True)
    )
    return (weights_u * u**m) @ squares ** (-power / 2) @ (weights_v * v**n)


@pytest.mark.parametrize("p, q", [(0.3, -0.6), (1, 0.2), (-1, 1), (1.4, 0.1), (-0.2, 1 + 1e-6), (2.5, -1.7)])
def test_feet_inside_on_the_boundary_and_outside(p, q):
    for h, power, m, n in [
        (1e-5, 3, 0, 0),
        (-0.02, 3, 1, 2),
        (0, 3, 2, 2),
        (0, 1, 4, 0),
        (1e-4, 1, 6, 6),
        (30, 3, 8, 2),
    ]:
        expected = by_graded_gauss(SKEWED, p, q, h, power, m, n)
        assert bilinear_moment(SKEWED, p, q, h, power, m, n) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("h", [1.0, 1e-3, 1e-9, 1e-19])
@pytest.mark.parametrize("p, q", [(0.25, 0.25), (1, -1), (0.5, 1 - 1e-9), (1 + 1e-9, 0)])
def test_solid_angle_of_a_rectangle(p, q, h):
    with mpmath.workdps(60):
        corners = [(3 * (a - mpmath.mpf(p)), 2 * (b - mpmath.mpf(q)), a * b) for a, b in SIGNS.tolist()]
        angle = sum(sign * mpmath.atan(x * y / (h * mpmath.norm([x, y, h]))) for x, y, sign in corners)
    assert bilinear_moment(saddle(0), p, q, h, 3, 0, 0) == pytest.approx(float(angle) / (6 * h), rel=1e-13, abs=0)


def test_against_asvestas_table_3_1():
    for h, printed in [(1, 0.651423052393166), (1e-5, 1.03557217173131), (1e-19, 1.03557656133182)]:
        assert h * bilinear_moment(saddle(1), 0.25, 0.25, h, 3, 0, 0) == pytest.approx(printed, rel=2e-14, abs=0)


@pytest.mark.parametrize("size", [1e-20, 1e20])
def test_moments_scale_with_the_patch(size):
    expected = bilinear_moment(SKEWED, 0.1, 0.2, 0.01, 3, 1, 1) / size**3
    assert bilinear_moment(SKEWED * size, 0.1, 0.2, 0.01 * size, 3, 1, 1) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ((SKEWED[:3], 0, 0, 1, 3, 0, 0), "four points"),
        (([[0, 0], [1]], 0, 0, 1, 3, 0, 0), "four points"),
        ((SKEWED * np.nan, 0, 0, 1, 3, 0, 0), "finite"),
        ((SKEWED * 0, 0, 0, 1, 3, 0, 0), "no normal"),
        ((SKEWED, np.inf, 0, 1, 3, 0, 0), "argument p"),
        ((SKEWED, 0, 0, "1", 3, 0, 0), "argument h"),
        ((SKEWED, 0, 0, 1e-80, 3, 0, 0), "height"),
        ((SKEWED, 0, 0, 1, 2, 0, 0), "1 or 3"),
        ((SKEWED, 0, 0, 1, 3, -1, 0), "argument m"),
        ((SKEWED, 0, 0, 1, 3, 0, 1.5), "argument n"),
        ((SKEWED, 0, 1, 0, 3, 1, 0), "diverge"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        bilinear_moment(*arguments)
