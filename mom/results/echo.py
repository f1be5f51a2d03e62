"""The measure in which each kind of result states the strength of its echo."""

import math
from typing import NamedTuple

import numpy as np

from mom.results.layout import CONDUCTOR, SECTION, SOUND_SOFT
from mom.runtime.arrays import Array


class Echo(NamedTuple):
    name: str
    unit: str  # of its level
    factor: float  # the size, an area or a width, is this times |far_field|²
    reference: float  # the size whose level is 0 dB
    columns: tuple[str, str]  # of the size and the level, in CSV

    def size(self, far_field: Array) -> Array:
        return self.factor * abs(far_field) ** 2

    def level(self, size: Array) -> Array:
        """In decibels, and −∞ at a null."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(size / self.reference)

    @property
    def label(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]} ({self.unit})"


ECHOES = {
    CONDUCTOR: Echo("RCS", "dBsm", 4 * math.pi, 1, ("rcs_m2", "rcs_dbsm")),
    # Sonar leaves out radar's 4π, so a target strength is 11 dB below the cross section in dBsm.
    SOUND_SOFT: Echo("target strength", "dB re 1 m²", 4 * math.pi, 4 * math.pi, ("rcs_m2", "target_strength_db")),
    SECTION: Echo("echo width", "dB re 1 m", 2 * math.pi, 1, ("echo_width_m", "echo_width_db")),
}
