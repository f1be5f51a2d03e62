"""The facts about a mesh that `info` reports."""

from typing import Any

import numpy as np

from mom.arrays import Array
from mom.mesh.maps import evaluate, measure
from mom.mesh.nodes import lattice
from mom.mesh.orient import find_bodies
from mom.mesh.surface import Mesh
from mom.mesh.vectors import chunks


def describe(mesh: Mesh) -> dict[str, Any]:
    """Plain JSON values, in metres."""
    valence = mesh.edges.valence
    return {
        "triangles": int((mesh.sides == 3).sum()),
        "quads": int((mesh.sides == 4).sum()),
        "bodies": int(find_bodies(mesh.edges).max()) + 1,
        "closed": not (valence == 1).any(),
        "boundary_edges": int((valence == 1).sum()),
        "junction_edges": int((valence > 2).sum()),
        "area": float(measure(mesh.maps, mesh.sides)[0].sum()),
        "bounds": bounds(mesh).tolist(),
        "repairs": list(mesh.repairs),
        "warnings": list(mesh.warnings),
    }


def bounds(mesh: Mesh) -> Array:
    """(2, 3) least and greatest coordinates. Curved cells are sampled, since they bulge beyond their corners."""
    extremes = [mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)]
    for sides in (3, 4) if mesh.maps.shape[1] > 2 else ():
        members, positions = np.flatnonzero(mesh.sides == sides), lattice(sides, 6)[sides:] / 6
        for rows in chunks(len(members), 2048):
            samples = evaluate(mesh.maps[members[rows]], positions)
            extremes += [samples.min(axis=(0, 1)), samples.max(axis=(0, 1))]
    return np.array([np.min(extremes, axis=0), np.max(extremes, axis=0)])
