"""The textbook rules that the benchmark compares with: for the corner of a rectangle, and across a bilinear patch."""

import numpy as np

from mom.quadrature.gauss import gauss_legendre
from mom.runtime.arrays import Array
from mom.singular.asvestas import line_moments


def extraction(a: float, b: float, k: float, count: int) -> complex:
    """Integrate exp(−jkR) / R over a × b with 1/R in closed form, and the rest by a product Gauss rule."""
    nodes, weights = gauss_legendre(count)
    distances = np.hypot(a * nodes[:, None], b * nodes)
    rest = weights @ (np.expm1(-1j * k * distances) / distances) @ weights
    return complex(a * b * rest + a * np.arcsinh(b / a) + b * np.arcsinh(a / b))


def duffy(a: float, b: float, k: float, count: int) -> complex:
    """Integrate the same over two triangles, each stretched to a square, whose Jacobian cancels 1/R."""
    nodes, weights = gauss_legendre(count)
    reaches = np.hypot([[a], [b]], np.outer([b, a], nodes))
    return complex(a * b * ((np.exp(-1j * k * reaches[..., None] * nodes) @ weights / reaches) @ weights).sum())


def tanh_sinh_moment(along_p: Array, along_q: Array, twist: Array, foot: float, h: float, count: int) -> float:
    """Integrate du dv / R³ from h above (foot, foot), by Asvestas's rule of `count` points on each side of v = 0."""
    steps, step = np.linspace(-4, 3.2, count, retstep=True)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    weights = step * np.pi * np.cosh(steps) * nodes / (1 + np.exp(np.pi * np.sinh(steps)))
    limits, normal = (-1 - foot, 1 - foot), np.cross(along_p, along_q)
    v, weights = np.outer(limits, nodes).ravel(), np.outer(np.abs(limits), weights).ravel()
    starts = np.outer(v, along_q) - h * normal / np.linalg.norm(normal)
    return float(weights @ line_moments(starts, along_p + np.outer(v, twist), limits, 3, 0))
