import numpy as np
import pytest

import mom
from mom.linalg import near_inverse, sparse_lu
from mom.mesh import shapes
from mom.mesh.repair.build import build_mesh
from mom.operators import self_blocks
from mom.solvers import fmm
from mom.solvers.cavity_factors import CavityFactors
from mom.solvers.fmm import FastGmres
from support.bodies import LOOK, difference, hertz, open_box, sphere


@pytest.fixture
def no_cavity_factors(monkeypatch):
    monkeypatch.setattr(fmm, "ways_to_factorise", lambda model: [CavityFactors()])


@pytest.mark.usefixtures("no_cavity_factors")
def test_near_blocks_keep_a_cavitys_iterations_low_and_take_over_when_gmres_is_slow(monkeypatch):
    mesh, runs = build_mesh(*open_box(1.3, 4.0, 0.45)), {}
    for patience in (None, 0, 8):
        monkeypatch.setattr(FastGmres, "patience", lambda solver, patience=patience: patience)
        runs[patience] = mom.solve(mesh, hertz(2 * np.pi), solver="fmm", order=3, **LOOK)
    assert [run.runs[0]["preconditioner"] for run in runs.values()] == ["self blocks", "near blocks", "near blocks"]
    slow, fast, switched = (run.iterations.max() for run in runs.values())
    assert fast < slow / 2 and 8 < switched <= fast + 10
    assert all(run.converged.all() and difference(run.far_field, runs[None].far_field) < 5e-3 for run in runs.values())


@pytest.mark.usefixtures("no_cavity_factors")
@pytest.mark.parametrize("quads", [True, False])
def test_near_blocks_of_one_sector_serve_as_well_as_all(monkeypatch, quads):
    rows, blocks = [], near_inverse.RowBlocks
    monkeypatch.setattr(FastGmres, "patience", lambda solver: 0)
    monkeypatch.setattr(
        near_inverse, "RowBlocks", lambda size, own: rows.append(sum(len(each[0]) for each in own)) or blocks(size, own)
    )
    mesh = build_mesh(*(open_box(1.3, 4.0, 0.45) if quads else shapes.sphere(0.8, 0.25)))
    options = {"solver": "fmm", "formulation": "efie", "order": 2 + quads, **LOOK}
    whole, folded = (mom.solve(mesh, hertz(2 * np.pi), symmetry=name, **options) for name in ("none", "auto"))
    assert rows[0] == whole.unknowns[0] and rows[1] < 0.4 * rows[0]  # a quarter or less, and those on the planes
    assert folded.converged.all() and folded.iterations.max() < 1.3 * whole.iterations.max() + 2
    assert difference(folded.far_field, whole.far_field) < 5e-3


def test_a_sheets_self_blocks_are_factorised_in_pieces_of_bounded_size(monkeypatch):
    mesh, options = build_mesh(*shapes.plate(5, 4, 0.12)), {"solver": "fmm", "order": 1, **LOOK}
    monkeypatch.setattr(FastGmres, "patience", lambda solver: None)
    whole, sizes, factorise = mom.solve(mesh, hertz(2 * np.pi), **options), [], sparse_lu.splu
    monkeypatch.setattr(self_blocks, "_PIECE_ENTRIES", 6000)
    monkeypatch.setattr(sparse_lu, "splu", lambda matrix, **how: sizes.append(matrix.nnz) or factorise(matrix, **how))
    pieces = mom.solve(mesh, hertz(2 * np.pi), **options)
    assert len(sizes) > 2 and max(sizes) < 2 * 6000
    assert pieces.converged.all() and pieces.iterations.max() < 1.5 * whole.iterations.max() < 60


def test_thinned_factors_cost_no_iterations_at_order_1(monkeypatch):
    mesh, options = sphere(0.085, degree=2), {"order": 1, "solver": "fmm", "symmetry": "none", "polarization": "v"}
    thinned = mom.solve(mesh, hertz(7), incidence=(35, 70), **options).iterations.max()
    monkeypatch.setattr("mom.linalg.sparse_lu._THRESHOLDS", (0.0,))
    assert thinned <= mom.solve(mesh, hertz(7), incidence=(35, 70), **options).iterations.max() + 1
