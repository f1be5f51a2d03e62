"""Nanoseconds and worst errors of the Hankel functions beside SciPy's, on one thread, for docs/internals/hankel.md."""

import functools
import timeit
from collections.abc import Callable

import mpmath
import numpy as np
from common import publish
from scipy import special

from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, kernel
from mom.special.hankel import hankel2, hankel2_01, hankel2_01_many

TIMED, CHECKED = 2048, 100
RANDOM = np.random.default_rng(0)


@kernel
def any_order(orders: Array, x: Array, out: Array) -> None:
    for n in range(len(x)):
        out[n] = hankel2(orders[n], x[n])


@fast_kernel
def pair_by_pair(x: Array, out: Array) -> None:
    for n in range(len(x)):
        zeroth, first = hankel2_01(x[n])
        out[0, n], out[1, n], out[2, n], out[3, n] = zeroth.real, zeroth.imag, first.real, first.imag


def nanoseconds(call: Callable[[], object]) -> str:
    call()
    best = min(timeit.repeat(call, number=2, repeat=7)) / (2 * TIMED) * 1e9
    return f"{best:.1f}" if best < 100 else f"{best:,.0f}"


def reference(orders: Array, x: Array) -> Array:
    with mpmath.workdps(25):
        return np.array([complex(mpmath.hankel2(*point)) for point in zip(orders, x[:CHECKED], strict=False)])


def worst_error(found: Array, exact: Array) -> str:
    return f"{np.max(abs(found[..., :CHECKED] / exact - 1)):.0e}"


def uniform(low: float, high: float) -> Array:
    return RANDOM.uniform(low, high, TIMED)


def general_table() -> None:
    turning = uniform(30, 300)
    regions = {
        "Taylor: x < 2, ν < 20": (uniform(0, 20), uniform(0, 2)),
        "Sommerfeld: 2 < x < 20, ν < 20": (uniform(0, 20), uniform(2, 20)),
        "Sommerfeld: 30 < x < 300, ν within 7 x^⅓": (turning + uniform(-7, 7) * np.cbrt(turning), turning),
        "Debye: 10 < x < 50, 100 < ν < 200": (uniform(100, 200), uniform(10, 50)),
        "Debye: 200 < x < 400, ν < 150": (uniform(0, 150), uniform(200, 400)),
        "Debye: 10³ < x < 10⁹, ν < 20": (uniform(0, 20), 10 ** uniform(3, 9)),
    }
    rows = []
    for name, (orders, x) in regions.items():
        exact, out, row = reference(orders, x), np.empty(TIMED, complex), [name]
        for function in (any_order, special.hankel2):
            row += [nanoseconds(functools.partial(function, orders, x, out)), worst_error(out, exact)]
        rows.append(row)
    publish("internals/hankel.md", "any order", ["region", "`hankel2`, ns", "error", "SciPy, ns", "error"], rows)


def pair_table() -> None:
    regions = {
        "x < 2": uniform(0, 2),
        "2 < x < 26": uniform(2, 26),
        "26 < x < 100": uniform(26, 100),
        "100 < x < 10⁹": 10 ** uniform(2, 9),
    }
    rows, orders = [], np.array([[0.0], [1.0]])
    for name, x in regions.items():
        exact = np.array([reference(np.full(CHECKED, order), x) for order in (0, 1)])
        parts, out, row = np.empty((4, TIMED)), np.empty((2, TIMED), complex), [name]
        for function in (pair_by_pair, hankel2_01_many):
            row += [nanoseconds(functools.partial(function, x, parts))]
            row += [worst_error(parts[::2] + 1j * parts[1::2], exact)]
        rows.append([*row, nanoseconds(functools.partial(special.hankel2, orders, x, out)), worst_error(out, exact)])
    header = ["region", "`hankel2_01`, ns", "error", "`hankel2_01_many`, ns", "error", "SciPy, ns", "error"]
    publish("internals/hankel.md", "orders 0 and 1", header, rows)


if __name__ == "__main__":
    general_table()
    pair_table()
