"""Writing a result's HDF5 file."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mom.io.files import whole_file
from mom.results.materials_file import added_conventions, write_materials
from mom.results.shape_file import storable, write_arrays, write_shape
from mom.results.sink import deferring_errors

FORMAT, FORMAT_VERSION = "mom-solve", 2
_BARE_METAL_VERSION = 1  # which releases from before materials read too


def write_result(result: Any, path: str | PathLike[str], overwrite: bool, label: Any = None) -> None:
    """Write a result's file, whole or not at all. `label` tells `--resume` what job this is."""
    materials = result.shape.materials
    with (
        whole_file(Path(path), overwrite) as partial,
        deferring_errors(partial) as sink,
        h5py.File(sink, "w") as file,
    ):
        if label is not None:
            file.attrs["resume"] = json.dumps(label)
        file.attrs.update(
            format=FORMAT,
            format_version=_BARE_METAL_VERSION if materials is None else FORMAT_VERSION,
            physics=result.physics,
            version=result.version,
            command=storable(result.command),
            conventions=result.kind.conventions + added_conventions(materials),
            tolerance=result.tolerance,
            warnings=json.dumps(result.warnings),
        )
        if getattr(result, "speed", None) is not None:
            file.attrs["speed"] = float(result.speed)
        _write_datasets(file, result)
        write_shape(file, result.shape)
        write_materials(file, result.shape, result.frequency)
        for index, run in enumerate(result.runs):
            arrays = result.expansions[index]._asdict() if result.expansions else {}
            units = {"coefficients": result.kind.surface.coefficient_unit, "magnetic_coefficients": "V"}
            if magnetic := getattr(result, "magnetic_expansions", None):
                arrays["magnetic_coefficients"] = magnetic[index].coefficients
            write_arrays(file, f"solves/{index}", arrays, units).attrs["run"] = json.dumps(run)


def _write_datasets(file: h5py.File, result: Any) -> None:
    datasets = result.datasets
    present = {name: values for name in datasets if (values := getattr(result, name)) is not None}
    for name, values in present.items():
        text = isinstance(values, tuple)
        dataset = file.create_dataset(name, data=np.array(values, h5py.string_dtype()) if text else values)
        dataset.attrs["long_name"] = datasets[name].meaning
        if datasets[name].units:
            dataset.attrs["units"] = datasets[name].units
    coordinates = " ".join(name for name in present if datasets[name].axes == ("incidence",))
    for name in present:
        for index, (axis, length) in enumerate(zip(datasets[name].axes, file[name].shape, strict=True)):
            if axis not in file:
                file[axis] = np.array(list(axis), h5py.string_dtype()) if axis in ("xy", "xyz") else np.arange(length)
            assert len(file[axis]) == length, f"{name} does not fit its axis {axis}"
            if not file[axis].is_scale:
                file[axis].make_scale(axis)
            if axis != name:
                file[name].dims[index].attach_scale(file[axis])
        if "incidence" in datasets[name].axes[1:]:
            file[name].attrs["coordinates"] = coordinates
