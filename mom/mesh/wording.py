"""Pieces of the messages about a mesh."""

from mom.arrays import Array


def counted(count: int, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def place(point: Array) -> str:
    return "({:.6g}, {:.6g}, {:.6g}) m".format(*(point + 0.0))
