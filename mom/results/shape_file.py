"""The mesh or the contour inside a result's HDF5 file."""

import io
import json
from typing import Any

import h5py
import numpy as np

from mom.materials.records import from_record, to_record
from mom.mesh.contour import Contour
from mom.mesh.groups import NO_GROUPS, Group, Groups
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array, starts_of

_MESH_ARRAYS = ("vertices", "cells", "maps", "solid")
_GROUP_ARRAYS = ("group", "cell", "side")
_LENGTHS = {"vertices": "m", "maps": "m"}


def write_shape(file: h5py.File, shape: Mesh | Contour) -> None:
    if isinstance(shape, Mesh):
        name, arrays = "mesh", {key: getattr(shape, key) for key in _MESH_ARRAYS}
    else:
        starts = starts_of(np.array([*map(len, shape.curves)]))
        name, arrays = "contour", {"vertices": np.concatenate(shape.curves), "starts": starts}
    group = write_arrays(file, name, arrays, _LENGTHS)
    group.attrs.update(repairs=json.dumps(shape.repairs), warnings=json.dumps(shape.warnings))
    if isinstance(shape, Mesh) and shape.groups.listed:
        table = write_arrays(file, "mesh/groups", {key: getattr(shape.groups, key) for key in _GROUP_ARRAYS}, {})
        # JSON holds any name, and HDF5's strings do not.
        table.attrs["listed"] = json.dumps([one._asdict() for one in shape.groups.listed])
    if shape.materials is not None:
        group.attrs["materials"] = json.dumps(to_record(shape.materials))
    file.attrs.update(mesh_file=storable(shape.source), mesh_sha256=shape.sha256)


def read_shape(file: h5py.File) -> Mesh | Contour:
    group = file["contour" if "contour" in file else "mesh"]
    origin: dict[str, Any] = {name: tuple(json.loads(group.attrs[name])) for name in ("repairs", "warnings")}
    origin.update(source=file.attrs["mesh_file"], sha256=file.attrs["mesh_sha256"])
    if "contour" in file:
        return Contour(tuple(np.split(group["vertices"][()], group["starts"][1:-1])), **origin)
    if "materials" in group.attrs:
        origin["materials"] = from_record(json.loads(group.attrs["materials"]))
    return Mesh(**{name: group[name][()] for name in _MESH_ARRAYS}, **origin, groups=_read_groups(file))


def packed(shape: Mesh | Contour) -> Array:
    """The bytes of an HDF5 file that holds only this shape."""
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        write_shape(file, shape)
    return np.frombuffer(buffer.getvalue(), np.uint8)


def unpacked(data: Array) -> Mesh | Contour:
    with h5py.File(io.BytesIO(data.tobytes()), "r") as file:
        return read_shape(file)


def _read_groups(file: h5py.File) -> Groups:
    if (table := file.get("mesh/groups")) is None:
        return NO_GROUPS
    listed = tuple(Group(**fields) for fields in json.loads(table.attrs["listed"]))
    return Groups(listed, **{key: table[key][()] for key in _GROUP_ARRAYS})


def storable(text: str) -> str:
    """Escape what HDF5 cannot store as UTF-8, which a file's name may hold."""
    return text.encode("utf-8", "backslashreplace").decode()


def write_arrays(file: h5py.File, name: str, arrays: dict[str, Any], units: dict[str, str]) -> h5py.Group:
    group = file.create_group(name)
    for key, values in arrays.items():
        group[key] = values
        if key in units:
            group[key].attrs["units"] = units[key]
    return group
