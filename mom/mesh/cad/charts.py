"""A face laid flat, and stretched so that a cell of length 1 is as large as the wavelength and its bends allow."""

import functools

import numpy as np

from mom.mesh.cad.geometry import Border, Face, arc_lengths
from mom.mesh.cad.goal import Goal
from mom.runtime.arrays import Array

_LEVELS = (np.arange(7) + 0.5) / 7  # of the lines across a face, along which its bends are measured
_STEPS = np.linspace(0, 1, 257)


class Chart:
    def __init__(self, face: Face, goal: Goal) -> None:
        self.face = face
        self._parameters, self._flat = zip(*(self._stretch(axis, goal) for axis in (0, 1)), strict=True)

    def _stretch(self, axis: int, goal: Goal) -> tuple[Array, Array]:
        """Values of one parameter, and the flat coordinate at each."""
        face, span = self.face, self.face.high - self.face.low

        def line(level: float, steps: Array) -> Array:
            return face.points(face.low + np.where(np.arange(2) == axis, steps[:, None], level) * span)

        steps, needs = goal.needs_across([functools.partial(line, level) for level in _LEVELS])
        return face.low[axis] + steps * span[axis], needs + 0.01 * needs[-1] * steps

    def flat(self, uv: Array) -> Array:
        return np.stack([np.interp(uv[..., at], self._parameters[at], self._flat[at]) for at in (0, 1)], axis=-1)

    def uv(self, flat: Array) -> Array:
        return np.stack([np.interp(flat[..., at], self._flat[at], self._parameters[at]) for at in (0, 1)], axis=-1)

    def needs(self, border: Border, fractions: Array) -> Array:
        """Count the cells that a border needs from its start to these fractions."""
        steps = np.union1d(_STEPS, border.curve.fractions)
        return np.interp(fractions, steps, arc_lengths(self.flat(border.uv(steps))))
