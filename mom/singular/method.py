"""What every way of integrating a pair of cells provides."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mom.basis.element import Element
from mom.basis.space import Space
from mom.kernels.equation import Equation
from mom.runtime.arrays import Array
from mom.singular.proximity import Pairs


class Request(NamedTuple):
    """Blocks are wanted to within `tolerance` times the geometric mean of the two cells' self blocks.

    That holds for each of the equation's three terms alone, in the spectral norm. The magnetic term's self block is
    taken to be ½ ∫ f·f′.
    """

    space: Space
    equation: Equation
    tolerance: float
    dtype: np.dtype  # complex64 or complex128
    extras: Array  # (cells,) each cell's own rule, from `mom.singular.degrees.own_extras`

    def elements(self, pairs: Pairs) -> tuple[Element, Element]:
        """Of pairs that all have the same ones."""
        elements, element_of = self.space.elements, self.space.element_of
        return elements[element_of[pairs.tests[0]]], elements[element_of[pairs.sources[0]]]


class Offer(NamedTuple):
    costs: Array  # (pairs,) estimated nanoseconds; infinity where the method cannot meet the request
    settings: tuple[Array, ...] = ()  # small non-negative integers; pairs that agree in them are computed together


class Method(NamedTuple):
    """Both functions get pairs of one test element, one source element and one contact. Both run in threads."""

    name: str
    offer: Callable[[Request, Pairs], Offer]
    blocks: Callable[[Request, Pairs, tuple[int, ...]], Array]  # -> (pairs, test functions, source functions)
    least_cost: float = 0.0  # pairs that already have an offer below this are not shown to the method
