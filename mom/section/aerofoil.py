"""What aerofoil files add to a table of points: names, Lednicer's counts, and the marks of MSES."""

import re

import numpy as np

from mom.errors import InputError
from mom.mesh.vectors import extent
from mom.mesh.wording import counted
from mom.section.crossings import lengths
from mom.section.outline import Notes, Outline

_ELEMENT_MARK = 999  # as both coordinates, it separates the elements in a file of MSES
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][-+]?\d+)?"
_ROW = re.compile(rf'(?i)[\s"]*(?:{_NUMBER}|nan|inf)(?:[\s,;|"]+(?:{_NUMBER}|nan|inf))+[\s,;|"]*')
# Such a line is left for the table's reader to refuse, since dropping it would lose a point.
_DAMAGED_ROW = re.compile(
    r"[\s\"]*(?:[-+]?\d*[.,]\d[^\s;]*(?:[\s;]+\S+){0,2}|[^\s:]{1,20}[\s,;]+[-+]?\d*[.,]\d{3,})\s*"
)
_HEADER = re.compile(r"(?i)(?:^|[\s,;\"#])[xy](?:/c)?\b.*[\s,;\"][yz]\b|^\W*(?:r|rho|radius|theta|phi|angle)\b")


def without_names(lines: list[str], notes: Notes) -> list[str]:
    """Blank out the lines that are neither points nor a header, so that the others keep their numbers."""
    rows = [number for number, line in enumerate(lines) if _ROW.fullmatch(line)]
    if not rows:
        return lines
    kept, is_row, skipped = list(lines), set(rows), []
    for number, line in enumerate(lines):
        if number in is_row:
            kept[number] = " ".join(line.split())
        elif not line.strip() or line.lstrip().startswith("#"):
            continue
        elif number < rows[0]:
            damaged = number > 0 and number + 1 == rows[0] and _DAMAGED_ROW.fullmatch(line)
            kept[number] = line if damaged or _HEADER.search(line) else ""
        elif _is_remark(line, number - 1 in is_row, number < rows[-1]):
            kept[number] = ""
            skipped.append(number)
    if skipped:
        first = f"line {skipped[0] + 1}, {lines[skipped[0]].strip()[:40]!r}"
        notes.repairs.append(f"Skipped {counted(len(skipped), 'line')} of text, from {first}.")
    # MSES gives the bounds of its grid before the points.
    if len(rows) > 1 and len(lines[rows[0]].split()) in (4, 5) and len(lines[rows[1]].split()) == 2:
        kept[rows[0]] = ""
    return kept


def _is_remark(line: str, follows_a_row: bool, among_rows: bool) -> bool:
    if among_rows:
        return not _DAMAGED_ROW.fullmatch(line) and not re.match(r"\s*[-+]?\.?\d", line)
    return not (follows_a_row and _DAMAGED_ROW.fullmatch(line))


def elements(outline: Outline) -> list[Outline]:
    """Split an outline into the elements of an aerofoil, at the rows with which MSES separates them."""
    marks = np.flatnonzero((outline.points == _ELEMENT_MARK).all(axis=1))
    if not len(marks) or abs(np.delete(outline.points, marks, axis=0)).max(initial=0) > 500:
        return [outline]
    bounds = zip([0, *(marks + 1)], [*marks, len(outline.points)], strict=True)
    return [outline.part(slice(start, stop)) for start, stop in bounds if stop > start]


def from_lednicer(outline: Outline) -> Outline | None:
    """Join Lednicer's layout into one loop: a row of counts, then two surfaces from the leading edge. Else None."""
    counts, points = outline.points[0], outline.points[1:]
    if len(points) < 6 or (counts % 1).any() or counts.min() < 3:
        return None
    steps = np.diff(points[:, 0])
    # The jump from the trailing edge back to the leading edge shows where the lower surface starts.
    upper = int(steps.argmin()) + 1
    if -steps.min() < 0.9 * np.ptp(points[:, 0]) or lengths(points[upper] - points[0]) > 0.1 * extent(points):
        return None
    if counts.tolist() != [upper, len(points) - upper]:
        raise InputError(
            f"its first row counts {counts[0]:g} and {counts[1]:g} points on the two surfaces, "
            f"but they have {upper} and {len(points) - upper}"
        )
    shared = bool((points[upper] == points[0]).all())
    return outline.part(np.r_[np.arange(upper, 0, -1), np.arange(upper + 1 + shared, len(points) + 1)])


def refuse_counts(outline: Outline) -> None:
    """Refuse a first row that is a name or a count made of two numbers. As a point it would be a spike."""
    first, rest = outline.points[0], outline.points[1:]
    if len(rest) > 12 and not (first % 1).any() and lengths(rest - first).min() > 3 * extent(rest):
        raise InputError(f"its first row, {first[0]:g} {first[1]:g}, is far from the rest; start a name with a letter")


def with_blunt_edge(outline: Outline) -> Outline:
    """Mark the outline as closed if its gap runs across the chord at the rear: that is a blunt trailing edge."""
    gap = abs(outline.points[-1] - outline.points[0])
    chord = np.ptp(outline.points[:, 0])
    at_rear = outline.points[:, 0].max() - outline.points[0, 0] < 0.05 * chord
    return outline._replace(closed=True) if at_rear and 3 * gap[0] < gap[1] < 0.3 * chord else outline
