"""The cross-section of an infinite cylinder, as points."""

from dataclasses import dataclass

from mom.runtime.arrays import Array


@dataclass(frozen=True)
class Contour:
    """A cylinder's cross-section, made of closed curves that neither cross nor enclose one another."""

    curves: tuple[Array, ...]  # each (n, 2) in metres, counter-clockwise; the first point is not repeated
    repairs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source: str = ""
    sha256: str = ""
    rounding: float = 0.0  # the last decimal place of the coordinates, in metres; 0 if they have all their digits
    inner: tuple[Array, ...] = ()  # if given, flags on each curve's points that lie inside a curved cell
    materials = None  # as of a `Mesh` of bare metal
