"""Models with wires, as points and blocks of cells, for a wavelength of 1 m."""

import numpy as np

import mom
from mom.constants import LIGHT_SPEED
from mom.mesh import shapes
from mom.mesh.repair.build import finish
from mom.mesh.repair.gather import gather
from support.mesh_bodies import moved, together


def wire(*corners, pieces=1):
    """A polyline through these corners, with each leg in so many line elements."""
    corners = np.array(corners, float)
    steps = np.arange((len(corners) - 1) * pieces + 1)
    points = np.stack([np.interp(steps / pieces, np.arange(len(corners)), x) for x in corners.T], axis=1)
    return points, [("line", np.c_[steps[:-1], steps[1:]])]


def curve(path, count, degree):
    """Line elements of this degree along path(t), for t from 0 to 1."""
    nodes = degree * np.arange(count)[:, None] + [0, degree, *range(1, degree)]
    return np.stack(path(np.linspace(0, 1, count * degree + 1)), axis=1), [(f"line{degree + 1}", nodes)]


def ring(radius, count, degree, rise=0.0, turns=1):
    angle = 2 * np.pi * turns
    return curve(lambda t: (radius * np.cos(angle * t), radius * np.sin(angle * t), rise * t), count, degree)


def star(*tips, pieces=2, centre=(0, 0, 0)):
    return together(*(wire(centre, tip, pieces=pieces) for tip in tips))


def solid(x, y, z, filled):
    """The bricks between these planes at whose middles `filled(x, y, z)` holds."""
    points = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1)
    index = np.arange(points.size // 3).reshape(points.shape[:3])
    steps = [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    bricks = np.stack(
        [index[i : len(x) - 1 + i, j : len(y) - 1 + j, k : len(z) - 1 + k].ravel() for i, j, k in steps], 1
    )
    points = points.reshape(-1, 3)
    return points, [("hexahedron", bricks[filled(*points[bricks].mean(axis=1).T)])]


def wired(radius, *parts):
    return finish(gather(*together(*parts), wire_radius=radius))


def scattered(mesh, incidence=(90, 30), observe=None, **options):
    return mom.solve(mesh, LIGHT_SPEED, incidence=incidence, observe=observe or incidence, threads=1, **options)


AXES = np.r_[np.eye(3), -np.eye(3)]
PLATE, BLOCK = shapes.plate(0.4, 0.4, 0.2, True), moved(shapes.box(0.3, 0.3, 0.1, 0.15, True), (0, 0, -0.05))
BALL = shapes.sphere(0.1, 0.08, True, 3)
_GRID = np.linspace(-0.1, 0.1, 3)
SOUND_MODELS = {
    "dipole": [wire((0, 0, -0.24), (0, 0, 0.24), pieces=7)],
    "short segments": [wire((0, 0, 0), (0, 0, 0.03), (0, 0.03, 0.03), (0.03, 0.03, 0.03), pieces=40)],
    "crank": [wire((0, 0, 0), (0.2, 0, 0), (0.2, 0.2, 0), (0.2, 0.2, 0.2), (0.1, 0.1, 0.3))],
    "hairpin": [wire((0.2, 0.03, 0), (0, 0, 0), (0.2, -0.03, 0), (0, 0, 0.1))],
    "triangle": [wire((0, 0, 0), (0.3, 0, 0), (0.15, 0.2, 0), (0, 0, 0))],
    "polygon": [ring(0.16, 36, 1)],
    "skew ring": [
        wire((0, 0, 0), (0.2, 0, 0), (0.2, 0.2, 0), (0.2, 0.2, 0.2), (0, 0.2, 0.25), (0, 0, 0.15), (0, 0, 0))
    ],
    "helix": [ring(0.05, 12, 2, 0.2, 3)],
    "straight helix": [ring(0.05, 36, 1, 0.2, 3)],
    "jack": [star(*0.2 * AXES)],
    "radials": [star(*0.25 * AXES[:5], pieces=1)],
    "grid": [wire((x, -0.1, 0), (x, 0.1, 0), pieces=2) for x in _GRID]
    + [wire((-0.1, y, 0), (0.1, y, 0), pieces=2) for y in _GRID],
    "cage": [
        wire(0.1 * c, 0.1 * c - 0.2 * e)
        for c in 2 * np.array(list(np.ndindex(2, 2, 2))) - 1
        for e in np.eye(3)
        if c @ e > 0
    ],
    "at a node": [PLATE, wire((0, 0, 0), (0, 0, 0.24), pieces=3)],
    "on a side": [PLATE, wire((0.07, 0, 0), (0.1, 0.1, 0.2))],
    "in mid-cell": [PLATE, wire((0.07, 0.11, 0), (0.07, 0.11, 0.24))],
    "beside a side": [PLATE, wire((0.07, 0.002, 0), (0.07, 0, 0.24))],
    "beside a node": [PLATE, wire((0.002, 0.001, 0), (0, 0, 0.24))],
    "slanting": [PLATE, wire((0.05, 0.02, 0), (0.3, 0.1, 0.07), pieces=4)],
    "out of the rim": [PLATE, wire((0.2, 0.05, 0), (0.4, 0.05, 0))],
    "slanting from the rim": [PLATE, wire((0.2, 0.05, 0), (0.27, 0.25, 0))],
    "up from the rim": [PLATE, wire((0.2, 0, 0), (0.2, 0, 0.2))],
    "out of a corner": [PLATE, wire((0.2, 0.2, 0), (0.4, 0.2, 0))],
    "through a sheet": [PLATE, wire((0.03, 0.05, -0.2), (0.08, 0.06, 0.2), pieces=3)],
    "tripod": [PLATE, star((0, 0, 0.2), (0.2, 0.1, 0.2), (0, 0.2, 0.1), centre=(0.05, 0.06, 0))],
    "handle": [PLATE, wire((0.05, 0.1, 0), (0.05, 0.1, 0.1), (0.15, 0.05, 0.1), (0.15, 0.05, 0))],
    "on triangles": [shapes.plate(0.4, 0.4, 0.1), wire((0.03, 0.05, 0), (0.03, 0.05, 0.2))],
    "on fine cells": [shapes.plate(0.02, 0.02, 0.002), wire((0.0007, 0.0012, 0), (0, 0, 0.2))],
    "on a block": [BLOCK, wire((0.02, 0.03, 0), (0.02, 0.03, 0.22), pieces=3)],
    "on a block's edge": [BLOCK, wire((0.15, 0.03, 0), (0.3, 0.03, 0.15))],
    "on a block's corner": [BLOCK, wire((0.15, 0.15, 0), (0.25, 0.3, 0.15))],
    "on a ball": [BALL, wire((0.036, 0.048, 0.08), (0.1, 0.15, 0.25))],
}
