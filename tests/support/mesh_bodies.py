"""Small bodies for the tests of the mesh layer, and checks that any finished mesh must pass."""

import numpy as np

from mom.mesh import shapes
from mom.mesh.maps import evaluate, measure
from mom.mesh.nodes import CORNERS
from mom.mesh.repair.build import build_mesh
from mom.mesh.surface import find_edges
from mom.mesh.vectors import dot


def moved(shape, offset=0.0, matrix=None):
    points, blocks = shape
    return (points if matrix is None else points @ matrix) + offset, blocks


def together(*parts):
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    blocks = [(kind, nodes + start) for (_, own), start in zip(parts, starts, strict=False) for kind, nodes in own]
    return np.concatenate([points for points, _ in parts]), blocks


def build(*parts, **options):
    return build_mesh(*together(*parts), **options)


def cube(cell_size=0.5, quads=True):
    return shapes.box(1, 1, 1, cell_size, quads)


def square(cell_size=0.5, quads=True):
    return shapes.plate(1, 1, cell_size, quads)


def upright(shape):
    """From the plane z = 0 to the plane y = 0."""
    return shape[0][:, [0, 2, 1]], shape[1]


def rotation(seed):
    matrix = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    return matrix * np.linalg.det(matrix)


def soup(shape):
    """Every cell with nodes of its own."""
    points, blocks = shape
    return together(*((points[n].reshape(-1, 3), [(k, np.arange(n.size).reshape(n.shape))]) for k, n in blocks))


def area(mesh):
    return measure(mesh.maps, mesh.sides)[0].sum()


def volume(mesh):
    """Enclosed by the solid cells; positive if they face outwards."""
    _, vector_areas, moments = measure(mesh.maps, mesh.sides)
    return (dot(mesh.maps[:, 0, 0] - mesh.vertices[0], vector_areas) + moments)[mesh.solid].sum() / 3


def assert_sound(mesh):
    """The edges belong to the cells, and every cell's map passes through its corners and meets its neighbours'."""
    for stored, fresh in zip(mesh.edges, find_edges(mesh.cells), strict=True):
        np.testing.assert_array_equal(stored, fresh)
    tolerance = 1e-12 * abs(mesh.vertices).max()
    on_edges = np.full((len(mesh.edges.valence), 3), np.nan)
    samples = []
    for sides, corners in CORNERS.items():
        cells = np.flatnonzero(mesh.sides == sides)
        found = evaluate(mesh.maps[cells], corners)
        np.testing.assert_allclose(found, mesh.vertices[mesh.cells[cells, :sides]], rtol=0, atol=tolerance)
        for side in range(sides):
            along = np.where(mesh.edges.reversed[cells, side], 0.7, 0.3)[:, None, None]
            points = evaluate(mesh.maps[cells], (1 - along) * corners[side] + along * corners[(side + 1) % sides])
            on_edges[mesh.edges.of_cells[cells, side]] = points[:, 0]
            samples.append((mesh.edges.of_cells[cells, side], points[:, 0]))
    for edges, points in samples:
        np.testing.assert_allclose(points, on_edges[edges], rtol=0, atol=tolerance)
    assert measure(mesh.maps, mesh.sides)[0].min() > 0
