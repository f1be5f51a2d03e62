"""One solve divided over ranks: the product and the results are those of one rank, whatever the body."""

import numpy as np
import pytest

import mom
from mom.errors import InputError
from mom.fmm.tuning import tunings_for
from mom.jobs.agreement import check_agreement
from mom.jobs.driver import Job
from mom.jobs.system import build_matrix
from mom.mesh import shapes
from mom.mesh.repair.build import build_mesh
from mom.operators.regions import FastForm, Product
from mom.planning.settings import check_settings
from mom.solvers.fmm import FastGmres
from support import layered
from support.bodies import INCIDENCE, LOOK, OBSERVE, difference, hertz, joined, moved, open_box, sphere
from support.material_bodies import ball, brick, panel, part_of, read
from support.teams import on_ranks, solve_on

SOUND = {"physics": "sound-soft", "speed": 299792458.0}


def finned(size):
    """A plate with a fin along its middle, whose root is a junction."""
    points, [(kind, quads)] = shapes.plate(3, 3, size, True)
    root = np.flatnonzero(abs(points[:, 0]) < 1e-9)
    root, tip = root[np.argsort(points[root, 1])], len(points) + np.arange(len(root))
    fin = np.c_[root[:-1], root[1:], tip[1:], tip[:-1]]
    return build_mesh(np.r_[points, points[root] + [0, 0, size]], [(kind, np.r_[quads, fin])])


BODIES = {
    "triangles": lambda folder: (sphere(0.2, False, 1), 4, {"order": 1}),
    "junction": lambda folder: (finned(0.25), 5, {"order": 2}),
    "sound": lambda folder: (sphere(0.3), 4, {"order": 2, **SOUND}),
    "uneven": lambda folder: (
        build_mesh(*joined(ball(1, 2), moved(ball(1, 4), (1.08, 0, 0), 0.05 * np.eye(3)))),
        3,
        {"order": 2},
    ),
    "two media": lambda folder: (
        read(folder, {"a": "eps=3-1j", "b": "mu=2"}, a=[brick((-2, 0, 0), (0, 1, 1), 0.5)], b=[brick(0, 1, 0.5)]),
        2,
        {"order": 2},
    ),
    "sheet and dome on a ground": lambda folder: (
        read(folder, {"a": "sheet=100"}, 0, a=panel(2, 1.4, 0.4), b=part_of(ball(1, 4), lambda x, y, z: z > 0)),
        3,
        {"order": 2},
    ),
}


@pytest.mark.parametrize(("name", "ranks"), list(zip(BODIES, (4, 3, 2, 5, 6, 3), strict=True)))
def test_the_product_is_that_of_one_rank(tmp_path, name, ranks):
    mesh, k, options = BODIES[name](tmp_path)
    plan = Job(mesh, (hertz(k),), check_settings(ranks_per_solve=ranks, **options)).plan(hertz(k))
    problem = plan.choice.solver.problem
    vectors = np.random.default_rng(0).normal(size=(2, 2 * problem.unknowns)).view(complex).astype(problem.dtype)

    def work(team):
        matrix = build_matrix(problem._replace(ranks=team.size), team)
        matrix.assemble(Product.FMM, FastForm(tunings_for(1e-3)[0], problem.dyadic, False), lambda fraction: None)
        own = vectors[:, matrix.own_unknowns].copy()
        found = matrix(own)
        return matrix.whole(found), len(own.T), matrix.sampled_error(own[:1], found[:1])

    [(alone, _, _)], (products, sizes, errors) = on_ranks(1, work), zip(*on_ranks(ranks, work), strict=True)
    assert abs(products[0] - alone).max() < 2e-5 * abs(alone).max() and not any(map(len, products[1:]))
    assert sum(sizes) == problem.unknowns and max(sizes) < 1.7 * problem.unknowns / ranks
    assert len(set(errors)) == 1 and 0 < errors[0] < 1e-3


def test_a_coated_sphere_on_three_ranks_follows_the_series_and_has_the_fields_of_one(tmp_path):
    mesh = read(tmp_path, {"coat": "eps=4-1j"}, coat=ball(1, 2, 3), core=ball(0.7, 2, 3))
    options = LOOK | {"near_field": [(0.85, 0, 0), (0, 2, 1)], "solver": "fmm"}
    [shared], alone = solve_on(3, mesh, hertz(1.2), **options), mom.solve(mesh, hertz(1.2), **options)
    exact = layered.far_field(1.2, INCIDENCE, OBSERVE, [(1, 4 - 1j, 1)], core=(0.7, 0))
    assert shared.converged.all() and not shared.warnings and difference(shared.far_field[0, 0], exact) < 4e-3
    assert shared.runs[0]["ranks_per_solve"] == 3 and shared.power_balance.max() < 3e-3
    for name in ("absorption_cross_section", "scattering_cross_section", "electric_field", "magnetic_currents"):
        assert difference(getattr(shared, name), getattr(alone, name)) < 5e-3, name


def test_a_sweep_of_angles_and_its_error_estimate_are_those_of_lu():
    mesh, options = finned(0.5), {"incidence": (60, "0:180:6"), "bistatic_angle": 20, "estimate_error": True}
    [shared], alone = solve_on(3, mesh, hertz(2), order=2, **options), mom.solve(mesh, hertz(2), order=2, **options)
    assert shared.converged.all() and alone.runs[0]["solver"] == "lu"
    for name in ("monostatic_far_field", "receiver_far_field", "scattering_cross_section", "extinction_cross_section"):
        assert difference(getattr(shared, name), getattr(alone, name)) < 3e-3, name
    assert difference(shared.error_estimate, alone.error_estimate) < 0.05


@pytest.mark.parametrize(("body", "most"), [("duct", 36), ("plate", 10)])
def test_cavity_factors_and_near_blocks_overlap_between_ranks(monkeypatch, body, most):
    mesh = build_mesh(*open_box(1.6, 8, 0.4)) if body == "duct" else finned(0.25)
    monkeypatch.setattr(FastGmres, "patience", lambda solver: 0 if solver._with_near_blocks else None)
    [shared] = solve_on(3, mesh, hertz(2 * np.pi), order=2, **LOOK)
    assert shared.runs[0]["preconditioner"].startswith("cavity factors" if body == "duct" else "near blocks")
    assert shared.converged.all() and shared.iterations.max() <= most
    assert (
        difference(shared.far_field, mom.solve(mesh, hertz(2 * np.pi), order=2, solver="lu", **LOOK).far_field) < 5e-3
    )


def test_parts_far_apart_keep_their_own_far_field_grids_and_their_interference():
    mesh = build_mesh(*joined(*(moved(ball(0.3), (x, x / 3, 0)) for x in (0, 12, 3e4))))
    options = LOOK | {"order": 2, "tolerance": 1e-4}
    [shared], alone = solve_on(2, mesh, hertz(6), **options), mom.solve(mesh, hertz(6), **options)
    assert shared.runs[0]["memory_bytes"] < 1e9 and difference(shared.far_field, alone.far_field) < 3e-4
    assert difference(shared.scattering_cross_section, alone.scattering_cross_section) < 1e-4


def test_there_may_be_more_ranks_than_cells():
    mesh = build_mesh(*shapes.box(1, 1, 1, 1, True))
    options = {"order": 2, "incidence": ("10:170:20", [0, 40]), "observe": OBSERVE}
    [shared] = solve_on(8, mesh, hertz(2), **options)
    assert difference(shared.far_field, mom.solve(mesh, hertz(2), **options).far_field) < 3e-3


def test_ranks_that_round_or_plan_differently_are_refused(monkeypatch):
    plan = Job(finned(0.5), (hertz(2),), check_settings(ranks_per_solve=2, order=1)).plan(hertz(2))

    def with_less_memory(team):
        check_agreement(plan._replace(problem=plan.problem._replace(available=1e9 ** (1 - team.rank))), team)

    with pytest.raises(InputError, match="planned it differently"):
        on_ranks(2, with_less_memory)
    kinds = iter(["Haswell", "SkylakeX"])
    monkeypatch.setattr("mom.runtime.parallel.blas_libraries", lambda: [{"version": "1", "architecture": next(kinds)}])
    with pytest.raises(InputError, match="different processors"):
        on_ranks(2, lambda team: check_agreement(plan, team))


@pytest.mark.parametrize(
    ("k", "options", "words"),
    [
        (2, {"solver": "lu"}, "--solver lu cannot be divided"),
        (2, {"accuracy": 0.1}, "--accuracy cannot be divided"),
        (1e-4, {}, "projectors, which cannot be divided"),
    ],
)
def test_what_cannot_be_divided_is_refused_by_name_and_otherwise_left_to_one_rank(k, options, words):
    with pytest.raises(InputError, match=words):
        Job(finned(0.5), (hertz(k),), check_settings(ranks_per_solve=2, **options), 2)
    assert Job(finned(0.1), (hertz(k),), check_settings(**options), 2).team_size == 1


@pytest.mark.parametrize(
    ("frequencies", "options", "size"),
    [
        (1, {}, 4),
        (2, {}, 2),
        (8, {}, 1),
        (8, {"memory": "900MB"}, 2),
        (1, {"incidence": (90, "0:180:30")}, 4),
    ],
)
def test_ranks_share_frequencies_if_there_are_enough_and_they_fit_and_otherwise_one_solve(frequencies, options, size):
    settings = check_settings(**{"order": 4, "monostatic": True, "symmetry": "none", "threads": 1} | options)
    job = Job(sphere(0.06, degree=2), tuple(hertz(66 + index / 100) for index in range(frequencies)), settings, 4)
    assert job.team_size == size
