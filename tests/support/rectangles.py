"""The potential at the corner of a rectangle, to many digits."""

import mpmath


def corner_potential(a, b, k, i=0, j=0):
    """Term by term from the Maclaurin series, with mpmath's hypergeometric function and no recurrence."""
    with mpmath.workdps(30 + int(abs(k) * (a + b))):
        a, b, k = mpmath.mpf(a), mpmath.mpf(b), mpmath.mpc(k)

        def edge(q, n, x, y):  # ∫₀¹ t^q (x² + y²t²)^(n/2) dt
            return x**n * mpmath.hyp2f1(-n / 2, (q + 1) / 2, (q + 3) / 2, -((y / x) ** 2)) / (q + 1)

        total, n, factor = 0, -1, mpmath.mpf(1)
        while n < 3 or abs(factor) * (a + b) ** (n + 1) > 1e-20:
            total += factor * (edge(j, n, a, b) + edge(i, n, b, a)) / (i + j + n + 2)
            n += 1
            factor *= -1j * k / (n + 1)
        return complex(total * a ** (i + 1) * b ** (j + 1))
