"""Tiny problems that between them call a solve's kernels. Each calls few others', so processes can share them out."""

import functools
import math
import sys
from collections.abc import Callable

import numpy as np
from scipy import sparse

from mom.basis.space import build_space
from mom.constants import LIGHT_SPEED
from mom.fields.far import Radiator
from mom.fmm.form import Form
from mom.fmm.sums import PointSums
from mom.fmm.top import Top
from mom.fmm.tree import build_tree
from mom.fmm.tuning import TUNINGS
from mom.jobs.driver import solve
from mom.kernels.equation import Equation
from mom.kernels.layout import SOURCES
from mom.linalg.sparse_lu import SparseLU
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from mom.mesh.shapes import box, plate
from mom.operators.band_blocks import BandBlocks
from mom.operators.correction import plain_floors
from mom.operators.dense import dense_matrix
from mom.operators.excitation import tested_waves
from mom.operators.near import plain_blocks
from mom.operators.point_blocks import PointBlocks
from mom.operators.samples import Samples
from mom.operators.scatter import SparseTarget
from mom.quadrature.touching import EDGE, SELF, Degrees, touching_rule
from mom.runtime import parallel
from mom.runtime.arrays import groups
from mom.singular.degrees import own_extras
from mom.singular.flat_triangles import flat_blocks
from mom.singular.method import Method, Request
from mom.singular.proximity import classify, near_pairs
from mom.singular.sauter_schwab import SAUTER_SCHWAB, sauter_schwab_blocks
from mom.singular.selection import METHODS, choose_methods

_LOSSY = 1 - 1e-3j
_DTYPES = {"single": np.dtype(np.complex64), "double": np.dtype(complex)}


def _request(dtype: np.dtype, quads: bool = False, order: int = 1, size: float = 2.0, k: complex = 1.0) -> Request:
    mesh = build_mesh(*plate(size, size / 2, 1, quads))
    space = build_space(mesh, measure(mesh), np.full((len(mesh.cells), 2), order))
    return Request(space, Equation(k, k, -1 / k, np.zeros(len(mesh.cells))), 1e-3, dtype, own_extras(space, k, 1e-3))


def _waves(dtype: np.dtype) -> None:
    request, origin, electric = _request(dtype, size=16), np.eye(3)[[2]], np.eye(3)[[0]]
    samples, zero = Samples(request.space, request.extras), np.zeros(1)
    currents = tested_waves(samples, request.equation, dtype, origin, electric, electric, 1)
    Radiator(samples, 1.0, 1, 1e-3, [])(np.ones((1, 1)), currents, zero, zero, electric, lambda fraction: None)


def _entries(dtype: np.dtype, k: complex = 1.0) -> None:
    request = _request(dtype, k=k)
    sums = PointBlocks(
        Samples(request.space, request.extras), request.equation, dtype, plain_floors(request.space), False
    )
    first = sums.of_unknowns(np.arange(1))
    sums.block(first, first)


def _gauss(dtype: np.dtype, k: complex = 1.0) -> None:
    plain_blocks(_request(dtype, k=k), np.array([0]), np.array([1]))


def _method(method: Method, dtype: np.dtype, k: complex = 1.0) -> None:
    for request in (_request(dtype, quads, order, k=k) for quads in (False, True) for order in (1, 2)):
        pairs = near_pairs(request.space, np.ones(len(request.extras)))
        for _, members in groups(pairs.contact):
            pair = pairs.take(members[:1])
            if np.isfinite((offer := method.offer(request, pair)).costs[0]):
                method.blocks(request, pair, tuple(int(column[0]) for column in offer.settings))


def _runs(dtype: np.dtype, k: complex = 1.0) -> None:
    request, cells = _request(dtype, True, 4, k=k), np.zeros(8, int)
    sauter_schwab_blocks(request.space, request.equation, cells, cells + 1, EDGE, Degrees(5, 5, 5), dtype)


def _flat(dtype: np.dtype, k: complex = 1.0) -> None:
    request = _request(dtype, k=k)
    pair = classify(request.space, np.array([0]), np.array([0]))
    flat_blocks(request, pair, touching_rule(SELF, 3, 3, Degrees(1, 1, 1)))


def _band(dtype: np.dtype) -> None:
    request = _request(dtype)
    pairs = near_pairs(request.space, np.ones(len(request.extras)))
    method = BandBlocks(request, 0.9, pairs, math.inf, math.inf).method(request)
    next(choose_methods(request, pairs, (method,))).blocks(request)


def _singular(k: complex = 1.0) -> None:
    """Compile the methods for self and close pairs, which are always in double precision."""
    for method in METHODS[2:]:
        _method(method, _DTYPES["double"], k)


def _expansions(dtype: np.dtype, k: complex = 1.0) -> None:
    """Compile the FMM. Points that crowd towards one end of a line reach leaves of both kinds."""
    points, k, tuning = 8 * np.linspace(0, 1, 256)[:, None] ** 3 * np.ones(3), 2 * np.pi * k, TUNINGS[0][1]
    tree, real = build_tree(points, 1.0, 0.0, 16), np.finfo(dtype).dtype
    sums = PointSums(tree, Form(k, False, True), tuning, real, Top(3, tuning.windows(k, tree.levels[3].side)[0]))
    sums.fields(np.ones((SOURCES, 2, len(points)), real), np.full(len(points), 1e-6, real))


def _solves(dtype: np.dtype) -> None:
    """Compile all that the other steps leave, by whole solves."""
    for request in (_request(dtype), _request(dtype, quads=True)):
        dense_matrix(request._replace(extras=np.ones_like(request.extras)), lambda fraction: None)
    _band(dtype)
    space = _request(dtype, order=3).space
    vector, linked = (
        np.ones((1, space.unknowns), dtype),
        sparse.eye_array(len(space.cell_order), dtype=bool, format="csr"),
    )
    SparseTarget(space, linked, dtype).add_products(vector, vector.copy())
    SparseLU(sparse.eye_array(1, dtype=dtype, format="csc"))(np.ones((4, 1), dtype))
    tolerance = 1e-3 if dtype.itemsize == 8 else 1e-5
    mesh = build_mesh(*box(1, 1, 1, 0.5, quads=True))
    for solver in ("lu", "fmm"):
        solve(mesh, LIGHT_SPEED / 4, order=1, solver=solver, tolerance=tolerance, incidence=(40, [0, 30, 60]))


def _media(dtype: np.dtype) -> None:
    """Compile what the other steps leave of a lossy medium's solve."""
    mesh, tolerance = build_mesh(*box(1, 1, 1, 0.5, quads=True)), 1e-3 if dtype.itemsize == 8 else 1e-5
    material, inside = ("all", "eps=3-1j"), [(0, 0, 0.49)]
    solve(mesh, LIGHT_SPEED / 4, material=material, order=1, solver="fmm", tolerance=tolerance, near_field=inside)


def _sections() -> None:
    from mom.jobs.section import warm_up_sections

    warm_up_sections()


_BY_PRECISION: dict[str, Callable[[np.dtype], None]] = {
    "touching": functools.partial(_method, SAUTER_SCHWAB),
    "runs": _runs,
    "gauss": _gauss,
    "flat": _flat,
    "entries": _entries,
    "expansions": _expansions,
    "waves": _waves,
    "solves": _solves,
    "lossy touching": functools.partial(_method, SAUTER_SCHWAB, k=_LOSSY),
    "lossy runs": functools.partial(_runs, k=_LOSSY),
    "lossy gauss": functools.partial(_gauss, k=_LOSSY),
    "lossy flat": functools.partial(_flat, k=_LOSSY),
    "lossy entries": functools.partial(_entries, k=_LOSSY),
    "lossy expansions": functools.partial(_expansions, k=_LOSSY),
    "media": _media,
}
# The longest come first, so that the processes end together.
STEPS: dict[str, Callable[[], object]] = {
    "singular": _singular,
    "lossy singular": functools.partial(_singular, _LOSSY),
    "sections": _sections,
    **{
        f"{name} {precision}": functools.partial(step, dtype)
        for name, step in _BY_PRECISION.items()
        for precision, dtype in _DTYPES.items()
    },
}


def run_step(name: str) -> None:
    with parallel.limit_threads(1):
        STEPS[name]()


if __name__ == "__main__":
    for line in sys.stdin:
        run_step(line.strip())
        print(flush=True)
