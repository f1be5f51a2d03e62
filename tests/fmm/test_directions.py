import numpy as np
import pytest

from mom.fmm.directions import Grid, Interpolation, as_lanes, bandwidth, unit_vectors
from mom.fmm.radiation import Radiation
from mom.fmm.resampling import pass_patterns, resamplings
from mom.fmm.translators import translators
from mom.fmm.tree import Kin

DOUBLE = np.dtype(float)


def dipole_pattern(frames, place, vector):
    wave = np.cos(frames[0] @ place + 0.3)
    return np.array([wave * (unit @ [0.3, -1.0, 0.5]) for unit in frames[1:]] if vector else [wave])


@pytest.mark.parametrize("vector", [False, True])
def test_interpolation_is_exact_for_resolved_patterns(vector):
    place, theta, phi = np.array([2.0, -3.0, 1.0]), np.array([0, 0.4, 3.0, np.pi, 4.0, -1.0]), np.array([0.1, 2, 7])
    grid = Grid(bandwidth(np.linalg.norm(place), 1e-13) + 1)
    values = Interpolation(grid, theta, phi, vector).apply(dipole_pattern(grid.frames, place, vector))
    assert abs(values - dipole_pattern(unit_vectors(theta[:, None], phi), place, vector)).max() < 1e-11


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize("degrees", [(1, 2), (6, 11), (7, 10), (16, 33), (9, 9)])
def test_patterns_pass_up_by_interpolation_and_down_by_its_adjoint(vector, degrees):
    (coarse, fine), rng = map(Grid, degrees), np.random.default_rng(0)
    x, y, shifts = (rng.normal(size=(3, 2, 2 * grid.size)).view(complex) for grid in (coarse, fine, fine))
    up, down = resamplings(coarse, fine, vector, DOUBLE)
    kin = Kin(np.arange(3), np.array([0, 2, 2, 3]), np.arange(3), np.array([1, 0, 1]))
    parents, children = as_lanes(0 * y, DOUBLE), as_lanes(x, DOUBLE)
    pass_patterns(up, kin, as_lanes(shifts[0], DOUBLE), True, 0, 3, as_lanes(x, DOUBLE), parents)
    pass_patterns(down, kin, as_lanes(shifts[0].conj(), DOUBLE), False, 0, 3, children, as_lanes(y, DOUBLE))
    moved = Interpolation(coarse, fine.theta, fine.phi, vector).apply(x).reshape(y.shape) * shifts[0, [1, 0, 1], None]
    assert abs(parents - as_lanes(np.array([moved[0] + moved[1], 0 * y[0], moved[2]]), DOUBLE)).max() < 1e-11
    assert np.vdot(parents, as_lanes(y, DOUBLE)) == pytest.approx(np.vdot(as_lanes(x, DOUBLE), children), rel=1e-11)


def test_translators_give_the_green_function():
    k, offset, step, grid = 2.0, np.array([9.0, -4.0, 6.0]), np.array([1.0, 0.7, -1.1]), Grid(20)
    real, imaginary = translators(k, offset[None], grid, DOUBLE)[0, :, : grid.size]
    distance = np.linalg.norm(offset + step)
    summed = (real + 1j * imaginary) @ np.exp(-1j * k * grid.frames[0] @ step)
    assert summed == pytest.approx(np.exp(-1j * k * distance) / (4 * np.pi * distance), rel=1e-11)


def test_radiation_through_the_tree_equals_the_direct_sum():
    rng, k = np.random.default_rng(0), 9.0
    points, currents = rng.uniform(-1, 1, (6000, 3)) * [2, 1, 0.2] + 30, rng.normal(size=(4, 2, 6000))
    radiation, theta, phi = Radiation(points, k, 1e-8), np.array([0.0, 1.0, 2.5]), np.array([0.3, 4.0])
    assert len(radiation.tree.levels) > 2
    (pattern,) = radiation.patterns(currents[None, ..., radiation.tree.order].copy())
    values = radiation.sampler(theta, phi)(pattern)
    assert np.allclose(radiation.at(np.array([pattern, pattern]), theta[1:], phi), values[[1, 2], [0, 1]])
    outward, *components = unit_vectors(theta[:, None], phi)
    moments = np.exp(1j * k * outward @ points.T) @ (currents[:3, 0] + 1j * currents[:3, 1]).T
    exact = np.stack([(moments * unit).sum(axis=-1) for unit in components], axis=-1)
    assert abs(values - exact).max() < 1e-8 * abs(exact).max()
