import numpy as np
import pytest
from scipy import sparse

from mom.linalg.sparse_lu import SparseLU


def laplacian(side):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("count", [1, 5, 18])
def test_factors_with_no_small_entries_solve_exactly_despite_pivoting(dtype, count):
    random = np.random.default_rng(0)
    matrix = (np.diag([2, 3j, 1 + 1j, 4, -2]) + np.diag([1, 1j, 2, 1], 1))[[3, 0, 4, 1, 2]].astype(dtype)
    vectors = (random.normal(size=(count, 5, 2)) @ [1, 1j]).astype(dtype)
    assert abs(SparseLU(sparse.csc_array(matrix))(vectors) @ matrix.T - vectors).max() < 50 * np.finfo(dtype).eps


def test_factors_are_thinned_only_where_the_inverse_decays_whatever_the_scaling():
    random, size = np.random.default_rng(1), 40**2
    scales, vector = sparse.diags_array(10 ** random.uniform(-1, 1, size)), np.ones(size)
    entries = []
    for shift in (4j, 1e-6j):
        matrix = laplacian(40) + shift * sparse.eye_array(size)
        factors = SparseLU((scales @ matrix @ scales).tocsc())
        assert abs(matrix @ (scales @ factors((scales @ vector)[None])[0]) - vector).mean() < 0.1
        entries.append(factors.entries)
    assert entries[0] < entries[1] / 2
