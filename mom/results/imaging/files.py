"""Writing an image, as a picture or as HDF5."""

import importlib
import json
from pathlib import Path

import h5py
import numpy as np

from mom.errors import InputError
from mom.io.files import whole_file
from mom.results.imaging.data import ImageData
from mom.results.sink import deferring_errors
from mom.version import VERSION


def check_format(path: Path, floor: float | None) -> None:
    """Refuse a kind of file that an image cannot be written to."""
    if path.suffix.lower() == ".h5":
        if floor is not None:
            raise InputError("--floor is for pictures; a .h5 file holds every level.")
        return
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot write {path}: its name must end in .png, .svg, .pdf or .h5.")
    try:
        importlib.import_module("matplotlib")
    except ImportError:
        raise InputError("Pictures need matplotlib: install it with `pip install 'mom-solve[plot]'`.") from None


def write_image(image: ImageData, path: Path, overwrite: bool, floor: float | None, name: str) -> None:
    """Write the file that the suffix names, whole or not at all."""
    check_format(path, floor)
    with whole_file(path, overwrite) as partial:
        if path.suffix.lower() == ".h5":
            _write_arrays(image, partial)
        else:
            from mom.results.figure import draw_image, save

            save(draw_image(image, name, floor), partial, path.suffix.lower())


def _write_arrays(image: ImageData, path: Path) -> None:
    with deferring_errors(path) as sink, h5py.File(sink, "w") as file:
        file.attrs.update(
            format="mom-solve image",
            version=VERSION,
            physics=image.kind.name,
            window=image.window,
            resolution=image.resolution,
            range_direction=image.aperture.frame[0],
            cross_range_direction=image.aperture.frame[1],
            bistatic_angle=image.aperture.bistatic_angle or 0.0,
            warnings=json.dumps(image.warnings),
        )
        axes = {"transmit": np.array(image.transmit, h5py.string_dtype())} if image.transmit else {}
        axes |= {"range": image.range, "cross_range": image.cross_range}
        file["image"] = image.image
        file["image"].attrs["units"] = image.kind.echo.columns[0].rpartition("_")[2]
        for index, (name, values) in enumerate(axes.items()):
            file[name] = values
            file[name].make_scale(name)
            file["image"].dims[index].attach_scale(file[name])
        file["body/outline"] = image.outline
        for name in ("range", "cross_range", "body/outline"):
            file[name].attrs["units"] = "m"
