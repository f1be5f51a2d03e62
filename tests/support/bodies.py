"""Small bodies, and a standard way to look at them."""

import functools

import numpy as np

import mom
from mom.constants import LIGHT_SPEED
from mom.mesh import shapes
from mom.mesh.repair.build import build_mesh

INCIDENCE, OBSERVE = (41, 23), (np.arange(0, 181, 12), [15, 130])
LOOK = {"incidence": INCIDENCE, "observe": OBSERVE}


def hertz(k):
    return k * LIGHT_SPEED / (2 * np.pi)


def difference(value, reference):
    return np.linalg.norm(value - reference) / np.linalg.norm(reference)


@functools.cache
def sphere(cell_size, quads=True, degree=3):
    return build_mesh(*shapes.sphere(1.0, cell_size, quads, degree))


def joined(*bodies):
    """Several (points, blocks) as one; coincident nodes are welded when the mesh is built."""
    offsets = np.cumsum([0, *(len(points) for points, _ in bodies)])
    blocks = [(kind, nodes + offset) for (_, own), offset in zip(bodies, offsets, strict=False) for kind, nodes in own]
    return np.concatenate([points for points, _ in bodies]), blocks


def moved(body, shift=(0, 0, 0), matrix=None):
    points, blocks = body
    return (points if matrix is None else points @ np.transpose(matrix)) + shift, blocks


def torus(around=12, across=6, radius=1.0, tube=0.4):
    """Of quadratic quads."""
    i, j = np.meshgrid(np.arange(2 * around), np.arange(2 * across), indexing="ij")
    ring, phi = radius + tube * np.cos(np.pi * j / across), np.pi * i / around
    points = np.stack([ring * np.cos(phi), ring * np.sin(phi), tube * np.sin(np.pi * j / across)], -1).reshape(-1, 3)
    steps = np.array([(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)])
    i, j = i[::2, ::2].reshape(-1, 1) + steps[:, 0], j[::2, ::2].reshape(-1, 1) + steps[:, 1]
    return points, [("quad9", i % (2 * around) * 2 * across + j % (2 * across))]


def open_box(width, depth, cell_size):
    """A cavity of quads, open at its top."""
    points, [(kind, quads)] = shapes.box(width, width, depth, cell_size, quads=True)
    return points, [(kind, quads[points[quads, 2].min(axis=1) < 0.499 * depth])]


def lopsided():
    """A closed body with no symmetry, of warped quads and triangles."""
    points, [(_, quads)] = shapes.box(1.0, 0.8, 0.6, 0.4, quads=True)
    points = points + np.random.default_rng(3).uniform(-0.04, 0.04, points.shape)
    return points, [("quad", quads[::2]), ("triangle", np.r_[quads[1::2, :3], quads[1::2][:, [0, 2, 3]]])]


def mie_error(mesh, k, **options):
    result = mom.solve(mesh, hertz(k), **LOOK, **options)
    assert result.converged.all()
    return difference(result.far_field[0, 0], mom.mie_far_field(1.0, hertz(k), INCIDENCE, OBSERVE))
