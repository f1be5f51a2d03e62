"""What makes two runs the same job, so that their frequencies may share a file."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np

from mom.materials.records import to_record
from mom.mesh.contour import Contour
from mom.mesh.layout import layout_of
from mom.mesh.surface import Mesh
from mom.physics.conductor import Conductor
from mom.physics.section import Section
from mom.version import VERSION

Fingerprint = dict[str, str]  # by the name that the user knows; long values are checksums

LIMITS = ("max_iterations", "threads", "memory")  # they decide whether there is an answer, not what it is

_PHYSICS = "the physics"
_OPTIONS = {
    "paired": "--incidences",
    "transmit": "--polarization",
    "observe": "--observe or --monostatic",
    "points": "--near-field",
}
_GEOMETRY = "the mesh's geometry (is a file that it includes different?)"
_SOLVED = "the mesh as solved (--order auto splits cells to suit the highest frequency)"
_LAYOUT = "where the materials lie"
# The names are stored in files, so they stay as they are. This one is shown with more of its causes.
_GEOMETRY_SHOWN = (
    "the mesh's geometry (through a file that it includes, --join, --remesh, --wire-radius or the highest -f)"
)
_CHECKSUM = "sha256:"


def fingerprint(shape: Mesh | Contour, unit: str, scale: float, solved: Mesh | Contour, settings: Any) -> Fingerprint:
    """Describe a job by its shape and its `settings`, a dataclass all of whose fields but the `LIMITS` count."""
    options = {
        _OPTIONS.get(field.name, f"--{field.name.replace('_', '-')}"): _text(getattr(settings, field.name))
        for field in dataclasses.fields(settings)
        if field.name not in (*LIMITS, "physics", "sweep", "ranks_per_solve", "teams")
    }
    geometry, section = _geometry(shape), isinstance(shape, Contour)
    return {
        "the version of mom-solve": VERSION,
        "the contour file" if section else "the mesh file": _CHECKSUM + shape.sha256,
        "--unit": unit,
        "--scale": repr(scale),
        **options,
        _PHYSICS: Section.name if section else settings.physics.name,
        "--order": str(settings.order or "auto"),
        _GEOMETRY: geometry,
        _SOLVED: geometry if solved is shape else _geometry(solved),
        **_materials(shape),
    }


def differences(before: Fingerprint, now: Fingerprint) -> str:
    """Say how two jobs differ, or nothing. A file from before an option existed counts as having left it out."""
    before, now = ({_PHYSICS: Conductor.name, "--symmetry": "auto"} | one for one in (before, now))
    changed = [name for name in now | before if before.get(name, "null") != now.get(name, "null")]
    # A change of physics explains all others. One of geometry is named only if nothing else explains it.
    causes = [name for name in changed if name not in (_GEOMETRY, _SOLVED, _LAYOUT)] or changed[:1]
    causes = [_PHYSICS] if _PHYSICS in causes else causes

    def described(name: str) -> str:
        old, new = before.get(name, "null"), now.get(name, "null")
        plain = not any(text.startswith((_CHECKSUM, "[", "null")) for text in (old, new))
        return f"{name} (was {old}, is {new})" if plain else _GEOMETRY_SHOWN if name == _GEOMETRY else name

    return " and ".join(map(described, causes))


def _text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, default=lambda array: array.tolist())
    return text if len(text) <= 40 else _CHECKSUM + hashlib.sha256(text.encode()).hexdigest()


def _materials(shape: Mesh | Contour) -> Fingerprint:
    """The materials' values, their layout and the ground. Bare metal has none, as in releases without materials."""
    if isinstance(shape, Contour) or shape.materials is None:
        return {}
    record = to_record(shape.materials, origins=False)
    values = [sorted(map(json.dumps, record["assignments"])), record["media"], record["surfaces"]]
    return {
        "--material or --materials": _text(values if any(values[1:]) else None),
        "--ground": "null" if record["ground"] is None else f"{record['ground']!r} m",
        _LAYOUT: _CHECKSUM + hashlib.sha256(np.array(layout_of(shape), "<i8").data).hexdigest(),
    }


def _geometry(shape: Mesh | Contour) -> str:
    """A checksum of the geometry. Groups are left out, since they do not change the answer."""
    digest = hashlib.sha256()
    for array in shape.curves if isinstance(shape, Contour) else (shape.vertices, shape.cells, shape.maps, shape.solid):
        digest.update(np.ascontiguousarray(array).data)
    return _CHECKSUM + digest.hexdigest()
