import numpy as np
import pytest

import mom
from mom.jobs import scattering, system
from mom.linalg.low_rank import find_span, misses
from mom.mesh.repair.build import build_mesh
from mom.operators.dense import dense_matrix
from support.bodies import difference, hertz, lopsided

WAVES = np.exp(1j * np.outer(np.linspace(0, 1, 400), np.linspace(-20, 20, 300))) * np.arange(400)[:, None]
SWEEP = {"monostatic": True, "incidence": (60, "0:180:2"), "order": 2}


@pytest.mark.parametrize(("dtype", "error"), [(np.complex64, 1e-2), (np.complex64, 1e-5), (complex, 1e-12)])
def test_one_small_basis_holds_every_vector(dtype, error):
    def rows(chosen):
        return WAVES[chosen].astype(dtype)

    span = find_span(rows, len(WAVES), error)
    true = np.linalg.norm(span.shares @ span.basis - WAVES / span.scales[:, None], axis=1)
    assert len(span.basis) < 10 - 1.5 * np.log10(error)
    assert true.max() < 2 * error
    assert np.allclose(misses(rows, span, span.basis), true, atol=0.1 * error)


def test_vectors_that_are_all_zero_or_all_different():
    assert not find_span(lambda chosen: 0 * WAVES[chosen], 50, 1e-6).basis.any()
    noise = np.random.default_rng(0).normal(size=(200, 60)).view(complex)
    span = find_span(noise.__getitem__, 200, 1e-9)
    assert len(span.basis) == 30 and misses(noise.__getitem__, span, span.basis).max() < 1e-9


@pytest.mark.parametrize("solver", ["lu", "gmres", "compressed"])
def test_the_stored_residual_is_each_waves_own_against_the_dense_matrix(monkeypatch, solver):
    solve, true = system.System.solve, []

    def checked(self, sides, count, rough):
        currents = solve(self, sides, count, rough)
        matrix = dense_matrix(self.matrix.operators[0].request, lambda fraction: None)[0]
        wanted = sides(np.arange(count))
        left = wanted - currents.weights @ currents.basis @ matrix.T
        true.extend(np.linalg.norm(left, axis=1) / np.linalg.norm(wanted, axis=1))
        return currents

    monkeypatch.setattr(system.System, "solve", checked)
    result = mom.solve(build_mesh(*lopsided()), hertz(4), solver=solver, tolerance=1e-5, **SWEEP)
    assert np.allclose(result.residual.ravel(), true, rtol=1e-3, atol=1e-11) and max(true) <= 1e-5
    assert result.runs[0]["products"] < (91 if solver == "lu" else 900)


def test_a_sweep_in_portions_is_the_same_sweep(monkeypatch):
    mesh = build_mesh(*lopsided())
    whole = mom.solve(mesh, hertz(4), **SWEEP)
    monkeypatch.setattr(scattering, "waves_at_a_time", lambda problem: 50)
    portions = mom.solve(mesh, hertz(4), **SWEEP)
    assert portions.runs[0]["products"] > whole.runs[0]["products"]
    assert difference(portions.monostatic_far_field, whole.monostatic_far_field) < 1e-4
