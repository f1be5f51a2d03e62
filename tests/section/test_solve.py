"""Solves of sections, against series, conformal maps and conservation laws."""

import math

import numpy as np
import pytest
from scipy import special

from mom.constants import IMPEDANCE, LIGHT_SPEED
from mom.errors import InputError
from mom.jobs.section import SectionJob, solve_section
from mom.section import plan
from mom.section.read import make_contour
from mom.section.settings import check_section_settings

PHI = np.arange(0, 360, 5.0)
SQUARE = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]]) / 2
NOTCHED = np.array([[0, 0], [2, 0], [2, 0.7], [0.8, 1], [2, 1.3], [2, 2], [0, 2]]) / 2


def hertz(k):
    return k * LIGHT_SPEED / (2 * math.pi)


def ellipse(a=1.0, b=1.0, centre=(0, 0), count=240):
    t = np.arange(count) * 2 * math.pi / count
    return np.c_[a * np.cos(t), b * np.sin(t)] + centre


def aerofoil():
    """NACA 0012, with a sharp trailing edge."""
    x = (1 + np.cos(np.linspace(0, math.pi, 50))) / 2
    y = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    return np.r_[np.c_[x, y], np.c_[x, -y][-2:0:-1]]


def solve(curves, k, **options):
    return solve_section(make_contour(curves), hertz(k), **({"observe": PHI} | options))


def distance(found, exact):
    return np.linalg.norm(found - exact, axis=-1) / np.linalg.norm(exact, axis=-1)


def circles_series(circles, k, incidence, extra=25):
    """(TM and TE, PHI) for circles (radius, x + jy), coupled by Graf's addition theorem."""
    top = int(k * max(radius for radius, _ in circles)) + extra
    n, phi, source = np.arange(-top, top + 1), np.radians(PHI), math.radians(incidence)
    fields = []
    for bessel, hankel in [(special.jv, special.hankel2), (special.jvp, special.h2vp)]:
        ratios = np.concatenate([-bessel(n, k * radius) / hankel(n, k * radius) for radius, _ in circles])
        scales = np.concatenate([1 / hankel(n, k * radius) for radius, _ in circles])
        lag = n - n[:, None]
        coupling = np.block(
            [
                [
                    special.hankel2(lag, k * abs(p - q)) * np.exp(1j * lag * np.angle(p - q)) if p != q else 0 * lag
                    for _, q in circles
                ]
                for _, p in circles
            ]
        )
        incident = np.concatenate(
            [1j**n * np.exp(1j * k * (p * np.exp(-1j * source)).real - 1j * n * source) for _, p in circles]
        )
        matrix = np.eye(len(ratios)) - (ratios / scales)[:, None] * coupling * scales
        outgoing = scales * np.linalg.solve(matrix, ratios / scales * incident)
        patterns = np.vstack(
            [
                1j ** n[:, None] * np.exp(1j * np.outer(n, phi) + 1j * k * (p * np.exp(-1j * phi)).real)
                for _, p in circles
            ]
        )
        fields.append(math.sqrt(2 / (math.pi * k)) * np.exp(0.25j * math.pi) * outgoing @ patterns)
    return np.array(fields)


@pytest.mark.parametrize(("k", "tolerance"), [(1e-6, 1e-8), (0.3, 1e-10), (12, 1e-1), (12, 1e-3), (25, 1e-10)])
def test_a_circle_off_the_origin_meets_the_tolerance(k, tolerance):
    result = solve([ellipse(centre=(0.7, -2), count=600)], k, incidence=35, tolerance=tolerance)
    exact = circles_series([(1, 0.7 - 2j)], k, 35, 25 if k > 0.1 else 3)
    assert result.converged.all() and not result.warnings
    assert distance(result.far_field[0, 0], exact).max() < tolerance
    assert result.error_estimate.max() <= tolerance
    np.testing.assert_allclose(result.monostatic_far_field[0, 0], result.far_field[0, 0, :, 7], rtol=1e-9)


@pytest.mark.parametrize("k", [special.jn_zeros(0, 1)[0], special.jnp_zeros(1, 1)[0], special.jn_zeros(1, 2)[1]])
def test_interior_resonances_do_no_harm(k):
    result = solve([ellipse()], k, tolerance=1e-8)
    assert distance(result.far_field[0, 0], circles_series([(1, 0)], k, 0)).max() < 1e-8


@pytest.mark.parametrize("solver", ["lu", "gmres", "sparse"])
def test_two_close_circles(solver):
    result = solve([ellipse(), ellipse(0.5, 0.5, (0, 1.55))], 9, incidence=10, tolerance=1e-6, solver=solver)
    assert result.runs[0]["solver"] == solver and result.converged.all()
    assert distance(result.far_field[0, 0], circles_series([(1, 0), (0.5, 1.55j)], 9, 10, 45)).max() < 1e-6


@pytest.mark.parametrize("order", [2, 5, 10])
def test_fixed_orders_meet_the_tolerance(order):
    result = solve([ellipse()], 4, order=order)
    assert result.runs[0]["order"] == order + order % 2 and result.converged.all()
    assert distance(result.far_field[0, 0], circles_series([(1, 0)], 4, 0)).max() < 1e-3


def test_currents_on_a_circle():
    k, n = 5.0, np.arange(-30, 31)[:, None]
    result = solve([ellipse(centre=(1, 0))], k, incidence=40, tolerance=1e-8)
    angles = np.arctan2(result.points[:, 1], result.points[:, 0] - 1) - math.radians(40)
    terms = 2 / (math.pi * k * IMPEDANCE) * 1j**n * np.exp(1j * n * angles + 1j * k * math.cos(math.radians(40)))
    exact = [(terms / special.hankel2(n, k)).sum(axis=0), (1j * terms / special.h2vp(n, k)).sum(axis=0)]
    assert distance(result.currents[0, 0], np.array(exact)).max() < 1e-7


def test_currents_at_corners():
    result = solve([NOTCHED], 3)
    tm, te = result.currents[0, 0]
    inner = (result.points == NOTCHED[3]).all(axis=1)
    assert np.isnan(tm[~inner]).all() and tm[inner] == 0 and np.isfinite(te).all()


def test_currents_on_a_small_aerofoil_follow_the_incident_magnetic_field():
    result = solve([aerofoil()], 1e-3, incidence=0, polarization="te")
    np.testing.assert_allclose(result.currents * IMPEDANCE, -1, atol=2e-3)


def test_a_small_square_has_the_capacity_and_polarizability_of_its_conformal_map():
    k, capacity = 1e-5, special.gamma(0.25) ** 2 / (4 * math.pi**1.5)
    result = solve([SQUARE], k, incidence=20, tolerance=1e-7)
    unit = np.exp(-0.25j * math.pi) / math.sqrt(8 * math.pi * k)
    tm = 2 * math.pi * unit / (math.log(k * capacity / 2) + np.euler_gamma + 0.5j * math.pi)
    te = -(k**2) * unit * (1 + 2 * math.pi * capacity**2 * np.cos(np.radians(PHI - 20)))
    assert result.converged.all()
    assert distance(result.far_field[0, 0], np.array([np.full(len(PHI), tm), te])).max() < 1e-7
    np.testing.assert_allclose(result.extinction_width, result.scattering_width, rtol=1e-6)


def test_a_thin_ellipse_has_its_polarizability():
    k, a, b, phi, source = 1e-5, 1, 0.02, np.radians(PHI), math.radians(60)
    result = solve([ellipse(a, b, count=600)], k, incidence=60, polarization="te", tolerance=1e-6)
    dipole = (a + b) * (b * np.cos(phi) * math.cos(source) + a * np.sin(phi) * math.sin(source))
    exact = -(k**2) * np.exp(-0.25j * math.pi) / math.sqrt(8 * math.pi * k) * math.pi * (a * b + dipole)
    assert distance(result.far_field[0, 0, 0], exact) < 1e-6


@pytest.mark.parametrize("curve", [ellipse(1, 0.25), aerofoil(), NOTCHED], ids=["ellipse", "aerofoil", "notched"])
def test_convergence_the_optical_theorem_and_reciprocity(curve):
    rough, fine = (solve([curve], 15, incidence=PHI, tolerance=tolerance) for tolerance in (1e-3, 1e-6))
    assert fine.converged.all() and distance(rough.far_field, fine.far_field).max() < 1e-3
    np.testing.assert_allclose(fine.extinction_width, fine.scattering_width, rtol=3e-6)
    np.testing.assert_allclose(fine.scattering_width, fine.echo_width.mean(axis=-1), rtol=1e-5)
    fields = fine.far_field[0]
    assert distance(fields, fields.transpose(2, 1, 0)).max() < 2e-6


def test_a_large_circle_is_solved_sparse():
    result = solve([ellipse(count=600)], 400, incidence=[0, 100])
    assert result.runs[0]["solver"] == "sparse" and result.runs[0]["entries"] < 0.05 * result.unknowns[0] ** 2
    assert distance(result.far_field[0, 1], circles_series([(1, 0)], 400, 100, 60)).max() < 1e-3


def test_sparse_with_corners_and_many_incidences():
    lu, sparse = (solve([NOTCHED], 40, incidence="0:95:5", solver=solver) for solver in ("lu", "sparse"))
    assert sparse.converged.all() and distance(sparse.far_field, lu.far_field).max() < 1e-3


def test_a_monostatic_sweep():
    result = solve_section(make_contour([ellipse()]), [hertz(2), hertz(3)], incidence="0,90", monostatic=True)
    assert result.far_field is None and result.currents is None and len(result.runs) == 2
    assert distance(result.monostatic_far_field[1], circles_series([(1, 0)], 3, 0)[:, 0]).max() < 1e-3


def test_too_few_iterations_are_flagged():
    result = solve([ellipse(1, 0.5)], 60, solver="sparse", max_iterations=2)
    assert not result.converged.any() and "--max-iterations" in result.warnings[0]


def test_a_tolerance_below_rounding_is_flagged():
    result = solve([ellipse()], 1e-8, polarization="te", tolerance=1e-10)
    assert not result.converged.any() and result.error_estimate.max() > 1e-10 and "--tolerance" in result.warnings[0]


def test_too_coarse_a_start_is_refined(monkeypatch):
    monkeypatch.setattr(plan.Resolution, "per_wavelength", 2.2)
    result = solve([ellipse()], 30, tolerance=1e-6)
    assert result.converged.all() and distance(result.far_field[0, 0], circles_series([(1, 0)], 30, 0)).max() < 1e-6


def test_refinement_that_runs_out_of_memory_is_flagged(monkeypatch):
    monkeypatch.setattr(plan.Resolution, "per_wavelength", 2.2)
    monkeypatch.setattr(plan.Plan, "fits", property(lambda self: self.unknowns < 100))
    result = solve([ellipse()], 30)
    assert not result.converged.any() and "allow more memory" in result.warnings[0]


def test_a_sparse_matrix_stays_within_the_memory(monkeypatch):
    monkeypatch.setattr(plan.Plan, "entries", 0)
    monkeypatch.setattr(plan.Plan, "cost", property(lambda self: plan.Cost(1, self.problem.memory[0] - 1000)))
    with pytest.raises(InputError, match="sparse matrix needs more memory"):
        solve([ellipse()], 30, solver="sparse")


@pytest.mark.parametrize(
    ("k", "options", "message"),
    [
        (1e-10, {}, "too small"),
        (1e6, {"memory": "4GB"}, "unknowns need .* where .*--unit"),
        (1e30, {}, "--unit"),
        (2000, {"solver": "lu", "memory": "2GB"}, "--solver sparse would need"),
        (10, {"incidence": "0:360:0.01", "memory": "1GB"}, "fewer angles"),
    ],
)
def test_jobs_are_refused_before_any_work(k, options, message):
    with pytest.raises(InputError, match=message):
        SectionJob(make_contour([ellipse()]), (hertz(k),), check_section_settings(**options))


@pytest.mark.parametrize(
    "options",
    [
        {"order": 1},
        {"order": 11},
        {"solver": "fmm"},
        {"polarization": "theta"},
        {"tolerance": 0},
        {"corner_angle": 200},
        {"monostatic": True, "observe": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        check_section_settings(**options)
