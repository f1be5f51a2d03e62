"""The compressed LU against the dense one."""

import numpy as np
import pytest
from scipy.sparse import eye_array

import mom
from mom.jobs.driver import Job
from mom.linalg import clusters
from mom.linalg.blocks import Supports
from mom.linalg.compressed import Elimination
from mom.linalg.folded import compressed_inverse
from mom.linalg.parities import Parities, Parity
from mom.mesh import shapes
from mom.mesh.repair.build import build_mesh
from mom.planning.settings import check_settings
from mom.solvers.compressed import CompressedLU
from support.bodies import LOOK, difference, hertz, joined, lopsided, moved, open_box, sphere


@pytest.fixture(autouse=True)
def many_levels(monkeypatch):
    monkeypatch.setattr(clusters, "_LEAF_UNKNOWNS", 100)


class Points:
    """A second-kind equation on points of a circle, which counts the entries that are asked for."""

    symmetric, dtype = False, np.dtype(complex)

    def __init__(self, count):
        angles = np.arange(count) * 2 * np.pi / count
        self.places, self.asked = np.c_[np.cos(angles), np.sin(angles), 0 * angles], 0
        self.supports = Supports(self.places, np.full(count, np.pi / count), self.places)

    def block(self, rows, columns, transposed=False):
        if transposed:
            return np.ascontiguousarray(self.block(columns, rows).T)
        self.asked += len(rows) * len(columns)
        distances = np.linalg.norm(self.places[rows, None] - self.places[columns], axis=2)
        weights = (2 + self.places[columns, 0]) / len(self.places)
        return np.where(distances > 0, np.exp(-9j * distances) / np.maximum(distances, 1e-9) * weights, 3)


def inverse_of(matrix, error):
    count, ignore = len(matrix.places), lambda fraction: None
    parities = Parities(np.arange(count), [Parity(*3 * [eye_array(count, format="csc")])])
    elimination = Elimination(matrix, matrix.supports, np.ones(count), parities.free, error, ignore)
    return compressed_inverse(matrix, parities, elimination, ignore), elimination


def test_the_error_follows_the_one_asked_for_on_a_matrix_that_knows_no_mesh():
    matrix, sides = Points(1500), np.random.default_rng(0).normal(size=(3, 3000)).view(complex)
    exact, left = np.linalg.solve(matrix.block(*2 * [np.arange(1500)]), sides.T).T, []
    for error in (1e-2, 1e-4, 1e-6, 1e-8):
        inverse, elimination = inverse_of(matrix, error)
        assert difference(inverse(sides), exact) < error
        left.append(len(elimination.remaining))
    assert (np.diff(left) > 0).all() and left[-1] < 500


def test_most_entries_are_never_asked_for():
    matrix = Points(6000)
    inverse_of(matrix, 1e-3)
    assert matrix.asked < 0.15 * 6000**2


def test_a_sample_that_is_too_small_is_found_out_and_grows(monkeypatch):
    monkeypatch.setattr(clusters, "_FAR_SAMPLES", 0.08)
    matrix, sides = Points(1500), np.ones((1, 1500), complex)
    product = inverse_of(matrix, 1e-5)[0](sides) @ matrix.block(*2 * [np.arange(1500)]).T
    assert difference(product, sides) < 1e-3


FIN = moved(shapes.plate(0.6, 0.6, 0.3, True), (0, 0.7, 0.3))
BODIES = {
    "open": open_box(0.9, 1.8, 0.3),
    "closed": lopsided(),
    "joined": joined(shapes.box(0.6, 0.8, 0.6, 0.3, True), FIN),
}


@pytest.mark.parametrize(
    ("name", "tolerance"), [("open", 1e-2), ("open", 1e-4), ("closed", 1e-3), ("joined", 1e-6), ("joined", 1e-9)]
)
def test_it_meets_any_tolerance(name, tolerance):
    mesh, options = build_mesh(*BODIES[name]), {"order": 2, "tolerance": tolerance, "symmetry": "none", **LOOK}
    compressed, dense = (mom.solve(mesh, hertz(7), solver=solver, **options) for solver in ("compressed", "lu"))
    assert compressed.converged.all() and compressed.iterations.max() <= 2 - 2 * np.log10(tolerance)
    assert difference(compressed.far_field, dense.far_field) < 3 * tolerance


@pytest.mark.parametrize("physics", [{}, {"physics": "sound-soft", "speed": 299792458.0}])
def test_it_preconditions_the_fmm(monkeypatch, physics):
    monkeypatch.setattr("mom.solvers.compressed._FEWEST_FOR_FMM", 0)
    options = {"order": 2, "monostatic": True, "incidence": (70, "0:180:6"), **physics}
    compressed, dense = (mom.solve(sphere(0.3), hertz(6), solver=solver, **options) for solver in ("compressed", "lu"))
    assert compressed.fmm_error[0] < 1e-3 and compressed.iterations.max() <= 6
    assert difference(compressed.monostatic_far_field, dense.monostatic_far_field) < 2e-3


def test_factors_in_single_precision_serve_slivers_that_need_double():
    points, cells = shapes.plate(1, 1, 0.1, True)
    points[:, :2] = np.sign(points[:, :2]) * (0.5 - 0.5 * (1 - 2 * abs(points[:, :2])) ** [5, 1])
    mesh, options = build_mesh(points, cells), {"order": 2, "symmetry": "none", **LOOK}
    problem = Job(mesh, (hertz(7),), check_settings(**options)).plan(hertz(7)).problem
    compressed, dense = (mom.solve(mesh, hertz(7), solver=solver, **options) for solver in ("compressed", "lu"))
    assert (problem.itemsize, problem.rough_itemsize) == (16, 8)
    assert compressed.iterations.max() <= 4 and difference(compressed.far_field, dense.far_field) < 2e-3


def test_it_preconditions_the_projected_system_at_low_frequency():
    mesh = build_mesh(*lopsided())
    compressed, dense = (
        mom.solve(mesh, hertz(1e-4), solver=solver, order=2, **LOOK) for solver in ("compressed", "lu")
    )
    assert compressed.converged.all() and compressed.iterations.max() < 30
    assert difference(compressed.far_field, dense.far_field) < 3e-3


def test_factors_whose_rounding_stalls_gmres_are_made_again_in_double_precision(monkeypatch):
    """It takes a large mesh of slivers for the rounding to matter, so here noise stands in for it."""
    made, random = [], np.random.default_rng(0)

    def noisy(self, matrix, advance, set_up=CompressedLU.set_up):
        set_up(self, matrix, advance)
        made.append(self.problem.rough_itemsize)
        if made[-1] == 8:
            self.inverse = lambda vectors, own=self.inverse: own(vectors) * (1 + random.normal(size=vectors.shape))

    mesh, options = build_mesh(*lopsided()), {"order": 2, "tolerance": 1e-6, **LOOK}
    monkeypatch.setattr(CompressedLU, "set_up", noisy)
    mended, dense = (mom.solve(mesh, hertz(7), solver=solver, **options) for solver in ("compressed", "lu"))
    assert made == [8, 16] and mended.converged.all() and mended.iterations.max() < 30
    assert difference(mended.far_field, dense.far_field) < 1e-5
