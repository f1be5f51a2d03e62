"""Facets as CAD programs export them: long slivers and fans, with nodes only where faces meet."""

from itertools import pairwise

import numpy as np
from scipy.spatial import ConvexHull


def revolved(profile, counts):
    """Turn (radius, height) pairs about z, with one count of nodes or one for each ring. A radius of 0 is one node."""
    points, rings, triangles = [], [], []
    for (radius, height), count in zip(profile, np.broadcast_to(counts, len(profile)), strict=True):
        angles = 2 * np.pi * np.arange(count if radius else 1) / count
        rings.append(len(points) + np.arange(len(angles)))
        points += list(np.c_[radius * np.cos(angles), radius * np.sin(angles), 0 * angles + height])
    for low, high in pairwise(rings):
        i = j = 0
        while i < len(low) or j < len(high):
            if j == len(high) or (i < len(low) and (i + 0.5) / len(low) <= (j + 0.5) / len(high)):
                triangles.append([low[i], low[(i + 1) % len(low)], high[j % len(high)]])
                i += 1
            else:
                triangles.append([low[i % len(low)], high[(j + 1) % len(high)], high[j]])
                j += 1
    return np.array(points), np.array([corners for corners in triangles if len(set(corners)) == 3])


def extruded(outline, height):
    """A prism on a convex outline, with each lid a fan from one of its corners."""
    count, i = len(outline), np.arange(len(outline))
    following, fan = (i + 1) % count, np.c_[0 * i, i, i + 1][1:-1]
    walls = np.r_[np.c_[i, following, following + count], np.c_[i, following + count, i + count]]
    return np.r_[np.c_[outline, 0 * i], np.c_[outline, 0 * i + height]], np.r_[walls, fan, fan + count]


def polygon(count, radius=1.0):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.c_[np.cos(angles), np.sin(angles)]


def ball(count):
    """Irregular triangles on the unit sphere."""
    i = np.arange(count)
    z, angles = (2 * i + 1) / count - 1, i * np.pi * (1 + 5**0.5)
    points = np.c_[np.sqrt(1 - z * z) * np.cos(angles), np.sqrt(1 - z * z) * np.sin(angles), z]
    return points, ConvexHull(points).simplices
