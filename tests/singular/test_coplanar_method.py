import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mom.basis.space import build_space
from mom.mesh.measures import measure
from mom.mesh.surface import Mesh
from mom.singular.coplanar import coplanar_reaction
from mom.singular.coplanar_method import COPLANAR
from mom.singular.proximity import classify
from mom.singular.sauter_schwab import SAUTER_SCHWAB
from support.pairs import block, block_error, request_for, space_of

TURN = Rotation.from_rotvec([0.7, 0.2, -1.3])
BY_EDGE, BY_VERTEX, APART = [(0, 1, 2), (1, 0, 3)], [(0, 1, 2), (0, 3, 4)], [(0, 1, 2), (3, 4, 5)]
BAD_PAIRS = {
    "caps": ([(0, 0), (1, 0), (0.3, 1e-4), (0.8, -3e-4)], BY_EDGE),
    "needles end to end": ([(0, 0), (1e-3, 0), (0.2, 0.5), (-0.1, -0.7)], BY_EDGE),
    "sliver and fat cell": ([(0, 0), (1, 0), (1.2, 1e-4), (0.5, -0.8)], BY_EDGE),
    "fan": ([(0, 0), (1, 0), (0.9, 1e-3), (1, 3e-3), (0.7, 4e-3)], BY_VERTEX),
    "slivers at an angle": ([(0, 0), (1, 0), (1, 1e-4), (0.5, 0.8), (0.4999, 0.8)], BY_VERTEX),
    "tiny neighbour": ([(0, 0), (1, 0), (0.5, 0.8), (0.01, -0.001), (0, -0.01)], BY_VERTEX),
    "slit": ([(0, 0), (1, 0), (0.5, 0.8), (0.9, -1e-4), (0.1, -1.1e-4), (0.4, -0.5)], APART),
}


def triangles(points, cells, orders):
    """A space of exactly these cells, turned out of the coordinate planes."""
    vertices, cells = TURN.apply([(*point, 0)[:3] for point in points]), np.array(cells)
    maps = np.zeros((len(cells), 2, 2, 3))
    maps[:, 0, 0] = vertices[cells[:, 0]]
    maps[:, 1, 0], maps[:, 0, 1] = vertices[cells[:, 1]] - maps[:, 0, 0], vertices[cells[:, 2]] - maps[:, 0, 0]
    mesh = Mesh(vertices, np.c_[cells, np.full(len(cells), -1)], maps, np.zeros(len(cells), bool))
    return build_space(mesh, measure(mesh), np.c_[orders, orders])


def coplanar(space, k, term, tolerance, test, source):
    return block(request_for(space, k, term, tolerance), test, source, (COPLANAR,))


def error(space, k, term, source, value, expected):
    norms = [np.linalg.norm(coplanar(space, k, term, 1e-2, cell, cell), 2) for cell in (0, source)]
    return np.linalg.norm(value - expected, 2) / np.sqrt(np.prod(norms))


def cost(space, term, tolerance, source=1, method=COPLANAR):
    return method.offer(request_for(space, 1.0, term, tolerance), classify(space, [0], [source])).costs[0]


@pytest.mark.parametrize("orders", [(1, 1, 1), (2, 1, 3), (1, 2, 2), (4, 4, 1)])
@pytest.mark.parametrize("source", [0, 1, 2])
def test_agreement_with_sauter_schwab(orders, source):
    space = triangles([(0, 0), (1, 0), (0.4, 0.9), (0.6, -0.8), (-0.4, -0.9)], [*BY_EDGE, (3, 0, 4)], orders)
    for term in ("vector", "scalar"):
        expected = block(request_for(space, 2.0, term, 1e-9), 0, source, (SAUTER_SCHWAB,))
        assert error(space, 2.0, term, source, coplanar(space, 2.0, term, 1e-9, 0, source), expected) < 2e-9


@pytest.mark.parametrize("name", BAD_PAIRS)
@pytest.mark.parametrize("k", [1e-6, 2.0, 12.0])
def test_rwg_blocks_of_bad_shapes_are_the_reactions(name, k):
    space = triangles(*BAD_PAIRS[name], (1, 1))
    corners = space.mesh.vertices[space.mesh.cells[:, [2, 0, 1]]]  # function s points away from corner s + 2
    for source in (0, 1):
        scalar, vector = coplanar_reaction(corners[0], corners[source], k)
        charges = np.full((3, 3), scalar / space.measures.areas[[0, source]].prod())
        for term, expected in [("vector", vector), ("scalar", charges)]:
            assert error(space, k, term, source, coplanar(space, k, term, 1e-10, 0, source), 1j * expected) < 1e-10


@pytest.mark.parametrize("name", BAD_PAIRS)
@pytest.mark.parametrize(("orders", "k"), [((1, 1), 0.01), ((1, 1), 2.0), ((3, 2), 5.0), ((6, 6), 0.5)])
def test_each_tolerance_is_met_on_bad_shapes(name, orders, k):
    space = triangles(*BAD_PAIRS[name], orders)
    for source in (0, 1):
        for term in ("vector", "scalar"):
            request, pairs = request_for(space, k, term, 1e-10), classify(space, [0], [source])
            # Rules of higher degree throughout than any that are offered.
            raised = COPLANAR.offer(request, pairs).settings[0].item() + 8
            expected = COPLANAR.blocks(request._replace(tolerance=1e-14), pairs, (raised,))[0]
            for tolerance in (1e-2, 1e-3, 1e-6, 1e-10):
                found = coplanar(space, k, term, tolerance, 0, source)
                assert error(space, k, term, source, found, expected) < tolerance


def test_a_batch_gives_each_pair_its_own_block_in_the_requested_type():
    points = np.random.default_rng(0).uniform(0, 1, (18, 2)) * [1, 0.01]
    points[:, 1] += np.repeat(np.arange(6), 3) * 0.011
    space, tests = triangles(points, np.arange(18).reshape(6, 3), [1] * 6), np.arange(5)
    for sources in (tests, tests + 1):
        request = request_for(space, 1.0, "vector", 1e-4, np.complex64)
        blocks = COPLANAR.blocks(request, classify(space, tests, sources), (6,))
        assert blocks.dtype == np.complex64
        for found, test, source in zip(blocks, tests, sources, strict=True):
            expected = coplanar(space, 1.0, "vector", 1e-9, test, source)
            assert abs(found - expected).max() < 1e-4 * abs(expected).max()


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("term", ["vector", "scalar", "magnetic"])
def test_the_largest_fold_that_is_accepted_meets_the_tolerance(term, order):
    folded = (
        triangles([(0, 0), (1, 0), (0.4, 0.9), (0.6, -0.8, lift)], BY_EDGE, (order, order))
        for lift in np.geomspace(0.1, 1e-6, 30)
    )
    space = next(space for space in folded if np.isfinite(cost(space, term, 1e-3)))
    expected = block(request_for(space, 1.0, term, 1e-7), 0, 1, (SAUTER_SCHWAB,))
    assert block_error(space, 1.0, term, 0, 1, coplanar(space, 1.0, term, 1e-3, 0, 1), expected) < 1e-3


@pytest.mark.parametrize("term", ["vector", "magnetic"])
@pytest.mark.parametrize("gap", [0, 1e-9, 1e-4])
def test_cells_over_each_other_are_refused(gap, term):
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.1, 0.1, gap), (1.1, 0.1, gap), (0.1, 1.1, gap)]
    assert cost(triangles(points, APART, (1, 1)), term, 1e-2) == np.inf


def test_quads_curved_cells_and_tolerances_below_rounding_are_refused():
    square = space_of([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [("quad", [(0, 1, 2, 3)])], 1)
    nodes = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.5, 0, 0), (0.5, 0.5, 0.01), (0, 0.5, 0)]
    curved = space_of(nodes, [("triangle6", [range(6)])], 1)
    assert cost(square, "vector", 1e-3, 0) == cost(curved, "vector", 1e-3, 0) == np.inf
    assert cost(triangles([(0, 0), (1, 0), (0.5, 1e-8)], [(0, 1, 2)], [1]), "vector", 1e-10, 0) == np.inf


@pytest.mark.parametrize("name", ["caps", "fan", "sliver and fat cell"])
@pytest.mark.parametrize("source", [0, 1])
def test_it_underbids_sauter_schwab_on_slivers(name, source):
    space = triangles(*BAD_PAIRS[name], (1, 1))
    assert (
        COPLANAR.least_cost <= cost(space, "vector", 1e-3, source) < cost(space, "vector", 1e-3, source, SAUTER_SCHWAB)
    )
