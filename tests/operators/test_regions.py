"""Matrices of several regions and local terms, and a boundary condition that the product does not have."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import spherical_jn, spherical_yn

import mom
from mom.basis.space import build_space
from mom.fmm.tuning import tunings_for
from mom.kernels.equation import Equation
from mom.linalg import sparse_inverse, sparse_lu
from mom.mesh import shapes
from mom.mesh.measures import measure
from mom.mesh.mirrors import no_mirrors
from mom.mesh.repair.build import build_mesh
from mom.operators import self_blocks
from mom.operators.dense import dense_matrix
from mom.operators.gram import gram_blocks
from mom.operators.matrix import Matrix
from mom.operators.near import NearRecord
from mom.operators.regions import FastForm, Product, Region, RegionOperator, Regions, SparseTerms
from mom.operators.self_blocks import assemble_local
from mom.physics import PHYSICS
from mom.physics.conductor import Conductor
from mom.runtime.arrays import groups
from support.bodies import difference, hertz, lopsided, sphere

SOLVERS = ["lu", "gmres", "fmm", "compressed"]


def ignore(fraction):
    pass


def gram(space):
    return assemble_local(space, ((cells, gram_blocks(space, cells, 1e-6)) for _, cells in groups(space.element_of)))


def region_on(shape, k, magnetic):
    mesh = build_mesh(*shape)
    space, count = build_space(mesh, measure(mesh), np.full((len(mesh.cells), 2), 2)), len(mesh.cells)
    return Region(space, Equation(k, k, -1 / k, magnetic * mesh.solid), no_mirrors(count))


@pytest.mark.parametrize("product", Product)
def test_the_matrix_is_the_sum_over_its_regions(product):
    random, dtype = np.random.default_rng(0), np.dtype(complex)
    outer, inner = region_on(lopsided(), 4.0, 0.0), region_on(shapes.box(0.5, 0.4, 0.3, 0.3), 6.0, 0.5)
    shape = inner.space.unknowns, outer.space.unknowns
    signs = sparse.random_array(shape, density=2 / shape[1], rng=random, data_sampler=random.standard_normal).sign()
    operators = [RegionOperator(each, 1e-5, dtype) for each in (outer, inner._replace(currents=signs.tocsc()))]
    local = (0.3 + 0.1j) * gram(outer.space)
    first, second = (dense_matrix(operator.request, ignore)[0] for operator in operators)
    whole = first + signs.T @ second @ signs + local
    matrix = Matrix(outer.space, outer.mirrors, operators, local)
    matrix.assemble(product, FastForm(tunings_for(1e-5)[0], False, False), ignore)
    vectors = random.normal(size=(2, shape[1])) + 0j
    assert difference(matrix(vectors), vectors @ whole.T) < 1e-5
    assert (matrix.sampled_error(vectors[:1], matrix(vectors[:1])) < 1e-5) == (product is Product.FMM)
    if product is not Product.DENSE:
        rows, columns, entries = random.permutation(shape[1])[:40], np.arange(5, 90), matrix.entries(dtype)
        assert difference(entries.block(rows, columns), whole[np.ix_(rows, columns)]) < 1e-5
        assert difference(entries.block(rows, columns, True), whole.T[np.ix_(rows, columns)]) < 1e-5


class Resistive(Conductor):
    """A sheet of 0.4 times the impedance of space."""

    name = "resistive"

    def regions(self, space, equation, mirrors):
        return Regions([Region(space, equation, mirrors)], lambda rows: SparseTerms(0.4 * gram(space)))


def resistive_shell_echo(k, radius, resistance):
    """Each multipole meets the sheet's resistance in series with its own radiation impedance."""
    n, x = np.arange(1, 25), k * radius
    j, dj = x * spherical_jn(n, x), spherical_jn(n, x) + x * spherical_jn(n, x, True)
    h, dh = j - 1j * x * spherical_yn(n, x), dj - 1j * (spherical_yn(n, x) + x * spherical_yn(n, x, True))
    electric, magnetic = dj**2 / (dj * dh + resistance), j**2 / (j * h + resistance)
    return np.pi / k**2 * abs(((2 * n + 1) * (-1) ** n * (electric - magnetic)).sum()) ** 2


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_new_boundary_condition_needs_only_its_class(monkeypatch, tmp_path, solver):
    monkeypatch.setitem(PHYSICS, "resistive", Resistive())
    mesh = sphere(0.6)
    mom.solve(mesh, hertz(2), physics="resistive", formulation="efie", order=3, solver=solver).save(tmp_path / "a.h5")
    result = mom.load(tmp_path / "a.h5")
    assert result.physics == "resistive" and result.converged.all()
    assert result.monostatic_rcs[0, 0, 0, 0] == pytest.approx(resistive_shell_echo(2, 1, 0.4), rel=0.01)


def test_projectors_refuse_local_terms(monkeypatch):
    monkeypatch.setitem(PHYSICS, "resistive", Resistive())
    with pytest.raises(mom.InputError, match="too small in wavelengths for --physics resistive"):
        mom.solve(sphere(0.5), hertz(1e-3), physics="resistive")


def test_the_self_blocks_inverse_serves_some_unknowns_and_leaves_the_diagonal(monkeypatch):
    random, dtype = np.random.default_rng(0), np.dtype(complex)
    region = region_on(shapes.box(0.5, 0.4, 0.3, 0.15), 6.0, 1.0)  # so much of the MFIE that nothing is damped
    space, (operator, untouched) = region.space, (RegionOperator(region, 1e-3, dtype) for _ in range(2))
    operator.assemble(None, ignore)
    untouched.record, local = NearRecord({}, []), 0.3j * gram(space)
    whole = (2 * assemble_local(space, (each[:2] for each in operator.record.self_blocks)) + local).toarray()
    members, diagonal = np.flatnonzero(random.random(space.unknowns) < 0.8), operator.diagonal()
    places = np.flatnonzero(random.random(len(members)) < 0.5)
    monkeypatch.setattr(sparse_lu, "_THRESHOLDS", (0.0,))
    monkeypatch.setattr(sparse_inverse, "_MOST_OVERLAP", np.inf)
    monkeypatch.setattr(self_blocks, "_LOCAL_PIECE", len(places) // 3)
    monkeypatch.setattr(self_blocks, "overlap_rings", lambda equation, order: 100)
    inverse = self_blocks.self_block_inverse([operator, untouched], [2.0, 1.0], local, members, members[places])
    vectors = random.normal(size=(2, len(members))) + 0j
    assert difference(inverse(vectors), np.linalg.solve(whole[np.ix_(members, members)], vectors.T)[places].T) < 1e-10
    assert (operator.diagonal() == diagonal).all()
    assert sum(each.blocks.size + each.grams.size for each in operator.record.self_blocks) == len(space.links)
    nothing = self_blocks.self_block_inverse([untouched], [1.0], None, members[:0], members[:0])
    assert nothing(vectors[:, :0]).shape == (2, 0)
