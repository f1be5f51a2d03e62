"""What the frequencies of a job with `--accuracy` have in common, once the highest has been solved."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mom.mesh.surface import Mesh


class Settled(NamedTuple):
    mesh: Mesh
    shape_error: float | None  # in dB; None if the estimate does not cover the shape


def is_refined(run: Mapping[str, Any]) -> bool:
    """Whether a frequency's record is of a solve with `--accuracy`."""
    return "accuracy_met" in run


def missed_accuracy(run: Mapping[str, Any]) -> bool:
    return not run.get("accuracy_met", True)


def settled_by(mesh: Mesh, run: Mapping[str, Any]) -> Settled:
    """What a refined solve has settled, in a form that can be sent to other ranks."""
    return Settled(mesh.annotated(remake=None), run["shape_error_db"])
