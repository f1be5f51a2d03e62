"""Bessel functions near the turning point x = ν, from Sommerfeld's integral on contours of steepest descent.

πj H⁽¹⁾ = ∫ exp(x sinh w − νw) dw, with w = u + jv running from −∞ to ∞ + jπ. The saddles lie at ±jβ, cos β = ν/x, or at
±α, cosh α = ν/x. Where they nearly merge, the contour of α = β = 0 serves instead. Each piece starts at a saddle, is
cut where the integrand has died out, and gets one Gauss rule.
"""

import math

import numpy as np

from mom.runtime.jit import helper

# Distances from the turning point, in units of x^⅓, beyond which the contour follows the saddles.
_OSCILLATING, _MONOTONIC = 2.5, 1.5
_DECAY = 37.0  # of the exponent, at the cut
_BISECTIONS = 6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2  # on [0, 1]
_ODD_FACTORIALS = np.array([1 / math.factorial(n) for n in range(19, 1, -2)])


@helper
def sommerfeld(order: float, x: float) -> tuple[float, float]:
    """J and Y for x ≥ 2, where Debye's expansions do not reach."""
    width = x ** (1 / 3)
    reach = 7 / width  # the integrand dies out within this distance of a saddle
    if x - order > _OSCILLATING * width:
        beta = 2 * math.asin(math.sqrt((x - order) / x / 2))
        integral = _contour_integral(order, x, beta, 0.0, min(reach, math.pi - beta)) - _contour_integral(
            order, x, beta, 0.0, -beta
        )
    else:
        lift = (order - x) / x if order - x > _MONOTONIC * width else 0.0
        alpha = 2 * math.asinh(math.sqrt(lift / 2))
        integral = _contour_integral(order, x, 0.0, lift, min(reach, math.pi)) - _axis_integral(
            order, x, -alpha, -1.2 * reach
        )
        if lift > 0:
            integral += _axis_integral(order, x, -alpha, 2 * alpha)
    return integral.imag / math.pi, -integral.real / math.pi


@helper
def _cubic_tail(z: float, sign: float) -> float:
    """sinh z − z for sign 1, and z − sin z for sign −1, without cancellation."""
    if abs(z) > 1:
        return math.sinh(z) - z if sign > 0 else z - math.sin(z)
    square, series = sign * z * z, 0.0
    for n in range(len(_ODD_FACTORIALS)):
        series = series * square + _ODD_FACTORIALS[n]
    return series * z * z * z


@helper
def _axis_integral(order: float, x: float, start: float, length: float) -> float:
    """The integral along the real axis, from a saddle over at most that signed length."""
    floor = x * _cubic_tail(start, 1.0) + (x - order) * start - _DECAY
    step = length
    for _ in range(_BISECTIONS):
        step /= 2
        u = start + length - step
        if x * _cubic_tail(u, 1.0) + (x - order) * u < floor:
            length -= step
    integral = 0.0
    for n in range(len(_NODES)):
        u = start + length * _NODES[n]
        integral += _WEIGHTS[n] * math.exp(x * _cubic_tail(u, 1.0) + (x - order) * u)
    return length * integral


@helper
def _contour_integral(order: float, x: float, beta: float, lift: float, length: float) -> complex:
    """The integral from the saddle at jβ, or at α with cosh α = 1 + lift, as v changes by at most that length."""
    saddle = beta, math.sin(beta), math.cos(beta), lift
    floor = _contour_point(order, x, saddle, 1e-3 * length)[0] - _DECAY
    step = length
    for _ in range(_BISECTIONS):
        step /= 2
        if _contour_point(order, x, saddle, length - step)[0] < floor:
            length -= step
    integral = 0j
    for n in range(len(_NODES)):
        exponent, phase, slope = _contour_point(order, x, saddle, length * _NODES[n])
        size = _WEIGHTS[n] * math.exp(exponent)
        integral += complex(size * math.cos(phase), size * math.sin(phase)) * complex(slope, 1.0)
    return length * integral


@helper
def _contour_point(order: float, x: float, saddle: tuple[float, ...], offset: float) -> tuple[float, float, float]:
    """The real and imaginary parts of x sinh w − νw, and du/dv, where the contour has v = β + offset."""
    beta, sin_beta, cos_beta, lift = saddle
    half_sine = math.sin(offset / 2)
    sine, versine, tail = 2 * half_sine * math.cos(offset / 2), 2 * half_sine * half_sine, _cubic_tail(offset, -1.0)
    sin_v = sin_beta * (1 - versine) + cos_beta * sine
    versine_v = sin_beta * (sin_beta / (1 + cos_beta) + sine) + cos_beta * versine

    # The contour is cosh u = 1 + lift + rise, written so that nothing cancels at the saddle.
    rise = (sin_beta * versine + (cos_beta + lift) * tail) / sin_v
    cosh_excess = lift + rise
    sinh_u = math.sqrt(cosh_excess * (cosh_excess + 2))
    u = math.copysign(math.log1p(cosh_excess + sinh_u), offset)
    sinh_u = math.copysign(sinh_u, offset)
    slope = (sin_beta * sine + (cos_beta + lift) * versine - rise * (1 - versine_v)) / (sin_v * sinh_u)

    sinh_excess = sinh_u - u if abs(u) > 1 else _cubic_tail(u, 1.0)
    exponent = x * (sinh_excess - sinh_u * versine_v) + (x - order) * u
    if lift > 0:  # exactly real, which keeps J accurate where Y dwarfs it
        return exponent, 0.0, slope
    # The phase is constant on a contour through the saddle, and otherwise linear in v.
    return exponent, (x - order) * (beta if beta > 0 else offset) - x * _cubic_tail(beta, -1.0), slope
