"""How far the points of a contour may lie off the curve that they stand for."""

import numpy as np

from mom.mesh.vectors import extent, turning
from mom.runtime.arrays import Array
from mom.section.crossings import lengths, roundoff

# Coarser digits for the curve's size were typed, and are meant exactly. With fewer bends, a tenth is the limit.
FEWEST_ROUNDED_POINTS, COARSEST_PLACE = 20, 1.5e-3
# Scatter beyond this part of the size is shape, unless the digits explain it.
LARGEST_SCATTER = 1e-5


def last_place(points: Array) -> float:
    """The unit of the last digit to which the coordinates were rounded, or 0 if they have all their digits."""
    values = abs(points[abs(points) > roundoff(points)])
    top = np.floor(np.log10(values.max() * (1 - 1e-12)))
    fixed = 10.0 ** (top - _decimals(values / 10.0**top))
    significant = 10.0 ** (top - _decimals(values / 10.0 ** np.floor(np.log10(values))))
    if not significant:
        return 0.0
    # Round stations with finer ordinates look like few significant digits, but do not use the last of them.
    uses_last_digit = np.rint(values[values >= 10.0**top] / significant) % 10 != 0
    return float(significant if uses_last_digit.mean() > 0.5 else fixed)


def _decimals(values: Array) -> float:
    return next((n for n in range(13) if (abs(values - np.round(values, n)) <= 2e-15 * values).all()), np.inf)


def point_error(points: Array, rounding: float) -> float:
    """A bound on the distance of these points from their curve."""
    size = extent(points)
    exact = 2 * roundoff(points)
    steps = np.roll(points, -1, axis=0) - points
    bends = np.count_nonzero(abs(turning(steps, np.roll(steps, 1, axis=0))) > exact * size)
    thickness = float(abs(turning(points - points[0], steps).sum()) / lengths(steps).sum())
    if rounding <= size * COARSEST_PLACE / (1 if bends >= FEWEST_ROUNDED_POINTS else 10):
        exact = max(exact, min(rounding / np.sqrt(2), thickness / 40))
    # Points that were rounded and then turned or scaled have all their digits. Unlike the differences of a smooth
    # curve, those of scatter do not fall with their order.
    low, high = _scatter(points, 6), _scatter(points, 10)
    return float(6 * high if low < 2 * high and exact < 2 * high < LARGEST_SCATTER * size / 3 else exact)


def _scatter(points: Array, order: int) -> float:
    """The median divided difference across the curve, scaled so that it keeps the size of random errors."""
    if len(points) < FEWEST_ROUNDED_POINTS:
        return 0.0
    starts = np.arange(0, len(points), 1 + len(points) // 2000)
    windows = points[(starts[:, None] + np.arange(order + 1)) % len(points)] - points[starts, None]
    chords = windows[:, -1:]
    along, across = (windows * chords).sum(axis=-1) / lengths(chords) ** 2, turning(chords, windows) / lengths(chords)
    usable = (np.diff(along) > 1e-6).all(axis=1) & across.any(axis=1)
    if usable.sum() < FEWEST_ROUNDED_POINTS:
        return 0.0
    weights = 1 / (along[usable, :, None] - along[usable, None] + np.eye(order + 1)).prod(axis=-1)
    return float(np.median(abs((weights * across[usable]).sum(axis=1)) / np.linalg.norm(weights, axis=1)))
