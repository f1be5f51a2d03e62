"""What a kind of result holds, and the words and units in which tables and plots show it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mom.physics.datasets import Dataset
from mom.runtime.arrays import Array


def word(choices: str) -> str:
    """A regular expression for any of these whole words."""
    return rf"(?<![a-z])(?:{choices})(?![a-z])"


AREA, WAVELENGTHS, STRENGTH = r"m\W{0,2}[2²]|sqm|square m", "λ|lambda|wavelength", f"strength|{word('ts')}"


class Echo(NamedTuple):
    """The measure of an echo's strength: its size, which is an area or a width, and the level of that in decibels."""

    name: str
    unit: str  # of its level
    factor: float  # the size is this times |far_field|²
    reference: float  # the size whose level is 0 dB
    columns: tuple[str, str]  # of the size and the level, in CSV
    # How the last column's heading in a user's table is understood.
    table_units: str  # those that are accepted, in words
    linear_heading: str | None  # a regular expression: it holds the size, unless it also says decibels
    foreign_heading: str  # a regular expression: it holds another quantity or unit

    def size(self, far_field: Array) -> Array:
        return self.factor * abs(far_field) ** 2

    def level(self, size: Array) -> Array:
        """The size in decibels, which is −∞ at a null."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(size / self.reference)

    @property
    def label(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]} ({self.unit})"


class SurfaceQuantity(NamedTuple):
    """What is solved for on the surface. The defaults are those of an electric current."""

    dataset: str = "currents"
    vtu_name: str = "current"
    coefficient_unit: str = "A"
    title: str = "surface current"
    scale_label: str = "|J| (mA/m) for 1 V/m"
    scale_factor: float = 1e3  # from the result's unit to the label's


class NearField(NamedTuple):
    dataset: str
    columns: tuple[str, ...]  # in CSV
    incident: float = 1.0  # its size in the incident wave


class Kind:
    """The description of one kind of result. It needs no Numba, so that reading a result is quick."""

    name: str
    conventions: str  # stored in the file
    datasets: Mapping[str, Dataset]
    echo: Echo
    surface = SurfaceQuantity()
    near_fields: tuple[NearField, ...] = ()
    frequency_unit = 1e6, "MHz"  # in the names of a VTU file's arrays
