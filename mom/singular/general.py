"""The general rule: any two cells in any position, at a cost that grows with the logarithm of how bad they are."""

import math

from mom.runtime.arrays import Array
from mom.singular.iterated import iterated_blocks, iterated_offer
from mom.singular.method import Method, Offer, Request
from mom.singular.proximity import Pairs
from mom.singular.source import source_moments


def _offer(request: Request, pairs: Pairs) -> Offer:
    return iterated_offer(request, pairs, 1 - 0.2 * math.log10(request.tolerance))


def _blocks(request: Request, pairs: Pairs, settings: tuple[int, ...]) -> Array:
    return iterated_blocks(request, pairs, bool(settings[0]), source_moments)


GENERAL = Method("general", _offer, _blocks, least_cost=3e4)
