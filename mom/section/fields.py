"""Plane waves at the nodes, and the far fields of the currents there. Phases refer to the section's centre."""

import math

import numpy as np

from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import imag, lane_count, load, padded, phasor, real, store
from mom.section.nodes import Nodes

_ENTRIES_PER_TASK = 5e5


class Waves:
    def __init__(self, nodes: Nodes, polarization: str, k: float) -> None:
        self._nodes, self._te = nodes, polarization == "TE"
        self._half_turns = np.ascontiguousarray(
            np.pad(nodes.points / math.pi, [(0, 0), (0, padded(nodes.size) - nodes.size)])
        )
        self._factor = (1j if self._te else -1) * np.exp(-0.25j * math.pi) / math.sqrt(8 * math.pi * k)
        # A closed curve's normals add up to zero. Unless they do so exactly, a uniform current radiates like a dipole,
        # and at a low frequency that swamps the true field.
        self._closed_normals, weights = nodes.normals.copy(), nodes.weights
        for curve in nodes.curves:
            self._closed_normals[:, curve] -= np.outer(
                nodes.normals[:, curve].sum(axis=1), weights[curve] / weights[curve].sum()
            )

    def sides(self, angles: Array) -> Array:
        """The right-hand sides, as (angles, nodes), of waves that come from these angles in radians."""
        nodes = self._nodes
        return self._phasors(angles) * (1j * (_directions(angles) @ nodes.normals + nodes.coupling))

    def far_fields(self, vectors: Array, angles: Array) -> Array:
        """The far field of every solution at every angle, as (vectors, angles)."""
        out = np.empty((len(vectors), len(angles)), complex)
        parts = parallel.slices(len(angles), max(_ENTRIES_PER_TASK / self._nodes.size, min(len(vectors), 32)))
        parallel.run(lambda part: np.matmul(vectors, self._radiation(angles[part]).T, out=out[:, part]), parts)
        return self._factor * out

    def paired_far_fields(self, vectors: Array, angles: Array) -> Array:
        """The far field of each solution at its own angle."""
        return self._factor * np.einsum("ij,ij->i", vectors, self._radiation(angles))

    def _radiation(self, angles: Array) -> Array:
        phasors = self._phasors(angles)
        if self._te:
            phasors *= _directions(angles) @ self._closed_normals
        return phasors

    def _phasors(self, angles: Array) -> Array:
        out = np.empty((len(angles), self._nodes.size), complex)
        _plane_waves(_directions(angles), self._half_turns, out)
        return out


def whole_circle(radius: float) -> Array:
    """Enough equally spaced angles to determine the far field of sources within `radius` radians of phase."""
    count = angles_around(radius)
    return np.arange(count) * (2 * math.pi / count)


def angles_around(radius: float) -> int:
    return 2 * math.ceil(radius + 6 * radius ** (1 / 3) + 6) + 1


def _directions(angles: Array) -> Array:
    return np.column_stack([np.cos(angles), np.sin(angles)])


@fast_kernel
def _plane_waves(directions: Array, half_turns: Array, out: Array) -> None:
    parts = np.empty_like(half_turns)
    for i in range(len(directions)):
        for j in range(0, half_turns.shape[1], lane_count(half_turns)):
            wave = phasor(load(half_turns, (0, j)) * directions[i, 0] + load(half_turns, (1, j)) * directions[i, 1])
            store(parts, (0, j), real(wave))
            store(parts, (1, j), imag(wave))
        for j in range(out.shape[1]):
            out[i, j] = complex(parts[0, j], parts[1, j])
