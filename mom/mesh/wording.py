"""Pieces of the messages about a mesh."""

from mom.arrays import Array


def counted(count: int, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def place(point: Array) -> str:
    return "({:.6g}, {:.6g}, {:.6g}) m".format(*(point + 0.0))


def places(points: Array) -> str:
    """Up to three of these, spread through the list."""
    shown = points[:: -(-len(points) // 3)]
    rest = f" and {counted(len(points) - len(shown), 'other place')}" if len(points) > len(shown) else ""
    return f"near {', '.join(map(place, shown))}{rest}"
