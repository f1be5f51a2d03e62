"""Points inside closed bodies, where the total field must vanish, for an equation that has interior resonances."""

import dataclasses
import math

import numpy as np

from mom.mesh.body import Body
from mom.mesh.vectors import cross, dot, norm, unit
from mom.physics.base import RESONANCE_FREE
from mom.planning.plan import Plan
from mom.runtime.arrays import Array

_TRIED, _KEPT = 96, 24
_MOST_CELLS = 20_000  # of more, a sample decides what is inside
_MOST_COEFFICIENTS = 30_000_000  # that are kept for these points alone


def may_resonate(plan: Plan) -> bool:
    """Whether a resonance could spoil what is asked for."""
    body, resonance = plan.problem.body, plan.problem.formulation.resonance
    exposed = resonance is not None and (resonance.radiates or plan.problem.settings.keeps_currents)
    return exposed and bool(body.mesh.solid.any()) and plan.problem.k * body.size >= RESONANCE_FREE


def affordable(plan: Plan) -> bool:
    """Whether the check fits in memory: the field at any point needs the currents of all waves at once."""
    return (
        plan.problem.settings.keeps_currents
        or plan.problem.settings.waves * plan.problem.unknowns <= _MOST_COEFFICIENTS
    )


def with_interior_points(plan: Plan) -> Plan:
    """The plan with such points after the near field's own, if it needs them."""
    if not (may_resonate(plan) and affordable(plan) and len(points := interior_points(plan.problem.body))):
        return plan
    settings = plan.problem.settings
    points = points if settings.points is None else np.r_[settings.points, points]
    return plan.with_settings(dataclasses.replace(settings, points=points))


def interior_points(body: Body) -> Array:
    """Try points at various depths behind solid cells, and keep those inside that are furthest from the surface."""
    solid, random = np.flatnonzero(body.mesh.solid), np.random.default_rng(0)
    cells = solid if len(solid) <= _MOST_CELLS else random.choice(solid, _MOST_CELLS, replace=False)
    normals, centres, areas = body.normals(cells), body.measures.centres[cells], body.measures.areas[cells]
    behind = random.choice(len(cells), _TRIED, p=areas / areas.sum())
    points = centres[behind] - normals[behind] * body.thickness() * random.uniform(0.3, 1.3, (_TRIED, 1))
    corners = body.corners(cells) if len(cells) == len(solid) else None
    windings, clearances = np.empty((2, _TRIED))
    for index, point in enumerate(points):
        distances = norm(centres - point)
        clearances[index] = distances.min()
        if corners is None:
            angles = areas * dot(centres - point, normals) / distances**3 * (len(solid) / len(cells))
        else:
            angles = _solid_angles(corners[:3] - point) + _solid_angles(corners[[0, 2, 3]] - point)
        windings[index] = angles.sum() / (4 * math.pi)
    inside = np.flatnonzero(windings > 0.7)
    return points[inside[np.argsort(-clearances[inside])[:_KEPT]]]


def _solid_angles(triangles: Array) -> Array:
    """The signed solid angles of (3 corners, count, 3) triangles, seen from the origin."""
    a, b, c = unit(triangles)
    return 2 * np.arctan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
