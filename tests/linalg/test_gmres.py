import numpy as np
import pytest

from mom.linalg.gmres import Limits, gmres
from mom.linalg.low_rank import compress

SIZE = 200


def complex_normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


MATRIX = np.diag(np.linspace(1, 6, SIZE)) + complex_normal(0, SIZE, SIZE) / 25


def solve(sides, limits, matrix=MATRIX):
    counted = []

    def operator(vectors):
        counted.append(len(vectors))
        return vectors @ matrix.T.astype(vectors.dtype)

    solution = gmres(operator, lambda vectors: vectors / 2, sides, limits, lambda *_: None)
    true = np.linalg.norm(sides - solution.vectors @ matrix.T, axis=1) / np.linalg.norm(sides, axis=1).clip(1e-30)
    return solution, true, sum(counted)


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 1e-4), (np.complex128, 1e-11)])
@pytest.mark.parametrize("basis", [8, 400])
def test_every_true_residual_meets_the_tolerance(count, dtype, tolerance, basis):
    sides = (complex_normal(1, count, SIZE) * 10.0 ** np.arange(count)[:, None]).astype(dtype)
    solution, true, _ = solve(sides, Limits(tolerance, 500, basis))
    assert true.max() <= tolerance
    assert np.allclose(solution.residuals, true, atol=0.02 * tolerance)


def test_dependent_right_hand_sides_share_the_work():
    independent = complex_normal(1, 3, SIZE)
    solution, true, products = solve(complex_normal(2, 300, 3) @ independent, Limits(1e-5, 500, 400))
    assert max(true.max(), solution.residuals.max()) <= 1e-5
    assert products < 1.2 * solve(independent, Limits(1e-5, 500, 400))[2]


def test_a_zero_right_hand_side_has_a_zero_solution():
    solution, true, _ = solve(complex_normal(1, 2, SIZE) * [[0], [1]], Limits(1e-6, 100, 100))
    assert not solution.vectors[0].any()
    assert true.max() <= 1e-6


def test_more_right_hand_sides_than_unknowns():
    assert solve(complex_normal(1, 9, 5), Limits(1e-10, 50, 60), MATRIX[:5, :5])[1].max() <= 1e-10


@pytest.mark.parametrize("count", [20, 50])
def test_the_krylov_space_stops_growing_at_the_number_of_unknowns(count):
    sides, matrix = complex_normal(1, count, 64).astype(np.complex64), complex_normal(2, 64, 64)
    _, true, products = solve(sides, Limits(1e-3, 50, 3000), matrix)
    assert true.max() <= 1e-3
    assert products <= 64 + count


def test_running_out_of_iterations_reports_the_true_residual():
    solution, true, _ = solve(complex_normal(1, 2, SIZE), Limits(1e-10, 3, 100))
    assert solution.iterations == 3
    assert true.min() > 1e-3
    assert np.allclose(solution.residuals, true)


def test_an_unreachable_tolerance_stops_early():
    solution, _, _ = solve(complex_normal(1, 1, SIZE).astype(np.complex64), Limits(1e-12, 10**6, 60))
    assert solution.iterations < 2000


def test_compression_keeps_every_vector():
    vectors = np.exp(1j * np.outer(np.linspace(0, 1, 90), np.linspace(-8, 8, SIZE))) / np.sqrt(SIZE)
    basis, weights = compress(vectors, 1e-4)
    assert len(basis) < 12
    assert np.allclose(basis @ basis.conj().T, np.eye(len(basis)))
    assert np.linalg.norm(weights @ basis - vectors, axis=1).max() <= 1e-4
