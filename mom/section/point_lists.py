"""Curves from a table of points: which columns to take, and where one curve ends and the next begins."""

import re
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from mom.errors import InputError
from mom.io.tables import Table, coordinate_columns, refuse_other_header
from mom.mesh.limits import MAX_COORDINATE
from mom.runtime.arrays import Array
from mom.section import aerofoil
from mom.section.outline import Notes, Outline, finish, in_plane, same_point_distance

_CURVE_COLUMN = re.compile(
    r"(?:curve|contour|body|loop|part|element|polygon|shape|group)(?:[\W_]*(?:id|no|name))?|id|name"
)


def read_columns(table: Table, unit: str) -> tuple[Array, list[str]]:
    """Read two or three coordinates from each row, and the name of its curve if a column gives that."""
    for heading in table.headings:
        heading.names[:] = [re.sub(r"^([xyz])/c$", r"\1", name) for name in heading.names]
    if columns := coordinate_columns(table, unit, fewest=2, owner="contour"):
        names = next((heading.names for heading in table.headings if table.fits(heading)), [])
        labels = [table.words(column) for column, name in enumerate(names) if _CURVE_COLUMN.fullmatch(name)]
        # A column that changes on most rows numbers the points.
        labels = [words for words in labels if 3 * sum(a != b for a, b in pairwise(words)) < len(words)]
        return table.numbers(columns), labels[0] if labels else []
    refuse_other_header(table, "x and y")
    columns = table.filled_columns()
    if len(columns) in (2, 3):
        values = table.numbers(columns)
        if len(columns) == 2 or not _is_counter(values[:, 0]):
            return values, []
    problem = f"{table.rows[0][:60]!r} is not just x and y; name the columns in a header, such as curve,x,y"
    raise table.error(table.lines[0], problem)


def _is_counter(values: Array) -> bool:
    """Whether a column numbers the rows. With x and 0 beside it, it would pass for a curve in the plane z = 0."""
    return bool((np.diff(values) == 1).all())


def outlines_of_rows(points: Array, labels: list[str], lines: Array, is_aerofoil: bool, notes: Notes) -> list[Outline]:
    """Split a table's points into curves: by their labels, or else by the layout of the file."""
    for row in np.flatnonzero((abs(points) >= MAX_COORDINATE).any(axis=1))[:1]:
        raise InputError(f"line {lines[row]} has an absurdly large coordinate")
    whole = Outline(in_plane(points), lines=lines)
    if labels:
        starts = [0, *(row for row in range(1, len(labels)) if labels[row] and labels[row] != labels[row - 1])]
        parts = [whole.part(slice(start, stop)) for start, stop in pairwise([*starts, len(labels)])]
        names = [labels[start] for start in starts]
        for start in [start for index, start in enumerate(starts) if labels[start] in names[:index]][:1]:
            raise InputError(f"curve {labels[start]!r} starts again on line {lines[start]}; keep its rows together")
        return parts
    outlines = []
    for element in aerofoil.elements(whole) if is_aerofoil else [whole]:
        if is_aerofoil and (joined := aerofoil.from_lednicer(element)):
            outlines.append(aerofoil.with_blunt_edge(joined))
        else:
            if is_aerofoil:
                aerofoil.refuse_counts(element)
            outlines += _split_into_curves(element, is_aerofoil, notes)
    return outlines


def _split_into_curves(outline: Outline, is_aerofoil: bool, notes: Notes) -> list[Outline]:
    """Split points into curves. One ends where it returns to its first point, or else at a blank line."""
    assert outline.lines is not None
    points, spacing = outline.points, np.diff(outline.lines)
    # In a double-spaced file, only wider gaps count.
    breaks = np.r_[np.flatnonzero(spacing > spacing.min(initial=2**31)) + 1, len(points)]
    tree, same = KDTree(points), same_point_distance(points)
    found: list[Outline] = []
    unclosed: list[tuple[int, int]] = []
    start = 0
    while start < len(points):
        stop = _end_of_loop(np.sort(tree.query_ball_point(points[start], same)), start)
        if stop:
            found += [*_joined_or_apart(outline, unclosed, is_aerofoil, notes), outline.part(slice(start, stop))]
            unclosed = []
        else:
            stop = int(breaks[np.searchsorted(breaks, start, side="right")])
            unclosed.append((start, stop))
        start = stop
    return found + _joined_or_apart(outline, unclosed, is_aerofoil, notes)


def _end_of_loop(visits: Array, start: int) -> int:
    """The row after the curve returns to its point `start`, or 0 if it does not. `visits` are that point's rows."""
    visits = visits[visits >= start]
    stays = np.split(visits, np.flatnonzero(np.diff(visits) > 1) + 1)
    return int(stays[1][-1]) + 1 if len(stays) > 1 else 0


def _joined_or_apart(outline: Outline, blocks: list[tuple[int, int]], is_aerofoil: bool, notes: Notes) -> list[Outline]:
    """Take blocks between blank lines as one curve or as one each, whichever makes a body. Refuses if both do."""

    def rows(start: int, stop: int) -> Outline:
        part = outline.part(slice(start, stop))
        return aerofoil.with_blunt_edge(part) if is_aerofoil else part

    apart = [rows(*block) for block in blocks]
    if len(blocks) < 2:
        return apart
    assert outline.lines is not None
    whole = rows(blocks[0][0], blocks[-1][1])
    if not all(_is_body(part) for part in apart):
        if not _is_body(whole):
            return apart if any(_is_body(part) for part in apart) else [whole]
        notes.repairs.append(f"Read on across the gap before line {outline.lines[blocks[1][0]]}, as one curve.")
        return [whole]
    joins = [(second[0], rows(first[0], second[1])) for first, second in pairwise(blocks)]
    for row, joined in joins + [(blocks[1][0], whole)] * (len(blocks) > 2):
        if _is_body(joined):
            raise InputError(
                f"the gap before line {outline.lines[row]} may or may not start a new curve; "
                "remove it, or end each curve by repeating its first point"
            )
    return apart


def _is_body(outline: Outline) -> bool:
    try:
        finish([outline], 1.0, Notes())
    except InputError:
        return False
    return True
