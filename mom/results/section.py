"""What the solve of a section gives."""

import dataclasses

from mom.mesh.contour import Contour
from mom.physics.section import Section
from mom.results.base import BaseResult
from mom.runtime.arrays import Array


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class SectionResult(BaseResult):
    """The result for an infinite cylinder. Its arrays have the names, axes and units of the file's datasets.

    What was not asked for is None.
    """

    physics: str = Section.name
    polarization: tuple[str, ...]  # out of "TM" and "TE"
    scattering_width: Array
    extinction_width: Array
    contour: Contour

    @property
    def shape(self) -> Contour:
        return self.contour

    @property
    def echo_width(self) -> Array | None:
        return None if self.far_field is None else self.kind.echo.size(self.far_field)

    @property
    def monostatic_echo_width(self) -> Array:
        return self.kind.echo.size(self.monostatic_far_field)
