"""Saying when `--remesh` would save much, without loading the remesher."""

from mom.mesh.defects.faceting import curved_cells
from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, norm
from mom.mesh.wires.group import on_wires

REMESHED = "Remeshed"  # how the repair begins
_SAMPLE = 30_000  # cells
# About what large curved cells take: unknowns and cells for each square wavelength, and for the shape alone.
_UNKNOWNS, _CELLS = (90, 1500), (3, 100)
_MUCH = 3


def remesh_advice(mesh: Mesh, wavelength: float, unknowns: int) -> str | None:
    """Suggest `--remesh` if the cells are flat, and several times as many as the wavelength needs."""
    count = len(mesh.cells)
    if unknowns < _MUCH * _UNKNOWNS[1] or mesh.remake or any("--remesh" in text for text in mesh.warnings):
        return None
    if any(text.startswith(REMESHED) for text in mesh.repairs) or on_wires(mesh.groups, count).any():
        return None
    rows = slice(None, None, (count // _SAMPLE) | 1)
    sample = Mesh(mesh.vertices, mesh.cells[rows], mesh.maps[rows], mesh.solid[rows])
    if curved_cells(sample).mean() > 0.1:
        return None
    areas = norm(cross(sample.maps[:, 1, 0], sample.maps[:, 0, 1])) * (sample.sides - 2) / 2
    squares = count * areas.mean() / wavelength**2
    if unknowns < _MUCH * (_UNKNOWNS[0] * squares + _UNKNOWNS[1]) or count < _MUCH * (_CELLS[0] * squares + _CELLS[1]):
        return None
    return (
        f"The {count:,} flat cells are far more than this wavelength needs. Unless the shape needs them, --remesh "
        f"would replace them by curved cells, with a fraction of the {unknowns:,} unknowns."
    )
