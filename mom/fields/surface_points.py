"""Field points that lie on the surface, where the field has two values, and none along a side."""

import numpy as np

from mom.basis.space import Cells
from mom.fields.nearby import nearby_pairs
from mom.mesh.maps import evaluate, tangents
from mom.runtime import parallel
from mom.runtime.arrays import Array

LIFT = 1e-4  # of a cell's radius
_TOUCHING = 1e-9
_NEWTON_STEPS = 6


def lift_off_surface(space: Cells, points: Array) -> tuple[Array, list[str]]:
    """The points with those on the surface moved just off it along the normal, and a warning if there are any."""
    mesh, measures = space.mesh, space.measures
    all_cells, all_targets = nearby_pairs(measures, 1.01, points)
    shifts, found = np.zeros_like(points), np.zeros(len(points))
    for part in parallel.slices(len(all_cells), 100_000):
        cells, targets = all_cells[part], all_targets[part]
        maps, triangles = mesh.maps[cells], mesh.sides[cells] == 3
        feet = np.where(triangles, 1 / 3, 1 / 2)[:, None, None] * np.ones(2)
        for _ in range(_NEWTON_STEPS):
            offsets, (along_u, along_v) = points[targets, None] - evaluate(maps, feet), tangents(maps, feet)
            normals = np.cross(along_u, along_v)
            normals /= np.maximum((normals**2).sum(axis=2, keepdims=True), 1e-300)
            steps = [(offsets * np.cross(*pair)).sum(axis=2) for pair in [(along_v, normals), (normals, along_u)]]
            feet = np.clip(feet + np.stack(steps, axis=2), 0, 1)
            feet[triangles] /= np.maximum(feet[triangles].sum(axis=2, keepdims=True), 1)
        on = np.linalg.norm(points[targets] - evaluate(maps, feet)[:, 0], axis=1) < _TOUCHING * measures.radii[cells]
        lifts = normals[on, 0] * (LIFT * measures.radii[cells[on]] / np.linalg.norm(normals[on, 0], axis=1))[:, None]
        np.add.at(shifts, targets[on], lifts)
        np.add.at(found, targets[on], 1)
    warning = (
        f"{np.count_nonzero(found):,} of the near field's points lie on the surface, where the field jumps; they were "
        f"taken {LIFT:g} of a cell along its normal, which is outwards on a closed body."
    )
    return points + shifts / np.maximum(found, 1)[:, None], [warning] if found.any() else []
