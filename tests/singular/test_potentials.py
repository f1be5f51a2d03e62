import numpy as np
import pytest

from mom.mesh.maps import frames
from mom.singular.potentials import cell_potentials
from support.pair_shapes import SHAPES, space_of_shape

CELLS = ["triangles", "twisted and triangle", "cubic quads", "cap and square", "needles"]
K = 2.0


def currents(space, u, v):
    """Points, and each function's current and divergence per du dv."""
    frame, values = frames(space.mesh.maps[:1], u, v), space.elements[space.element_of[0]].values(u, v)
    return frame, values[0][..., None] * frame.along_u[0] + values[1][..., None] * frame.along_v[0], values[2]


@pytest.mark.parametrize("name", CELLS)
def test_against_gauss_away_from_the_cell(name):
    space, points = space_of_shape(SHAPES[name], 3), np.array([(0.4, 0.3, 0.5), (1.6, 0, 0), (-20, 30, 10)])
    u, v, weights = space.elements[space.element_of[0]].rule(70)
    frame, current, divergence = currents(space, u, v)
    found = cell_potentials(space, np.zeros(3, int), points, K, 1e-10)
    for index, point in enumerate(points):
        offsets = point - frame.points[0]
        distances = np.linalg.norm(offsets, axis=1)
        green = weights * np.exp(-1j * K * distances) / (4 * np.pi * distances)
        gradient = offsets * (-green * (1 + 1j * K * distances) / distances**2)[:, None]
        expected = green @ current, np.cross(gradient, current).sum(axis=1), divergence @ gradient
        for value, reference in zip(found, expected, strict=True):
            assert abs(value[index] - reference).max() < 1e-9 * abs(reference).max()


@pytest.mark.parametrize("name", CELLS)
def test_fields_jump_by_the_current_and_the_charge(name):
    space = space_of_shape(SHAPES[name], 2)
    frame, current, divergence = currents(space, np.array([0.3]), np.array([0.45]))
    area = np.linalg.norm(frame.area_vectors()[0, 0])
    normal = frame.area_vectors()[0, 0] / area
    points = frame.points[0, 0] + np.outer([1, -1], 1e-8 * area * normal)
    _, curl, gradient = cell_potentials(space, np.zeros(2, int), points, K, 1e-8)
    assert abs(np.cross(normal, curl[0] - curl[1]) * area - current[:, 0]).max() < 1e-6 * abs(current).max()
    assert abs((gradient[1] - gradient[0]) @ normal * area - divergence[:, 0]).max() < 1e-6 * abs(divergence).max()
