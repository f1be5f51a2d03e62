"""Where the points of a curve zigzag by more than their rounding, so that the fit follows noise as if it were shape."""

from typing import NamedTuple

import numpy as np

from mom.mesh.wording import counted, place
from mom.runtime.arrays import Array
from mom.section.crossings import lengths
from mom.section.polygon import Polygon, at, polygon

# One stray point makes five misses of alternating sign. A nose makes three, and a jump of curvature two.
ZIGZAG = 5
# Evenly spaced, the largest of those five is six times the least.
SPREAD = 15
# Three points that turn further than this are too few for their bend to show noise.
COARSE_BEND = np.radians(75)


class Noise(NamedTuple):
    points: Array
    heights: Array  # the distance of each from the curve through its neighbours

    def warnings(self, harmless: float) -> list[str]:
        """Warn if any point is off by more than a `harmless` distance."""
        if not (high := self.heights > harmless).any():
            return []
        return [
            f"The contour zigzags at {counted(high.sum(), 'point')}, by up to {self.heights.max():.2g} m at "
            f"{place(self.points[self.heights.argmax()])}, and is solved as it stands. If that is noise or a misprint, "
            "correct or smooth the points; if it is shape, give more of them."
        ]


def find_noise(points: Array, error: float, corners: Array) -> Noise:
    """Find the points that zigzag by more than their `error`, away from corners and coarse bends."""
    shape = polygon(points, 0)
    coarse = abs(at(shape.turns, -1) + shape.turns + at(shape.turns, 1)) > COARSE_BEND
    misses = np.where(coarse | corners | at(corners, -1) | at(corners, 1), 0, _misses(shape))
    windows = np.array([at(misses, n) for n in range(ZIGZAG)])
    alike = abs(windows).min(axis=0) > np.maximum(error / 2, abs(windows).max(axis=0) / SPREAD)
    starts = alike & (windows[1:] * windows[:-1] < 0).all(axis=0)
    # Rounding alone can make a miss of nearly three times the error.
    noisy = np.any([at(starts, -n) for n in range(1, ZIGZAG - 1)], axis=0) & (abs(misses) > 3 * error)
    return Noise(points[noisy], abs(misses[noisy]))


def _misses(shape: Polygon) -> Array:
    """How far each point must move for the curvature to vary evenly from the point before it to the one after."""
    far_before, before, after, far_after = (at(shape.sides, n) for n in (-2, -1, 0, 1))
    curvatures = 2 * np.sin(shape.turns) / lengths(at(shape.points, 1) - at(shape.points, -1))
    # The circle through three points has the curvature of their centroid.
    behind, ahead = far_before + before + after, before + after + far_after
    share = ahead / (behind + ahead)
    excess = curvatures - share * at(curvatures, -1) - (1 - share) * at(curvatures, 1)
    response = 1 / (before * after) + share / before / (before + far_before) + (1 - share) / after / (after + far_after)
    return excess / (2 * response)
