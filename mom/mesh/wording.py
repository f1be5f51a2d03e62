"""Pieces of the messages about a mesh."""

import re
from collections.abc import Iterable

from mom.runtime.arrays import Array

# How the warnings of defects begin. A mesh and its file keep only the text, so later steps know them by these words.
HANGING, CRACKS, INTERSECTING, UNSEARCHED = "Hanging nodes", "Cracks", "Parts intersect", "So many cells"
UNSOUND = (HANGING, CRACKS, INTERSECTING, UNSEARCHED)
POINT_CONTACT, HIDDEN = "Cells touch only", "Hidden parts lie"
HIDDEN_WARNING = (
    HIDDEN + " inside a closed body, where no wave reaches them, {}; if the outer body is an air box, leave it out of "
    "the mesh."
)


def starting(texts: Iterable[str], *openings: str) -> list[str]:
    """The messages that begin in any of these ways."""
    return [text for text in texts if text.startswith(openings)]


def others(texts: Iterable[str], opening: str) -> list[str]:
    """The messages that do not begin so."""
    return [text for text in texts if not text.startswith(opening)]


def counted(count: int, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def place(point: Array) -> str:
    return f"({', '.join(f'{value:.6g}' for value in point + 0.0)}) m"


def places(points: Array) -> str:
    """Name up to three of these points, spread through the list, and count the rest."""
    shown = points[:: -(-len(points) // 3)]
    rest = f" and {counted(len(points) - len(shown), 'other place')}" if len(points) > len(shown) else ""
    return f"near {', '.join(map(place, shown))}{rest}"


def named_places(message: str) -> list[list[float]]:
    """The points that `place` wrote into a message."""
    number = r"(-?[\d.]+(?:e[-+]\d+)?)"
    return [list(map(float, point)) for point in re.findall(rf"\({number}, {number}, {number}\) m", message)]
