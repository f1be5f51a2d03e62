"""What a result's HDF5 file says of its materials, for other programs. mom-solve reads them from the mesh."""

import h5py
import numpy as np

from mom.materials.models import Materials
from mom.mesh.contour import Contour
from mom.mesh.layout import LAYOUT_NAMES, layout_of
from mom.mesh.surface import Mesh
from mom.results.shape_file import write_arrays
from mom.runtime.arrays import Array

_OF_MATERIALS = (
    " Loss is a negative imaginary part of eps and mu. absorption_cross_section is the absorbed power over the power "
    "density of the incident wave. On an interface with the cell's normal n, currents is n x H and magnetic_currents "
    "is E x n; on any other cell they are the sums of those of its sides."
)
_OF_THE_GROUND = (
    " The plane z = {:.12g} m is a perfectly conducting ground. The incident wave arrives together with its reflection "
    "from it, and far_field is what the body and its image add to those two. The total cross sections count the power "
    "in the upper half space."
)


def added_conventions(materials: Materials | None) -> str:
    """The sentences that materials and a ground add to a file's conventions."""
    if materials is None:
        return ""
    ground = "" if materials.ground is None else _OF_THE_GROUND.format(materials.ground)
    return _OF_MATERIALS * bool(materials.media or materials.surfaces) + ground


def write_materials(file: h5py.File, shape: Mesh | Contour, frequencies: Array) -> None:
    """Write each material's values at the solved frequencies, and where it lies."""
    if not isinstance(shape, Mesh) or (materials := shape.materials) is None:
        return
    hertz = frequencies.tolist()
    constants = np.array([[medium.at(each) for medium in materials.media] for each in hertz], complex)
    eps, mu = constants.reshape(len(hertz), len(materials.media), 2).transpose(2, 0, 1)
    ohms = np.array([[surface.at(each) for surface in materials.surfaces] for each in hertz], complex)
    arrays = {"eps": eps, "mu": mu, "ohms": ohms, **dict(zip(LAYOUT_NAMES, layout_of(shape), strict=True))}
    write_arrays(file, "materials", arrays, {"eps": "1", "mu": "1", "ohms": "ohm"})
    if materials.ground is not None:
        file.attrs["ground"] = float(materials.ground)
