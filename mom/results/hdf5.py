"""A result's HDF5 file."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mom.errors import InputError
from mom.fields.expansion import Expansion
from mom.files import whole_file
from mom.mesh.surface import Mesh
from mom.results.layout import CONVENTIONS, DATASETS, FORMAT, FORMAT_VERSION
from mom.results.result import Result
from mom.results.sink import deferring_errors

_MESH_ARRAYS = ("vertices", "cells", "maps", "solid")
_UNITS_IN_GROUPS = {"vertices": "m", "maps": "m", "coefficients": "A"}


def write_result(result: Result, path: str | PathLike[str], overwrite: bool, label: Any = None) -> None:
    """`label` tells `--resume` what job this is."""
    with (
        whole_file(Path(path), overwrite) as partial,
        deferring_errors(partial) as sink,
        h5py.File(sink, "w") as file,
    ):
        if label is not None:
            file.attrs["resume"] = json.dumps(label)
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            version=result.version,
            command=_storable(result.command),
            conventions=CONVENTIONS,
            mesh_file=_storable(result.mesh.source),
            mesh_sha256=result.mesh.sha256,
            tolerance=result.tolerance,
            warnings=json.dumps(result.warnings),
        )
        _write_datasets(file, result)
        mesh = _write_group(file, "mesh", {name: getattr(result.mesh, name) for name in _MESH_ARRAYS})
        mesh.attrs.update(repairs=json.dumps(result.mesh.repairs), warnings=json.dumps(result.mesh.warnings))
        for index, run in enumerate(result.runs):
            arrays = result.expansions[index]._asdict() if result.expansions else {}
            _write_group(file, f"solves/{index}", arrays).attrs["run"] = json.dumps(run)


def _storable(text: str) -> str:
    """File names can hold bytes that are not UTF-8."""
    return text.encode("utf-8", "backslashreplace").decode()


def _write_datasets(file: h5py.File, result: Result) -> None:
    present = {name: values for name in DATASETS if (values := getattr(result, name)) is not None}
    for name, values in present.items():
        text = isinstance(values, tuple)
        dataset = file.create_dataset(name, data=np.array(values, h5py.string_dtype()) if text else values)
        dataset.attrs["long_name"] = DATASETS[name].meaning
        if DATASETS[name].units:
            dataset.attrs["units"] = DATASETS[name].units
    for name in present:
        for index, axis in enumerate(DATASETS[name].axes):
            if axis not in file:
                numbered = np.arange(file[name].shape[index])
                file[axis] = np.array(list("xyz"), h5py.string_dtype()) if axis == "xyz" else numbered
            if not file[axis].is_scale:
                file[axis].make_scale(axis)
            if axis != name:
                file[name].dims[index].attach_scale(file[axis])
        if "incidence" in DATASETS[name].axes[1:]:
            file[name].attrs["coordinates"] = "incidence_theta incidence_phi"


def _write_group(file: h5py.File, name: str, arrays: dict[str, Any]) -> h5py.Group:
    group = file.create_group(name)
    for key, values in arrays.items():
        group[key] = values
        if key in _UNITS_IN_GROUPS:
            group[key].attrs["units"] = _UNITS_IN_GROUPS[key]
    return group


def read_result(path: str | PathLike[str]) -> Result:
    try:
        Path(path).open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {(error.strerror or 'no access').lower()}.") from error
    try:
        with h5py.File(path, "r", locking=False) as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path} is an HDF5 file, but not a result of mom-solve.")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} was written by mom-solve {file.attrs['version']}: upgrade to read it.")
            return _read(file)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a result file of mom-solve, or it is damaged.") from error


def read_label(path: Path) -> Any:
    """Of a file that `read_result` accepts."""
    with h5py.File(path, "r", locking=False) as file:
        return json.loads(file.attrs.get("resume", "null"))


def _read(file: h5py.File) -> Result:
    arrays: dict[str, Any] = {
        name: tuple(file[name].asstr()) if file[name].dtype == object else file[name][()]
        for name, dataset in DATASETS.items()
        if name in file and not dataset.derived
    }
    group, solves = file["mesh"], [file[f"solves/{index}"] for index in range(len(arrays["frequency"]))]
    mesh = Mesh(
        **{name: group[name][()] for name in _MESH_ARRAYS},
        repairs=tuple(json.loads(group.attrs["repairs"])),
        warnings=tuple(json.loads(group.attrs["warnings"])),
        source=file.attrs["mesh_file"],
        sha256=file.attrs["mesh_sha256"],
    )
    return Result(
        **arrays,
        mesh=mesh,
        expansions=[Expansion(*(solve[name][()] for name in Expansion._fields)) for solve in solves if len(solve)],
        runs=[json.loads(solve.attrs["run"]) for solve in solves],
        tolerance=float(file.attrs["tolerance"]),
        warnings=tuple(json.loads(file.attrs["warnings"])),
        command=file.attrs["command"],
        version=file.attrs["version"],
    )
