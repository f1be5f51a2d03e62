import dataclasses

import numpy as np
import pytest
from scipy.spatial import KDTree

from mom import solve_section
from mom.errors import InputError
from mom.mesh.vectors import turning
from mom.section.crossings import distance_to_side, find_crossing, lengths
from mom.section.curves import fit_curves
from mom.section.read import make_contour

L_SHAPE = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], float)


def fit(points, corner_angle=None):
    (curve,) = fit_curves(make_contour(points), corner_angle)
    return curve


def along(curve, derivative=0, count=1500):
    return curve.at(curve.length * np.arange(count) / count, derivative)


def curvature(curve):
    return turning(along(curve, 1), along(curve, 2)) / lengths(along(curve, 1)) ** 3


def ellipse(count, a=1.0, jitter=0.0):
    angles = 2 * np.pi / count * (np.arange(count) + np.random.default_rng(0).uniform(-jitter, jitter, count))
    return np.c_[a * np.cos(angles), np.sin(angles)]


def off_ellipse(curve, a=1.0):
    x, y = along(curve).T
    return abs(np.hypot(x / a, y) - 1).max()


def naca(count, thickness=0.12, blunt=False):
    x = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    y = (
        5
        * thickness
        * (0.2969 * np.sqrt(x) + np.polyval([-0.1015 if blunt else -0.1036, 0.2843, -0.3516, -0.126, 0], x))
    )
    return np.r_[np.c_[x, y][::-1], np.c_[x, -y][1:]]


def with_points_on_sides(corners, extra):
    ends = np.roll(corners, -1, axis=0)
    return np.concatenate([np.linspace(a, b, extra + 2)[:-1] for a, b in zip(corners, ends, strict=True)])


@pytest.mark.parametrize(
    ("count", "a", "jitter"), [(1200, 1, 0), (100, 1, 0.4), (100, 2, 0), (1200, 5, 0), (400, 2, 0.4)]
)
def test_exact_points_give_the_exact_curve(count, a, jitter):
    curve = fit(ellipse(count, a, jitter), None)
    assert not len(curve.corners) and not len(curve.turns) and not curve.warnings
    assert off_ellipse(curve, a) < 1e-12
    assert abs(lengths(along(curve, 1)) - 1).max() < 1e-9
    assert curvature(curve).max() == pytest.approx(a, rel=1e-3)


@pytest.mark.parametrize("extra", [0, 1, 30])
@pytest.mark.parametrize(
    "corners",
    [
        L_SHAPE,
        L_SHAPE @ [[0.6, 0.8], [-0.8, 0.6]] * np.pi,
        L_SHAPE[[0, 1, 5]],
        np.array([[0, 0], [1, 0], [1, 1], [0, 1]]),
        np.array([[0, 0], [1, 0], [1, 1e-4], [0, 1e-4]]),
        np.array([[0, 0], [4, 0], [4, 1], [2, 1.1], [0, 1]]),
    ],
)
def test_polygons_stay_polygons(corners, extra):
    curve = fit(with_points_on_sides(corners, extra))
    assert curve.corners[0] == 0 and not curve.warnings
    np.testing.assert_allclose(curve.at(curve.corners), corners, atol=1e-14)
    assert curve.length == pytest.approx(lengths(corners - np.roll(corners, 1, axis=0)).sum(), rel=1e-14)
    assert curve.turns.sum() == pytest.approx(2 * np.pi)
    assert not along(curve, 2).any()


def test_turns_are_signed():
    np.testing.assert_allclose(np.degrees(fit(L_SHAPE).turns), [90, 90, 90, -90, 90, 90])


@pytest.mark.parametrize(
    ("count", "extra", "decimals", "bound"),
    [(5, 0, 17, 1e-13), (20, 0, 17, 1e-13), (9, 12, 17, 1e-13), (20, 0, 4, 1e-4), (150, 0, 4, 1e-4), (20, 1, 6, 1e-6)],
)
@pytest.mark.parametrize("half_height", [0, 0.7])
def test_rounded_rectangles_do_not_bulge(count, extra, decimals, bound, half_height):
    centres, quarter, parts = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [2, half_height], np.pi / 2, []
    for n in range(4):
        angles = quarter * (n + np.linspace(0, 1, count))
        parts.append(centres[n] + np.c_[np.cos(angles), np.sin(angles)])
        parts.append(np.linspace(parts[-1][-1], parts[-1][-1] + centres[(n + 1) % 4] - centres[n], extra + 2)[1:])
    curve = fit(np.concatenate(parts).round(decimals))
    assert abs(lengths(np.maximum(abs(along(curve)) - centres[0], 0)) - 1).max() < bound
    assert abs(curve.turns).max() < 100 * bound


@pytest.mark.parametrize(
    ("count", "decimals", "thickness", "blunt", "bound"),
    [(16, 4, 0.12, False, 1e-3), (16, 6, 0.06, True, 1e-3), (31, 5, 0.12, True, 1e-4), (100, 4, 0.12, False, 1e-4)],
)
def test_aerofoils(count, decimals, thickness, blunt, bound):
    curve = fit(naca(count, thickness, blunt).round(decimals))
    assert len(curve.corners) == 1 + blunt and curve.at(curve.corners)[:, 0].min() > 0.999
    assert curvature(curve).min() > -0.2
    assert abs(lengths(along(curve, 1)) - 1).max() < 0.03
    exact, points = naca(2000, thickness, blunt), along(curve)
    near = np.pad(KDTree(exact).query(points, 3)[1], ((0, 0), (0, 1)))  # and the trailing edge
    assert distance_to_side(points[:, None], exact[near], exact[near - 1]).min(axis=1).max() < bound


@pytest.mark.parametrize(("count", "decimals", "scale"), [(1200, 3, 1), (5000, 3, 1), (1200, 5, 1), (1200, 6, np.pi)])
def test_rounding_does_not_roughen_the_curve(count, decimals, scale):
    curve = fit(ellipse(count).round(decimals) * scale)
    assert not len(curve.corners) and bool(curve.warnings) == (decimals == 3)
    assert abs(lengths(along(curve)) / scale - 1).max() < 0.5 * 10.0**-decimals
    assert abs(curvature(curve) * scale - 1).max() < 0.02


def test_corners_among_crowded_rounded_points():
    turned = L_SHAPE @ [[np.cos(0.4), np.sin(0.4)], [-np.sin(0.4), np.cos(0.4)]]
    curve = fit(with_points_on_sides(turned, 300).round(3))
    np.testing.assert_allclose(curve.at(curve.corners), turned, atol=1e-3)


def test_doubtful_corners_are_reported_and_can_be_forced():
    octagon, circle = fit(ellipse(8)), fit(ellipse(12))
    assert len(octagon.corners) == 8 and "for corners" in octagon.warnings[0]
    assert off_ellipse(circle) < 1e-13 and "smooth curve" in circle.warnings[0]
    octagon, circle = fit(ellipse(8), 50), fit(ellipse(12), 0)
    assert off_ellipse(octagon) < 1e-13 and not octagon.warnings
    assert circle.length == pytest.approx(24 * np.sin(np.pi / 12)) and not circle.warnings
    for angle in (-1, 200, np.nan, "30"):
        with pytest.raises(InputError, match="corner angle"):
            solve_section(make_contour(ellipse(8)), 3e8, corner_angle=angle)


def test_curved_cells_have_no_corners_inside():
    contour = dataclasses.replace(make_contour(ellipse(8)), inner=(np.arange(8) % 2 == 1,))
    assert off_ellipse(fit_curves(contour)[0]) < 1e-13


def test_a_lens_keeps_its_shallow_corners():
    angles = np.linspace(0.05, np.pi - 0.05, 40)[:-1]
    arc = np.c_[np.cos(angles), np.sin(angles) - np.sin(0.05)]
    np.testing.assert_allclose(fit(np.r_[arc, -arc]).turns, [0.1, 0.1], atol=1e-10)


@pytest.mark.parametrize("blunt", [False, True])
def test_offsets_from_a_corner(blunt):
    curve = fit(naca(30, blunt=blunt).round(6) + np.array([100, 50]))
    gaps = np.diff(np.r_[curve.corners, curve.length])
    for corner, start in enumerate(curve.corners):
        offsets = np.array([-0.99, -0.3, 0.2, 0.99]) * gaps[[corner - 1, corner - 1, corner, corner]]
        for derivative in range(3):
            expected = curve.at(start + offsets, derivative) - (derivative == 0) * curve.at(np.array([start]))
            np.testing.assert_allclose(curve.from_corner(corner, offsets, derivative), expected, atol=1e-9)
        tiny = np.array([-1e-14, 1e-14, -1e-30, 1e-30])
        slopes = curve.from_corner(corner, tiny) / tiny[:, None]
        np.testing.assert_allclose(slopes, curve.from_corner(corner, tiny, 1), atol=1e-13)


def test_derivatives_and_period():
    curve, s = fit(ellipse(40, 2).round(5)), np.linspace(-12, 12, 50)
    np.testing.assert_allclose(curve.at(s + curve.length), curve.at(s), atol=1e-13)
    for order in (0, 1):
        slopes = (curve.at(s + 1e-5, order) - curve.at(s - 1e-5, order)) / 2e-5
        np.testing.assert_allclose(curve.at(s, order + 1), slopes, atol=1e-8)


@pytest.mark.parametrize("size", [0.01, 0.3])
def test_a_fit_gives_way_to_a_neighbour(size):
    """The triangle is outside the polygon, but cuts its circle or lies within that."""
    tip = 0.975 * np.array([np.cos(np.pi / 12), np.sin(np.pi / 12)])
    curves = fit_curves(make_contour([ellipse(12), tip + size * np.array([[0, 0], [1, 0], [1, 0.5]])]))
    assert find_crossing([along(curve) for curve in curves]) is None
    assert len(curves[0].corners) == 2 and "Kept the sides straight" in curves[0].warnings[-1]
