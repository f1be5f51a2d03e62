"""Small spaces, and errors of blocks in the measure that `mom.singular.method.Request` defines."""

import contextlib

import numpy as np

from mom.basis.space import build_space
from mom.errors import InputError
from mom.kernels.equation import Equation
from mom.mesh.maps import frames
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from mom.singular.asvestas import ASVESTAS
from mom.singular.degrees import own_extras
from mom.singular.general import GENERAL
from mom.singular.method import Request
from mom.singular.proximity import classify
from mom.singular.selection import METHODS, choose_methods

TERMS = {"vector": (1.0, 0.0, 0.0), "scalar": (0.0, 1.0, 0.0), "magnetic": (0.0, 0.0, 1.0)}


def space_of(points, blocks, order):
    mesh = build_mesh(np.asarray(points, float), [(kind, np.asarray(cells)) for kind, cells in blocks])
    return build_space(mesh, measure(mesh), np.broadcast_to(order, (len(mesh.cells), 2)).copy())


def request_for(space, k, term, tolerance, dtype=np.complex128):
    """The term's weight is k/|k|: 1 without loss, and complex with it."""
    vector, scalar, magnetic = np.multiply(TERMS[term], k / abs(k))
    equation = Equation(1.0 * k, vector, scalar, np.full(len(space.mesh.cells), magnetic))
    return Request(space, equation, tolerance, np.dtype(dtype), own_extras(space, k, tolerance))


def block(request, test, source, methods=METHODS):
    (batch,) = choose_methods(request, classify(request.space, [test], [source]), methods)
    return batch.blocks(request)[0]


def self_norm(space, k, term, cell):
    if term != "magnetic":
        return np.linalg.norm(block(request_for(space, k, term, 5e-2), cell, cell, (ASVESTAS, GENERAL)), 2)
    element = space.elements[space.element_of[cell]]
    u, v, weights = element.rule(max(element.orders) + 2)
    frame, values = frames(space.mesh.maps[[cell]], u, v), element.values(u, v)
    if element.scalar:
        return (
            np.linalg.norm(values[2] * weights / np.linalg.norm(frame.area_vectors()[0], axis=1) @ values[2].T, 2) / 2
        )
    currents = values[0][..., None] * frame.along_u[0] + values[1][..., None] * frame.along_v[0]
    weights = weights / np.linalg.norm(frame.area_vectors()[0], axis=1)
    return np.linalg.norm(np.einsum("mpx,npx,p->mn", currents, currents, weights), 2) / 2


def error_scale(space, k, term, test, source):
    norms = {cell: self_norm(space, k, term, cell) for cell in {test, source}}
    return np.sqrt(norms[test] * norms[source])


def block_error(space, k, term, test, source, value, reference):
    return np.linalg.norm(value - reference, 2) / error_scale(space, k, term, test, source)


def offered_blocks(request, test, source):
    """By name, the block of each method that offers to compute it."""
    blocks = {}
    for method in METHODS:
        with contextlib.suppress(InputError):
            blocks[method.name] = block(request, test, source, (method,))
    return blocks


def reference_block(space, k, term, test, source, tolerance):
    """By the general rule. The electric terms are symmetric, so the cells swap roles and share no points."""
    request = request_for(space, k, term, tolerance)
    return (
        block(request, test, source, (GENERAL,)) if term == "magnetic" else block(request, source, test, (GENERAL,)).T
    )
