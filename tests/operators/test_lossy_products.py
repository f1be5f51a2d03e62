"""Whole operators in lossy media. They are in double precision only, since each precision compiles its own kernels."""

import functools

import numpy as np
import pytest

from mom.basis.space import build_scalar_space, build_space
from mom.basis.symmetry import CellImages
from mom.errors import InputError
from mom.fmm.form import Form
from mom.fmm.plane_waves import PlaneWaveLevel
from mom.fmm.skeletons import SkeletonLevel
from mom.fmm.sums import PointSums
from mom.fmm.top import Top
from mom.fmm.tree import build_tree
from mom.fmm.tuning import tunings_for
from mom.kernels.equation import Equation
from mom.mesh import shapes
from mom.mesh.measures import measure
from mom.mesh.mirrors import find_mirrors
from mom.mesh.repair.build import build_mesh
from mom.operators.dense import dense_matrix
from mom.operators.fast import fast_operator
from mom.operators.samples import Samples
from mom.singular.degrees import own_extras
from mom.singular.method import Request
from support.bodies import difference

DOUBLE = np.dtype(complex)
FAINT, LOSSY, CONDUCTING, PLASMONIC = 6.3 - 0.003j, 6 - 1.5j, 4.5 - 4.5j, 0.1 - 6.3j


def graded_strip():
    points, blocks = shapes.plate(2, 0.5, 0.1, quads=True)
    return (points + np.array([1, 0.25, 0])) ** 2 * [0.3, 1, 1], blocks


BODIES = {"rod": shapes.box(4, 0.15, 0.15, 0.15, True), "graded strip": graded_strip()}


def ignore(fraction):
    pass


def request_for(name, k, tolerance, scalar=False):
    mesh = build_mesh(*BODIES[name])
    space = (build_scalar_space if scalar else build_space)(mesh, measure(mesh), np.ones((len(mesh.cells), 2), int))
    magnetic = 0.4 * mesh.solid * np.exp(1j * abs(space.measures.centres[:, 0]))
    equation = Equation(k, 0j, k, magnetic) if scalar else Equation(k, k, -1 / k, magnetic)
    return Request(space, equation, tolerance, DOUBLE, own_extras(space, k, tolerance))


@functools.cache
def exact_matrix(name, k, scalar):
    return dense_matrix(request_for(name, k, 1e-7, scalar), ignore)[0]


def test_the_matrix_is_linear_in_complex_magnetic_weights():
    request = request_for("rod", LOSSY, 1e-3)
    weights = request.equation.magnetic_weights
    first, turned = (
        dense_matrix(request._replace(equation=Equation(LOSSY, 0j, 0j, factor * weights)), ignore)[0]
        for factor in (1, 2j)
    )
    assert difference(turned, 2j * first) < 1e-13


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize(
    "name, k, form, level",
    [
        ("rod", FAINT, "dyadic", PlaneWaveLevel),
        ("rod", CONDUCTING, "dyadic", PlaneWaveLevel),
        ("rod", PLASMONIC, "dyadic", PlaneWaveLevel),
        ("rod", LOSSY, "scalar", PlaneWaveLevel),
        ("graded strip", CONDUCTING, "potential", SkeletonLevel),
    ],
)
def test_the_fast_product_meets_the_tolerance(name, k, form, level, tolerance):
    request = request_for(name, k, tolerance, form == "scalar")
    space, measures = request.space, request.space.measures
    mirrors = find_mirrors(space.mesh, measures.centres, measures.areas, 1e-9 * measures.radii)
    request = request._replace(extras=mirrors.orbit_maximum(request.extras))
    samples, images = Samples(space, request.extras), CellImages(space, mirrors)
    operator = fast_operator(request, samples, images, tunings_for(tolerance)[0], form == "dyadic", False, ignore)
    vectors = np.random.default_rng(0).normal(size=(3, 2 * space.unknowns)).view(complex)
    assert difference(operator(vectors), vectors @ exact_matrix(name, k, form == "scalar").T) < tolerance
    assert level in {type(each) for each in operator.sums.levels}


def sums_and_error(k, length, smallest, tolerance, top):
    """Sum the fields of charges along a strip, and compare some with the formula. No point feels its own charge."""
    rng = np.random.default_rng(0)
    tree = build_tree(rng.uniform(0, 1, (1500, 3)) * [length, 0.5, 0.2], 0.5, smallest, 0)
    sums = PointSums(tree, Form(k, False, False, True), tunings_for(tolerance)[0], np.dtype(float), top)
    sources, rows = rng.normal(size=(4, 2, 1500)), np.arange(0, 1500, 10)
    sources[..., rows] = 0
    distances = np.maximum(np.linalg.norm(tree.points[:, rows, None] - tree.points[:, None], axis=0), 0.01)
    expected = np.exp(-1j * k * distances) / (4 * np.pi * distances) @ ([1, 1j] @ sources[3])
    return sums, difference([1, 1j] @ sums.fields(sources, np.full(1500, 1e-4))[3][:, rows], expected)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
@pytest.mark.parametrize("k", [FAINT, LOSSY])
def test_fields_pass_through_plane_waves_and_skeletons_of_several_levels(k, tolerance):
    sums, error = sums_and_error(k, 7, 0.125, tolerance, Top(0))
    assert error < tolerance
    assert {type(level) for level in sums.levels[:2]} == {PlaneWaveLevel}
    assert type(sums.levels[-1]) is SkeletonLevel


def test_windows_hold_with_loss():
    k = 6.3 - 0.1j
    sums, error = sums_and_error(k, 60, 1, 1e-4, Top(6, tunings_for(1e-4)[0].windows(k, 1.0)[2]))
    assert error < 1e-4
    assert sums.levels[0].translation.share < 0.7


@pytest.mark.parametrize("k", [CONDUCTING, PLASMONIC])
def test_a_body_of_a_thousand_skin_depths_uses_only_small_boxes(k):
    sums, error = sums_and_error(k, 200, 0.5, 1e-5, Top(0))
    assert error < 1e-5
    assert -k.imag * sums.levels[0].boxes.side < 5


def test_the_sums_refuse_gain():
    with pytest.raises(InputError, match="not gain"):
        sums_and_error(6 + 0.01j, 1, 0.5, 1e-3, None)
