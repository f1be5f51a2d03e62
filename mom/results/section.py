"""What the solve of a section gives."""

import dataclasses
import math

from mom.mesh.contour import Contour
from mom.results.base import BaseResult
from mom.results.layout import SECTION
from mom.runtime.arrays import Array


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class SectionResult(BaseResult):
    """Of an infinite cylinder. Its arrays have the names, axes and units of the file's datasets.

    What was not asked for is None.
    """

    physics: str = SECTION
    polarization: tuple[str, ...]  # out of "TM" and "TE"
    scattering_width: Array
    extinction_width: Array
    contour: Contour

    @property
    def shape(self) -> Contour:
        return self.contour

    @property
    def echo_width(self) -> Array | None:
        return None if self.far_field is None else 2 * math.pi * abs(self.far_field) ** 2

    @property
    def monostatic_echo_width(self) -> Array:
        return 2 * math.pi * abs(self.monostatic_far_field) ** 2
