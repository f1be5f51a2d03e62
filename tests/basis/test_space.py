import numpy as np
import pytest

from mom.basis.element import CORNERS
from mom.basis.space import build_space, count_unknowns
from mom.mesh import shapes
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from support.bodies import joined, lopsided, moved

UPRIGHT = [[1, 0, 0], [0, 0, 1], [0, 1, 0]]
CROSS = joined(shapes.plate(2, 2, 1, quads=True), moved(shapes.plate(2, 2, 1), matrix=UPRIGHT))


@pytest.mark.parametrize("body", [lopsided(), CROSS], ids=["mixed cells", "junction"])
def test_no_charge_gathers_on_any_edge_whatever_the_orders(body):
    mesh, rng = build_mesh(*body), np.random.default_rng(0)
    orders = rng.integers(1, 5, (len(mesh.cells), 2))
    orders[mesh.sides == 3, 1] = orders[mesh.sides == 3, 0]
    space = build_space(mesh, measure(mesh), orders)
    assert space.unknowns == count_unknowns(mesh, orders) == np.linalg.matrix_rank(space.to_local.toarray())

    local, t = space.to_local @ rng.normal(size=space.unknowns), np.linspace(0, 1, 7)
    net, gross = np.zeros((2, len(mesh.edges.valence), len(t)))
    for cell, index in enumerate(space.element_of):
        corners = CORNERS[mesh.sides[cell]]
        for side, (start, end) in enumerate(zip(corners, np.roll(corners, -1, axis=0), strict=True)):
            along = 1 - t if mesh.edges.reversed[cell, side] else t
            values = space.elements[index].values(*(start + along[:, None] * (end - start)).T)
            flux = local[space.first[cell] : space.first[cell + 1]] @ (
                values[0] * (end - start)[1] - values[1] * (end - start)[0]
            )
            net[mesh.edges.of_cells[cell, side]] += flux
            gross[mesh.edges.of_cells[cell, side]] += abs(flux)
    assert abs(net).max() < 1e-11
    assert gross[mesh.edges.valence > 1].max(axis=1).min() > 1e-3


def test_an_edge_of_n_cells_has_n_minus_one_unknowns():
    mesh = build_mesh(*joined(shapes.plate(2, 2, 1, True), moved(shapes.plate(2, 2, 1, True), matrix=UPRIGHT)))
    assert count_unknowns(mesh, np.ones((8, 2), int)) == 4 + 2 * 3
