import numpy as np
import pytest

import mom
from mom.fmm.directions import Grid
from mom.mesh import shapes
from mom.mesh.refine import split_evenly
from mom.mesh.repair.build import build_mesh
from support.bodies import INCIDENCE, hertz, sphere

GRID = Grid(14)
EVERYWHERE = {"incidence": INCIDENCE, "observe": (np.degrees(GRID.theta), np.degrees(GRID.phi))}


def true_errors(result, exact):
    def norm(field):
        return np.sqrt((abs(field) ** 2).sum(axis=-1).reshape(2, -1) @ GRID.weights)

    return norm(result.far_field[0, 0] - exact) / norm(exact)


@pytest.mark.parametrize(("quads", "order"), [(True, 1), (True, 2), (False, 1), (False, 2)])
def test_estimate_tracks_the_error_on_a_sphere(quads, order):
    result = mom.solve(sphere(0.45, quads), hertz(5), order=order, tolerance=1e-4, estimate_error=True, **EVERYWHERE)
    ratios = result.error_estimate[0, 0] / true_errors(result, mom.mie_far_field(1, hertz(5), **EVERYWHERE))
    assert 0.7 < ratios.min() <= ratios.max() < 1.4
    assert not any("facets" in warning for warning in result.warnings)


@pytest.mark.parametrize("body", [shapes.plate(1, 0.6, 0.25, True), shapes.box(1, 0.6, 0.4, 0.5, True)])
def test_estimate_tracks_the_error_at_sharp_edges(body):
    mesh = build_mesh(*body)
    exact = mom.solve(split_evenly(mesh, 2)[0], hertz(4), order=5, formulation="efie", **EVERYWHERE).far_field[0, 0]
    for order in (1, 2, 3):
        result = mom.solve(mesh, hertz(4), order=order, estimate_error=True, **EVERYWHERE)
        ratios = result.error_estimate[0, 0] / true_errors(result, exact)
        assert 0.5 < ratios.min() <= ratios.max() < 2


def test_faceting_is_named_when_it_is_the_larger_error():
    result = mom.solve(sphere(0.45, False, 1), hertz(3), order=2, estimate_error=True, **EVERYWHERE)
    error = true_errors(result, mom.mie_far_field(1, hertz(3), **EVERYWHERE)).max()
    (warning,) = result.warnings
    assert error > 3 * result.error_estimate.max()
    assert 0.4 < float(warning.split("roughly ")[1].split(",")[0]) / error < 2.5
