"""The directions that a ground plane leaves."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from mom.errors import InputError
from mom.mesh.surface import Mesh
from mom.planning.settings import DEFAULT_GRID
from mom.problem.settings import Settings


def above_the_ground(settings: Settings, mesh: Mesh) -> Settings:
    """Leave the directions below a mesh's ground out of the default grid, and refuse any that are asked for."""
    if mesh.ground is None:
        return settings
    if settings.observe is DEFAULT_GRID:
        upper = tuple(theta for theta in DEFAULT_GRID[0] if theta <= 90)
        settings = dataclasses.replace(settings, observe=(upper, DEFAULT_GRID[1]))
    _check(settings.incidence[0], "An incidence")
    _check(settings.receiver_angles[0], "A receiver of --bistatic-angle")
    _check(settings.observe[0] if settings.observe else (), "A direction of --observe")
    return settings


def _check(angles: ArrayLike, what: str) -> None:
    theta = np.asarray(angles, float)
    if len(below := theta[np.cos(np.radians(theta)) < -1e-12]):
        raise InputError(f"{what} at theta = {below[0]:g}° is below the ground: with --ground, theta ends at 90°.")
