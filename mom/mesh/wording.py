"""Pieces of the messages about a mesh."""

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
