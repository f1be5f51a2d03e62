"""Warnings come where the field is wrong and not where it is right, and small smooth bodies meet the tolerance."""

import numpy as np
import pytest

import mom
from mom.jobs.checks import power_balance
from mom.jobs.driver import Job
from mom.mesh import shapes
from mom.mesh.patterns import grid_quads
from mom.mesh.repair.build import build_mesh
from mom.physics.conductor import Conductor
from mom.planning import interior
from mom.planning.doubts import faceting_error
from mom.planning.orders import choose_orders
from mom.planning.settings import check_settings
from support.bodies import INCIDENCE, LOOK, OBSERVE, difference, hertz, mie_error, moved, sphere, torus

RESONANCE = 2.7437  # the unit sphere's first


def plan_of(mesh, k, **options):
    return Job(mesh, (hertz(k),), check_settings(**options)).plan(hertz(k))


def tube(radius=0.01, length=0.48, around=6, along=12):
    angle, z = np.meshgrid(2 * np.pi * np.arange(around) / around, np.linspace(0, length, along + 1))
    points = np.r_[
        np.c_[radius * np.cos(angle.ravel()), radius * np.sin(angle.ravel()), z.ravel()], [(0, 0, 0), (0, 0, length)]
    ]
    index = np.arange(z.size).reshape(z.shape)[:, [*range(around), 0]]
    caps = [np.c_[index[end, :-1], index[end, 1:], np.full(around, z.size - end)] for end in (0, -1)]
    return build_mesh(points, [("quad", grid_quads(index)), ("triangle", np.concatenate(caps))])


@pytest.mark.parametrize(("quads", "k"), [(True, 0.01), (True, 1.4), (False, 0.8)])
def test_small_spheres_meet_the_tolerance(quads, k):
    assert mie_error(sphere(0.6, quads), k) < 3e-3


@pytest.mark.parametrize("body", [torus(8, 4), moved(shapes.sphere(1, 0.6, True, 2), 0, np.diag([1, 1, 0.3]))])
def test_small_smooth_bodies_meet_the_tolerance(body):
    auto, exact = (mom.solve(build_mesh(*body), hertz(0.3), order=order, **LOOK) for order in ("auto", 3))
    assert difference(auto.far_field, exact.far_field) < 3e-3 and not auto.warnings


def test_the_curve_raises_no_order_on_a_body_of_three_wavelengths():
    body = plan_of(build_mesh(*torus(200, 4, tube=0.02)), 9.5).problem.body
    assert (choose_orders(body, Conductor(), 9.5, 1e-3) == 1).all()


def test_the_error_of_facets_is_told_without_an_estimate():
    mesh = sphere(0.6, False, 1)
    result = mom.solve(mesh, hertz(1.7), **LOOK)
    error = difference(result.far_field[0, 0], mom.mie_far_field(1, hertz(1.7), INCIDENCE, OBSERVE))
    plan = plan_of(mesh, 1.7)
    assert result.warnings == plan.warnings and "facets" in plan.warnings[0]
    assert 0.6 < faceting_error(plan.problem.body, 1.7) / error < 1.6


def test_a_thin_tube_seen_along_its_axis_is_right_and_raises_no_alarm():
    auto, efie = (mom.solve(tube(), hertz(3), observe=OBSERVE, formulation=name) for name in ("auto", "efie"))
    assert auto.runs[0]["formulation"] == "cfie" and not auto.warnings
    assert difference(auto.far_field, efie.far_field) < 3e-3


def test_the_balance_still_finds_a_wrong_thin_tube():
    cfie, efie = (mom.solve(tube(), hertz(6.2), observe=OBSERVE, formulation=name) for name in ("cfie", "efie"))
    assert difference(cfie.far_field, efie.far_field) > 0.05 and "power differ" in cfie.warnings[0]
    # Under the default weights, a forward field that is wrong by a tenth of the pattern's level.
    assert power_balance(plan_of(tube(), 3).problem, np.array([4 * np.pi * 1e-6]), np.array([-1e-4j]))[1] > 0.05


@pytest.mark.parametrize(("k", "wrong"), [(2.2, False), (RESONANCE, True), (3.0, False)])
def test_the_mfie_is_warned_of_where_it_resonates(k, wrong):
    result = mom.solve(sphere(0.8), hertz(k), formulation="mfie", order=2, currents=False, **LOOK)
    error = difference(result.far_field[0, 0], mom.mie_far_field(1, hertz(k), INCIDENCE, OBSERVE))
    assert (error > 0.05) == wrong == any("interior resonance" in warning for warning in result.warnings)
    assert result.points is None and result.electric_field is None and result.magnetic_field is None


@pytest.mark.parametrize(
    ("k", "options"),
    [
        (RESONANCE, {"formulation": "efie"}),
        (np.pi, {"formulation": "single-layer", "physics": "sound-soft", "speed": 343}),
    ],
)
def test_the_other_equations_lose_only_their_currents(k, options):
    frequency = k * options.get("speed", hertz(2 * np.pi)) / (2 * np.pi)
    forced, auto = (
        mom.solve(sphere(0.8), frequency, order=2, near_field=[(0, 0, 3)], **LOOK, **(options | change))
        for change in ({}, {"formulation": "auto"})
    )
    surface, near = ("normal_derivative", "pressure") if "speed" in options else ("currents", "electric_field")
    assert "the currents, though not the far field" in forced.warnings[0] and not auto.warnings
    assert difference(getattr(forced, surface), getattr(auto, surface)) > 0.04
    assert difference(forced.far_field, auto.far_field) < 0.01
    assert forced.points.tolist() == [[0, 0, 3]] and getattr(forced, near).shape == getattr(auto, near).shape
    assert difference(getattr(forced, near), getattr(auto, near)) < 0.01


def test_an_mfie_that_cannot_be_checked_says_so(monkeypatch):
    monkeypatch.setattr(interior, "_MOST_COEFFICIENTS", 10)
    result = mom.solve(sphere(0.8), hertz(1), formulation="mfie", currents=False)
    assert "too many incidences to check" in result.warnings[0]


@pytest.mark.parametrize("most_cells", [10_000, 1_000])
def test_interior_points_are_inside(most_cells, monkeypatch):
    monkeypatch.setattr(interior, "_MOST_CELLS", most_cells)
    x, y, z = interior.interior_points(plan_of(build_mesh(*torus(60, 24)), 1).problem.body).T
    assert len(x) > 10 and np.hypot(np.hypot(x, y) - 1, z).max() < 0.3
