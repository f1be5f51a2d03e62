"""Blocks that are made on demand against the dense matrix, which other code fills."""

import numpy as np
import pytest

from mom.basis.space import build_scalar_space, build_space
from mom.basis.symmetry import CellImages
from mom.kernels.equation import Equation
from mom.mesh import shapes
from mom.mesh.measures import measure
from mom.mesh.mirrors import no_mirrors
from mom.mesh.repair.build import build_mesh
from mom.operators.correction import near_correction, plain_floors
from mom.operators.dense import dense_matrix
from mom.operators.entries import Entries
from mom.operators.samples import Samples
from mom.singular.degrees import own_extras
from mom.singular.method import Request
from support.bodies import difference, joined, lopsided, moved

SHEET = shapes.plate(1, 1, 0.5)
BODY = joined(moved(lopsided(), (0, 0, 2)), SHEET, moved(SHEET, matrix=[(1, 0, 0), (0, 0, 1), (0, 1, 0)]))


@pytest.mark.parametrize(("dtype", "error"), [(np.complex64, 3e-6), (np.complex128, 1e-13)])
@pytest.mark.parametrize("kind", ["efie", "cfie", "sound"])
def test_any_block_is_the_dense_matrixs(kind, dtype, error):
    mesh, rng, k = build_mesh(*moved(BODY, (40, 0, 0))), np.random.default_rng(0), 3.0
    orders = rng.integers(1, 3, (len(mesh.cells), 2))
    orders[mesh.sides == 3, 1] = orders[mesh.sides == 3, 0]
    space = (build_scalar_space if kind == "sound" else build_space)(mesh, measure(mesh), orders)
    equation = Equation(k, *((0.0, k) if kind == "sound" else (k, -1 / k)), 0.4 * mesh.solid * (kind != "efie"))
    request = Request(space, equation, 1e-2, np.dtype(dtype), own_extras(space, k, 1e-2))
    matrix, images = dense_matrix(request, lambda fraction: None)[0], CellImages(space, no_mirrors(len(orders)))
    correction = near_correction(request, images, plain_floors(space), False, lambda fraction: None)
    entries = Entries(request, Samples(space, request.extras), correction)
    rows, columns = rng.permutation(len(matrix))[:70], rng.permutation(len(matrix))[:90]
    assert difference(entries.block(rows, columns), matrix[np.ix_(rows, columns)]) < error
    assert difference(entries.block(rows, columns, transposed=True), matrix.T[np.ix_(rows, columns)]) < error
    vectors = rng.normal(size=(5, 2 * len(matrix))).view(complex).astype(dtype)
    assert difference(entries(vectors), vectors @ matrix.T) < error
