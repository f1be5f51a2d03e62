"""The error from a mesh's departure from its CAD model, which is measured by meshing the model again, more closely."""

import math
from typing import NamedTuple

import numpy as np

from mom.constants import TOLERANCES
from mom.errors import InputError
from mom.jobs.decibels import Echoes
from mom.mesh.body import Body
from mom.planning.plan import Plan, prepare_body
from mom.runtime.arrays import Array

_CLOSER = 0.1  # each mesh's tolerance against the last one's, at most
_LEFT = 1 / 3  # of the difference between two such meshes, which is taken for the error of the closer one
_AIM, _MOST = 0.1, 0.4  # shares of the accuracy for the shape
# Of the accuracy: an error of the cells at which the first mesh is left. What it adds to the difference is charged to
# the shape, which is cheaper than another pass on a mesh that will not give the result.
_NEARLY = 2.0


class ShapeError(NamedTuple):
    decibels: Array | float
    settled: bool = False  # whether it is known, and small enough; or is not to be covered
    closer: Body | None = None  # to solve next
    failure: str = ""


class ShapeCheck:
    """Follows the shape's error from pass to pass. `known` is its value if another frequency has found it."""

    def __init__(self, plan: Plan, may_remake: bool, known: float | None) -> None:
        self._plan, self._may_remake, self._known = plan, may_remake, known
        self._body, self._tolerance = plan.problem.body, plan.problem.settings.tolerance
        self._rough: Echoes | None = None  # those of the mesh before this one
        self._rough_error = 0.0  # of its cells

    def judge(self, echoes: Echoes, own: float, asked: float) -> ShapeError:
        """The shape's error in these echoes. It can be measured only once their `own` error is about what is asked."""
        if self._known is not None or self._body.mesh.remake is None:
            return ShapeError(self._known or 0.0, settled=True)
        error = _LEFT * echoes.difference(self._rough) if self._rough else echoes.effect(self._tolerance)
        if self._rough and error.max() <= _MOST * max(asked, self._rough_error):
            return ShapeError(error, settled=True)
        if own > asked * (_NEARLY if self._may_remake and not self._rough else 1):
            return ShapeError(error)
        if not self._may_remake:
            return ShapeError(error, failure="the shape could not be checked at the highest frequency")
        try:
            closer = self._remade(min(_CLOSER, _AIM * asked / max(echoes.effect(self._tolerance).max(), 1e-99)))
        except InputError as refusal:
            return ShapeError(error, failure=f"the model could not be meshed more closely ({str(refusal).rstrip('.')})")
        if closer is None:
            self._known = float(echoes.effect(self._tolerance).max())
            return ShapeError(self._known, settled=True)
        self._body, self._rough, self._rough_error = closer, echoes, own
        return ShapeError(error, closer=closer)

    def _remade(self, ratio: float) -> Body | None:
        """Mesh the model to a smaller tolerance, or return None if the present mesh meets that already."""
        before, self._tolerance = self._body, max(ratio * self._tolerance, TOLERANCES[0])
        assert before.mesh.remake
        kept = {name: getattr(before.mesh, name) for name in ("source", "sha256", "remake")}
        mesh = before.mesh.remake(self._tolerance).annotated(**kept)
        body = prepare_body(mesh, self._plan.frequency, self._plan.problem.settings)
        same = math.isclose(np.sum(body.measures.areas), np.sum(before.measures.areas), rel_tol=1e-11)
        return None if same or len(body.folds) < len(before.folds) / 2 else body
