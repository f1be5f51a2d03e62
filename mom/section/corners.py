"""Which points of a closed polygon are corners of the curve that it samples, or joints where its curvature jumps."""

import numpy as np

from mom.mesh.vectors import extent
from mom.mesh.wording import counted, places
from mom.runtime.arrays import Array
from mom.section.crossings import distance_to_side, lengths
from mom.section.polygon import Polygon, at, polygon, runs
from mom.section.wings import find_nose, real_corners

SHARP_TURN = np.radians(35)
# A lesser turn is a corner if it is this many times what the curvature beside it explains.
SLIGHT_TURN, KINK = np.radians(8), 5
# A change of curvature is a jump if it is this many times the changes beside it.
JUMP = 12
# A side this many times as long as those beside it may be straight, and one end alone may show it of a longer.
LONG_SIDE, LONE_SIDE = 3, 8
# Fewer sides between two corners do not show a curve.
FEWEST_CURVED_SIDES = 4
# Points closer than this many times their error give no usable direction.
CROWDED = 40


def find_corners(points: Array, error: float, inner: Array, angle: float | None) -> tuple[Array, list[str]]:
    """Flag corners and joints, and warn of doubtful decisions. With `angle`, the corners are the turns above it."""
    kept = _uncrowded(points, error)
    shape, inner = polygon(points[kept], error), inner[kept]
    flags = np.zeros(len(points), bool)
    if angle is not None:
        flags = abs(polygon(points, 0).turns) > angle + 1e-9
        tangent = abs(shape.turns) <= np.maximum(at(abs(shape.turns), -1), at(abs(shape.turns), 1)) * 0.75
        flags[kept] |= _joints(shape, flags[kept], error) & tangent & ~inner
        return flags, []
    # The end of a thin plate may be no longer than the last digit, and is real all the same.
    crowded = np.maximum(shape.sides, at(shape.sides, -1)) < CROWDED * error
    sharp = (abs(shape.turns) - shape.doubts * crowded > SHARP_TURN) & ~inner
    # Curved cells on both sides say what turn to expect, however large.
    between_cells = at(inner, -1) & at(inner, 1)
    expected = (at(shape.curvatures, -1) * at(shape.sides, -1) + at(shape.curvatures, 1) * shape.sides) / 2
    sharp &= ~between_cells | (abs(shape.turns - expected) > SHARP_TURN / 2)
    nose = find_nose(shape, sharp) & ~inner.any()
    noses = _noses(shape, sharp)
    if not (sharp & ~noses & ~nose).any():
        noses &= ~_trailing_edge(shape, noses) | nose
    corners = sharp & ~noses
    corners |= _kinks(shape, corners) & ~noses & ~inner
    joints = _joints(shape, corners, error) & ~corners & ~noses & ~inner
    corners |= joints
    doubted = noses & ~nose
    if nose.any():
        real = real_corners(shape, corners, sharp, nose, error)
        doubted |= corners & ~real & ~joints
        corners, joints = real, joints & real
    corners |= _short_runs(shape, corners, inner)
    flags[kept] = corners
    return flags, _warnings(shape, corners, joints, doubted, inner)


def _uncrowded(points: Array, error: float) -> Array:
    """Thin out points too close for their error, by Douglas and Peucker's method. Returns the indices kept."""
    sides = lengths(at(points, 1) - points)
    apart = min(CROWDED * error, extent(points) / 25)
    if sides.min() >= apart:
        return np.arange(len(points))
    start = int(lengths(points - points.mean(axis=0)).argmax())
    ring, sides = np.r_[at(points, start), points[start, None]], at(sides, start)
    kept = np.r_[True, (sides >= apart)[1:] | (sides >= apart)[:-1], True]
    pending = [(first - 1, last + 1) for first, last in runs(~kept)]
    along = np.r_[0, np.cumsum(sides)]
    while pending:
        first, last = pending.pop()
        if last - first < 2:
            continue
        off = distance_to_side(ring[first + 1 : last], ring[first], ring[last])
        if off.max() > 2.5 * error:
            middle = first + 1 + int(off.argmax())
        elif along[last] - along[first] > 2 * apart:
            middle = int(np.searchsorted(along, (along[first] + along[last]) / 2).clip(first + 1, last - 1))
        else:
            continue
        kept[middle] = True
        pending += [(first, middle), (middle, last)]
    found = np.sort((np.flatnonzero(kept[:-1]) + start) % len(points))
    return found if len(found) > 2 else np.arange(len(points))


def _noses(shape: Polygon, sharp: Array) -> Array:
    """Flag sharp turns that are a coarsely sampled round nose: both flanks bend the same way, less and less."""
    count, noses = len(sharp), np.zeros(len(sharp), bool)
    for first, last in runs(sharp):
        run = np.arange(first, last + 1) % count
        flanks, beyond = np.array([first - 1, last + 1]) % count, np.array([first - 2, last + 2]) % count
        if count < 12 or len(run) > 4 or sharp[beyond].any():
            continue
        sign = np.sign(shape.turns[run[0]])
        turns, bends = sign * shape.turns[run], sign * shape.turns[flanks] - shape.doubts[flanks]
        near, far = (sign * shape.turns[rows] / shape.spans[rows] for rows in (flanks, beyond))
        opening = np.pi - turns.sum()
        # Steady flanks are arcs that meet at an angle.
        blends = turns.max() < 4 * bends.mean() and not np.allclose(near, far, rtol=0.03, atol=0)
        noses[run] = (
            turns.min() > 0
            and opening > np.radians(10)
            and bends.min() > 0.005 * turns.sum()
            and bends.sum() > max(0.2 * opening, 0.06 * turns.sum())
            and (near.sum() > 1.3 * abs(far).sum() or blends)
            and far.max() > 0
            and shape.sides[run[:-1]].max(initial=0) < 2.5 * shape.sides[[flanks[0], run[-1]]].max()
        )
    return noses


def _trailing_edge(shape: Polygon, noses: Array) -> Array:
    """Flag a supposed nose at the first point as a trailing edge, unless it has a twin elsewhere, as on an ellipse."""
    count, edge = len(noses), np.zeros(len(noses), bool)
    for first, last in runs(noses):
        if first <= 1 or last >= count - 1:
            edge[np.arange(first, last + 1) % count] = True
    twins = abs(shape.turns[~edge] - shape.turns[edge].max(initial=0)) < np.radians(0.5)
    return edge & (shape.turns[edge].sum() > np.pi / 2) & ~twins.any()


def _kinks(shape: Polygon, corners: Array) -> Array:
    """Flag slight turns that are far larger than the curvature beside them explains."""
    bends = np.where(corners, 0, abs(shape.turns) / shape.spans)
    explained = np.maximum(at(bends, -1), at(bends, 1)) * shape.spans
    return abs(shape.turns) - shape.doubts > np.maximum(SLIGHT_TURN, KINK * explained)


def _joints(shape: Polygon, corners: Array, error: float) -> Array:
    joints = _ends_of_long_sides(shape, corners) | _ends_of_straight_runs(shape, corners, error)
    return joints | _jumps(shape, corners | joints)


def _ends_of_long_sides(shape: Polygon, corners: Array) -> Array:
    """Flag the ends of long straight sides: the finer curve at each end stops there, or does not bend on along it."""
    stops, settled, lone = [], [], np.zeros(len(corners), bool)
    for end, way in ((0, -1), (1, 1)):
        short = shape.sides > LONG_SIDE * at(shape.sides, way)
        turn, doubt, span = (at(values, end) for values in (shape.turns, shape.doubts, shape.spans))
        carried = np.where(at(corners, end + way), 0, at(shape.curvatures, end + way)) * span
        doubt = doubt + at(shape.doubts / shape.spans, end + way) * span
        differs = abs(turn - carried) > 0.6 * np.maximum(abs(turn), abs(carried)) + doubt
        # Rounding may hide the curvature of a fine arc, but not that the side is far longer than any near it.
        nearby = np.max([at(shape.sides, way * step) for step in (1, 2, 3, 4)], axis=0)
        stands_out = (shape.sides > LONG_SIDE * nearby) & (abs(turn) + doubt > SLIGHT_TURN)
        alone = ~np.any([at(corners, end + way * step) for step in range(4)], axis=0)
        lone |= alone & (shape.sides > LONE_SIDE * nearby) & (abs(turn - carried) > 0.5 * abs(carried) + 1e-6)
        stops.append(short & (differs | stands_out) & ~at(corners, end))
        settled.append(stops[-1] | at(corners, end) | (abs(turn) <= at(shape.doubts, end)))
    straight = settled[0] & settled[1] & (stops[0] | stops[1])
    tangent = _tangent_sides(shape, corners)
    ends = (tangent | at(tangent, -1)) & (abs(shape.turns) > shape.doubts)
    return ends | lone | at(lone, -1) | (straight & stops[0]) | at(straight & stops[1], -1)


def _tangent_sides(shape: Polygon, corners: Array) -> Array:
    """Flag sides that leave a circular arc along its tangent, turning by half a step of the arc and no more."""
    tangent = np.zeros(len(corners), bool)
    for end, way in ((0, -1), (1, 1)):
        step = at(shape.sides, way)
        arc = np.array([at(shape.curvatures, end + way * n) * step for n in (1, 2, 3)])
        doubt = np.max([at(shape.doubts, end + way * n) for n in (0, 1, 2, 3)], axis=0)
        # The longer the side, the further this is from what a smooth curve would do.
        ratio = shape.sides / step
        leeway = abs(arc[0]) * np.where(ratio > 2 * LONG_SIDE, 0.15, 0.01) + doubt
        fits = (np.ptp(arc, axis=0) < leeway + doubt) & (abs(at(shape.turns, end) - arc.mean(axis=0) / 2) < leeway)
        clear = ~np.any([at(corners, end + way * n) for n in (0, 1, 2, 3)], axis=0)
        tangent |= fits & clear & (abs(arc).min(axis=0) * ratio > 2 * JUMP * doubt) & (ratio > 0.5)
    return tangent


def _ends_of_straight_runs(shape: Polygon, corners: Array, error: float) -> Array:
    """Flag the ends of runs of points in one line, where the curve leaves that line abruptly."""
    count, ends = len(corners), np.zeros(len(corners), bool)
    flat = (abs(shape.turns) <= shape.doubts) & ~corners
    for first, last in runs(flat):
        run = np.arange(first - 1, last + 2) % count
        points, tips, beyond = shape.points[run], run[[0, -1]], np.array([first - 2, last + 2]) % count
        if distance_to_side(points, points[0], points[-1]).max() > 2 * error:
            continue
        length, turns = lengths(points[-1] - points[0]), abs(shape.turns[tips])
        # In a rounded table, or at an inflection, a few points may be in line by chance.
        long = length > 2 * LONG_SIDE * shape.sides[[beyond[0], tips[1]]]
        settled = corners[tips] | flat[beyond] | long | (turns > SLIGHT_TURN)
        if len(run) >= 7 or settled.all() or (len(run) > 3 and corners[tips].any()):
            ends[tips] |= turns > JUMP * shape.doubts[tips] / (4 if len(run) >= 7 else 1)
    return ends


def _jumps(shape: Polygon, corners: Array) -> Array:
    """Flag points where the curvature jumps, while it is steady on either side."""
    curvatures, doubts = shape.curvatures, shape.doubts / shape.spans
    changes = abs(at(curvatures, 1) - curvatures)
    beside = np.max([at(changes + doubts, offset) for offset in (-3, -2, 1, 2)], axis=0)
    clear = ~np.any([at(corners, offset) for offset in range(-3, 4)], axis=0)
    jump = np.maximum(changes, at(changes, -1))
    found = clear & (jump > JUMP * (beside + doubts)) & (jump * shape.spans > 1e-4)
    # Of two in a row, the joint is the one that is like neither of its neighbours.
    oddness = np.where(found, np.minimum(changes, at(changes, -1)), -1)
    return found & (oddness >= at(oddness, 1)) & (oddness > at(oddness, -1))


def _short_runs(shape: Polygon, corners: Array, inner: Array) -> Array:
    """Flag the turns between corners that are too few sides apart to show a curve."""
    short = np.zeros(len(corners), bool)
    for first, last in runs(~corners):
        run = np.arange(first, last + 1) % len(corners)
        if len(run) + 1 < FEWEST_CURVED_SIDES and not inner[run].any():
            short[run] = abs(shape.turns[run]) > shape.doubts[run]
    return short


def _warnings(shape: Polygon, corners: Array, joints: Array, doubted: Array, inner: Array) -> list[str]:
    """Warn of wide turns that were smoothed, and of runs of like corners that may be a coarse curve."""
    doubts, turns = [], abs(shape.turns)
    bulges = np.where(corners | inner | at(inner, 1), 0, (turns - shape.doubts) * shape.spans / 8)
    if (rounded := doubted | (bulges > 2e-3 * extent(shape.points))).any():
        widest = np.degrees(turns[rounded].max())
        doubts.append(
            f"Drew a smooth curve through {counted(rounded.sum(), 'point')} where the contour turns by up to "
            f"{widest:.3g}°, {places(shape.points[rounded])}. For corners there, give a smaller --corner-angle."
        )
    alike = (turns < 1.5 * at(turns, 1)) & (at(turns, 1) < 1.5 * turns) & (shape.turns * at(shape.turns, 1) > 0)
    alike &= corners & at(corners, 1) & ~(joints & at(joints, 1)) & (turns < np.radians(61)) & (turns > shape.doubts)
    alike &= (shape.sides < LONG_SIDE * at(shape.sides, -1)) & (at(shape.sides, -1) < LONG_SIDE * shape.sides)
    if (faceted := alike | at(alike, -1)).any():
        widest = np.degrees(turns[faceted].max())
        doubts.append(
            f"Took {counted(faceted.sum(), 'point')} where the contour turns by up to {widest:.3g}° for corners, "
            f"{places(shape.points[faceted])}. For a smooth curve there, give more points or a larger --corner-angle."
        )
    return doubts
