"""What a solve gives."""

import dataclasses
import math
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from mom.arrays import Array
from mom.fields.expansion import Expansion
from mom.mesh.surface import Mesh
from mom.results.layout import DATASETS
from mom.version import VERSION


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """Its arrays have the names, axes and units of the file's datasets. What was not asked for is None."""

    frequency: Array
    incidence_theta: Array
    incidence_phi: Array
    transmit: tuple[str, ...]
    receive: tuple[str, ...] = ("theta", "phi")
    theta: Array | None = None
    phi: Array | None = None
    far_field: Array | None = None
    monostatic_far_field: Array
    scattering_cross_section: Array
    extinction_cross_section: Array
    currents: Array | None = None
    cell_centers: Array
    cell_areas: Array
    points: Array | None = None
    electric_field: Array | None = None
    magnetic_field: Array | None = None
    error_estimate: Array | None = None
    power_balance: Array
    converged: Array
    iterations: Array
    residual: Array
    fmm_error: Array
    unknowns: Array

    mesh: Mesh  # as solved
    expansions: list[Expansion] = dataclasses.field(default_factory=list)  # for each frequency, with the currents
    runs: list[dict[str, Any]]  # for each frequency: how it was solved, and how long that took
    tolerance: float
    warnings: tuple[str, ...] = ()
    command: str = ""
    version: str = VERSION

    @property
    def rcs(self) -> Array | None:
        return None if self.far_field is None else 4 * math.pi * abs(self.far_field) ** 2

    @property
    def monostatic_rcs(self) -> Array:
        return 4 * math.pi * abs(self.monostatic_far_field) ** 2

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the HDF5 file, whole or not at all."""
        from mom.results.hdf5 import write_result

        write_result(self, path, overwrite)

    def __repr__(self) -> str:
        frequencies, incidences, _ = self.converged.shape
        state = "converged" if self.converged.all() else "NOT converged"
        return f"<Result: {frequencies} frequency × {incidences} incidence × {self.transmit}, {state}>"


def load(path: str | PathLike[str]) -> Result:
    """Read a result file of this or any earlier release."""
    from mom.results.hdf5 import read_result

    return read_result(path)


def concatenate(results: Sequence[Result]) -> Result:
    """Join results that differ only in their frequencies."""
    if len(results) == 1:
        return results[0]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(result, name) for result in results])
        for name, dataset in DATASETS.items()
        if dataset.axes[0] == "frequency" and not dataset.derived and getattr(results[0], name) is not None
    }
    return dataclasses.replace(
        results[0],
        expansions=[expansion for result in results for expansion in result.expansions],
        runs=[run for result in results for run in result.runs],
        warnings=tuple(dict.fromkeys(warning for result in results for warning in result.warnings)),
        **joined,
    )
