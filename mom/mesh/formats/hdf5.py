"""The arrays of mesh files that are HDF5."""

import io
from typing import Any

import h5py
import numpy as np

from mom.errors import InputError
from mom.mesh.formats.files import check_unpacked
from mom.runtime.arrays import Array


def opened(data: bytes, name: str) -> Any:
    if b"\x89HDF" not in data[:4096]:
        raise InputError(f"{name} files are read only in their HDF5 form, so export it as that or as Gmsh's .msh")
    return h5py.File(io.BytesIO(data), "r")


def values(dataset: Any) -> Array:
    """Read a whole dataset as a flat array, unless it unpacks to more than any mesh would."""
    check_unpacked(dataset.size * dataset.dtype.itemsize, dataset.file.id.get_filesize())
    return np.ravel(dataset[()])


def attribute(node: Any, name: str) -> str:
    """Read an attribute as text, which is empty if it is absent."""
    text = node.attrs.get(name, "")
    return (text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip("\0 ")
