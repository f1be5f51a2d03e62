"""Pieces of the messages about a mesh."""

import re

from mom.runtime.arrays import Array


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
