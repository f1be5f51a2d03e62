"""What the FMM sums. Sources and fields are laid out as `mom.kernels.layout` describes."""

from typing import NamedTuple

from mom.kernels.layout import CHARGE, CURL, SOURCES
from mom.runtime.arrays import Array, Index
from mom.runtime.jit import inline
from mom.runtime.simd import Lanes, imag, real, spread, total
from mom.runtime.triples import Triple


class Form(NamedTuple):
    """The wavenumber, and which kernel and fields the FMM sums.

    In the `dyadic` form G becomes (1 + ∇∇/k²) G, the divergence is not used, and patterns have only a θ and a φ
    component. Otherwise they have four scalar ones, which stay accurate on cells of any electrical size.

    The `scalar` form has the divergence's pattern alone: its sources are charges, and with `curl` its receivers are
    dipoles too.
    """

    k: complex
    dyadic: bool
    curl: bool  # whether the curl is wanted
    scalar: bool = False

    @property
    def components(self) -> int:
        return 1 if self.scalar else 2 if self.dyadic else SOURCES


@inline
def spread_complex(array: Array, row: Index, point: Index) -> Lanes:
    return complex(spread(array, array[row, 0, point]), array[row, 1, point])


@inline
def add_total(fields: Array, row: Index, point: Index, value: Lanes) -> None:
    fields[row, 0, point] += total(real(value))
    fields[row, 1, point] += total(imag(value))


@inline
def add_fields(form: Form, fields: Array, point: Index, vector: Triple, potential: Lanes, curl: Triple) -> None:
    for axis in range(3):
        if not form.scalar:
            add_total(fields, axis, point, vector[axis])
        if form.curl:
            add_total(fields, CURL + axis, point, curl[axis])
    if not form.dyadic:
        add_total(fields, CHARGE, point, potential)
