import numpy as np
import pytest

from mom.basis.space import build_scalar_space, build_space
from mom.basis.transfer import to_higher_orders
from mom.fields.currents import expansion_of
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from support.bodies import lopsided


@pytest.mark.parametrize("build", [build_space, build_scalar_space])
def test_higher_orders_hold_the_same_current(build):
    mesh, random = build_mesh(*lopsided()), np.random.default_rng(0)
    orders = random.integers(1, 4, (len(mesh.cells), 2))
    orders[mesh.sides == 3, 1] = orders[mesh.sides == 3, 0]
    coarse, fine = (build(mesh, measure(mesh), own) for own in (orders, orders + 1))
    currents, where = random.normal(size=(1, coarse.unknowns)), (np.arange(len(mesh.cells)), *random.random((2, 5)) / 2)
    found = expansion_of(fine, currents @ to_higher_orders(coarse, fine).T).at(mesh, *where)
    np.testing.assert_allclose(found, expansion_of(coarse, currents).at(mesh, *where), atol=1e-8)
