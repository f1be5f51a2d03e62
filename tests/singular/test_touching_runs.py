"""Summing a touching rule by runs changes only the order of the sum."""

import numpy as np
import pytest

from mom.basis.space import build_scalar_space, build_space
from mom.kernels.equation import Equation
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from mom.quadrature.touching import EDGE, VERTEX, Degrees
from mom.runtime.arrays import groups
from mom.singular import sauter_schwab
from mom.singular.proximity import near_pairs


def bumpy_sheet(random):
    """Four rows of cells, of which two are quads and two triangles."""
    points = np.stack(np.meshgrid(np.arange(5.0), np.arange(5.0), [0.0], indexing="ij"), axis=-1).reshape(-1, 3)
    quads = np.arange(20).reshape(4, 5)[:, :4].reshape(-1, 1) + np.array([0, 5, 6, 1])
    triangles = np.r_[quads[8:, :3], quads[8:][:, [0, 2, 3]]]
    return build_mesh(points + 0.1 * random.normal(size=points.shape), [("quad", quads[:8]), ("triangle", triangles)])


@pytest.mark.parametrize(
    ("build", "tangential"), [(build_space, False), (build_space, True), (build_scalar_space, False)]
)
def test_runs_give_the_sum_over_all_points(monkeypatch, build, tangential):
    random = np.random.default_rng(0)
    mesh, used, by_runs = bumpy_sheet(random), set(), sauter_schwab.moments_by_runs
    orders = random.integers(2, 4, (len(mesh.cells), 2))
    space = build(mesh, measure(mesh), np.where(mesh.sides[:, None] == 3, 3, orders))
    equation = Equation(2.0, 2.0, -0.5, random.random(len(mesh.cells)))._replace(tangential=tangential)
    pairs = near_pairs(space, np.ones(len(mesh.cells)))
    monkeypatch.setattr(sauter_schwab, "moments_by_runs", lambda *given: used.add(kind) or by_runs(*given))
    for (contact, *_), own in groups(pairs.contact, space.element_of[pairs.tests], space.element_of[pairs.sources]):
        tests, sources, found = pairs.tests[own], pairs.sources[own], []
        kind = contact, mesh.sides[tests[0]], mesh.sides[sources[0]]
        for least in (0, np.inf) * (contact in (VERTEX, EDGE)):
            monkeypatch.setattr(sauter_schwab, "_LEAST_IN_RUNS", (least, least))
            rule = contact, Degrees(9, 5, 7), np.dtype(complex)
            found.append(sauter_schwab.sauter_schwab_blocks(space, equation, tests, sources, *rule))
        assert not found or abs(found[0] - found[1]).max() < 1e-12 * abs(found[1]).max()
    assert used >= {(contact, sides, sides) for contact in (VERTEX, EDGE) for sides in (3, 4)}
    assert any(test != source for _, test, source in used)
