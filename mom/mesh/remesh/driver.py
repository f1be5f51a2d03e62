"""From facets to curved cells."""

from mom.mesh.surface import Mesh


def remeshed(mesh: Mesh, wavelength: float | None, tolerance: float) -> Mesh:
    raise NotImplementedError
