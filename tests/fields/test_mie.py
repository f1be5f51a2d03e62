import mpmath
import numpy as np
import pytest

import mom
from support.bodies import hertz


def rcs(ka, incidence, observe):
    return 4 * np.pi * abs(mom.mie_far_field(1.0, hertz(ka), incidence, observe)) ** 2


def test_rayleigh_limit():
    back, forward = rcs(1e-3, (0, 0), ([0, 180], 0))[0, :, 0, 0]
    assert (back, forward) == pytest.approx((9 * np.pi * 1e-12, np.pi * 1e-12), rel=1e-5, abs=0)


def test_backscatter_agrees_with_the_wronskian_form_of_the_series():
    def riccati(n, x):
        return mpmath.sqrt(mpmath.pi * x / 2) * mpmath.hankel2(n + 0.5, x)

    x = 7.3
    terms = (
        (-1) ** n * (2 * n + 1) / (riccati(n, x) * (riccati(n - 1, x) - n / x * riccati(n, x))) for n in range(1, 30)
    )
    exact = float(np.pi * abs(sum(terms)) ** 2 / x**2)
    assert rcs(x, (50, 200), (50, 200))[:, 0, 0] == pytest.approx(exact * np.eye(2), rel=1e-12, abs=1e-20)


def test_optical_theorem():
    k, (cosines, weights) = 4.0, np.polynomial.legendre.leggauss(30)
    field = mom.mie_far_field(1.0, hertz(k), (0, 0), (np.degrees(np.arccos(cosines)), range(0, 360, 60)))[0]
    forward = -mom.mie_far_field(1.0, hertz(k), (0, 0), (180, 0))[0, 0, 0, 0]
    assert weights @ (abs(field) ** 2).sum(axis=(1, 2)) * np.pi / 3 == pytest.approx(-4 * np.pi / k * forward.imag)
