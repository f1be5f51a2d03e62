"""Cylindrical and spherical coordinates, with angles in degrees."""

import numpy as np

from mom.runtime.arrays import Array


def from_cylindrical(points: Array) -> Array:
    radius, azimuth = points[:, 0], np.radians(points[:, 1])
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), points[:, 2]], axis=1)


def from_spherical(radius: Array, polar: Array, azimuth: Array) -> Array:
    polar = np.radians(polar)
    return from_cylindrical(np.stack([radius * np.sin(polar), azimuth, radius * np.cos(polar)], axis=1))
