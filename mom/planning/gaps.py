"""Whether narrow gaps are resolved: if they would spoil the answer, and that takes few enough unknowns."""

import contextlib

import numpy as np

from mom.basis.space import count_unknowns
from mom.mesh.body import Body
from mom.mesh.orient import find_bodies
from mom.physics.composite import physics_on
from mom.planning.doubts import narrow_gaps
from mom.planning.orders import choose_orders
from mom.problem.settings import Settings
from mom.runtime.machine import memory_limit

_SPARE_UNKNOWNS = 20_000  # that any body may gain; a larger one may double
_UNKNOWN_BYTES = 3e4
_CELL_UNKNOWNS = 6  # the fewest that a cell in a gap has


def resolve_gaps(body: Body, k: float, settings: Settings) -> Body:
    """Split the cells that face narrow gaps. A body that would grow too much is left as it is, to be warned of."""
    if body.mesh.gaps is None:
        return body

    def orders_of(body: Body) -> np.ndarray:
        return choose_orders(body, physics_on(settings.physics, body, k, settings.tolerance), k, settings.tolerance)

    orders = orders_of(body)
    # Between separate parts all the current crosses the gap, so a wider one matters too.
    narrow = bool(narrow_gaps(body, orders).any())
    if not (narrow or find_bodies(body.mesh.edges).any()):
        return body
    from mom.mesh.boxes import SearchTooLongError
    from mom.mesh.clearances import TooManyCells, split_at_gaps
    from mom.mesh.edge_clearances import split_at_edges
    from mom.mesh.tiling import TilingError

    def unknowns(body: Body, orders: np.ndarray) -> int:
        return count_unknowns(body.mesh, orders, settings.physics.scalar)

    before = unknowns(body, orders)
    spare = min(max(_SPARE_UNKNOWNS, before), memory_limit(settings.memory)[0] / _UNKNOWN_BYTES)
    with contextlib.suppress(TooManyCells, TilingError, SearchTooLongError):
        split = split_at_gaps(body, body.mesh.gaps, int(spare / _CELL_UNKNOWNS), within_parts=narrow)
        if body.mesh.gaps.at_edges:
            split = split_at_edges(split, int(spare / _CELL_UNKNOWNS), within_parts=narrow)
        if unknowns(split, orders_of(split)) <= before + spare:
            return split
    return body
