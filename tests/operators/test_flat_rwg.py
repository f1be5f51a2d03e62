import numpy as np
import pytest

from mom.basis.space import build_space
from mom.kernels.equation import Equation
from mom.mesh import shapes
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from mom.operators import flat_rwg
from mom.operators.dense import dense_matrix
from mom.singular.method import Request
from support.bodies import joined, moved

SHEET = shapes.plate(2, 2, 0.2)
CROSS = joined(SHEET, moved(SHEET, matrix=[(1, 0, 0), (0, 0, 1), (0, 1, 0)]))
MIXED = joined(shapes.sphere(1, 0.3), moved(shapes.plate(1, 1, 0.2, True), (0, 0, 1.3)), moved(SHEET, (300, 0, 0)))


@pytest.mark.parametrize("dtype, error", [(np.complex64, 3e-6), (np.complex128, 1e-13)])
@pytest.mark.parametrize("body, uniform", [(CROSS, True), (MIXED, False), (moved(SHEET, (1e3, 0, 0)), True)])
def test_flat_rows_equal_the_general_blocks(body, uniform, dtype, error, monkeypatch):
    mesh, rng = build_mesh(*body), np.random.default_rng(0)
    cells = len(mesh.cells)
    orders, extras = 1 + (rng.random((2, cells)) < 0.1) * (not uniform)
    space = build_space(mesh, measure(mesh), np.c_[orders, orders])
    request = Request(space, Equation(2.0, 2.0, -0.5, np.zeros(cells)), 1e-2, np.dtype(dtype), extras)
    assert flat_rwg.suits(request, 0, 1)
    fast, _ = dense_matrix(request, lambda fraction: None)
    monkeypatch.setattr(flat_rwg, "suits", lambda *arguments: False)
    general, _ = dense_matrix(request, lambda fraction: None)
    assert 0 < abs(fast - general).max() < error * abs(general).max()
