"""The general rule: any two cells in any position, at a cost that grows with the logarithm of how bad they are."""

import math

from mom.arrays import Array
from mom.singular.iterated import iterated_blocks, needs_gradient
from mom.singular.method import Method, Offer, Request
from mom.singular.patches import are_curved
from mom.singular.proximity import Pairs
from mom.singular.source import source_moments


def _offer(request: Request, pairs: Pairs) -> Offer:
    mesh, (test, source) = request.space.mesh, request.elements(pairs)
    gradient = needs_gradient(request, pairs)
    curved = are_curved(mesh, pairs.tests), are_curved(mesh, pairs.sources)
    side = -math.log10(request.tolerance) + max(*test[1:], *source[1:])
    return Offer(600.0 * side**4 * (1 + gradient) * (1 + curved[1]), (gradient.astype(int), *curved))


def _blocks(request: Request, pairs: Pairs, settings: tuple[int, ...]) -> Array:
    return iterated_blocks(request, pairs, bool(settings[0]), source_moments)


GENERAL = Method("general", _offer, _blocks, least_cost=3e4)
