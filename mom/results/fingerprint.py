"""What makes two runs the same job, so that their frequencies may share a file."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np

from mom.mesh.surface import Mesh
from mom.version import VERSION

Fingerprint = dict[str, str]  # by the name that the user knows; long values are checksums

LIMITS = ("max_iterations", "threads", "memory")  # they decide whether there is an answer, not what it is

_OPTIONS = {"transmit": "--polarization", "observe": "--observe or --monostatic", "points": "--near-field"}
_FILE, _GEOMETRY = "the mesh file", "the mesh's geometry (is a file that it includes different?)"
_SOLVED = "the mesh as solved (--order auto splits cells to suit the highest frequency)"
_CHECKSUM = "sha256:"


def fingerprint(mesh: Mesh, unit: str, scale: float, solved: Mesh, settings: Any) -> Fingerprint:
    """`settings` is a dataclass, all of whose fields but the `LIMITS` count."""
    options = {
        _OPTIONS.get(field.name, f"--{field.name.replace('_', '-')}"): _text(getattr(settings, field.name))
        for field in dataclasses.fields(settings)
        if field.name not in LIMITS
    }
    geometry = _geometry(mesh)
    return {
        "the version of mom-solve": VERSION,
        _FILE: _CHECKSUM + mesh.sha256,
        "--unit": unit,
        "--scale": repr(scale),
        **options,
        "--order": str(settings.order or "auto"),
        _GEOMETRY: geometry,
        _SOLVED: geometry if solved is mesh else _geometry(solved),
    }


def differences(before: Fingerprint, now: Fingerprint) -> str:
    """In words; empty if there are none."""
    changed = [name for name in now | before if before.get(name) != now.get(name)]
    # A change of geometry is named only if nothing else explains it.
    causes = [name for name in changed if name not in (_GEOMETRY, _SOLVED)] or changed[:1]

    def described(name: str) -> str:
        old, new = before.get(name, "null"), now.get(name, "null")
        plain = not any(text.startswith((_CHECKSUM, "[", "null")) for text in (old, new))
        return f"{name} (was {old}, is {new})" if plain else name

    return " and ".join(map(described, causes))


def _text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, default=lambda array: array.tolist())
    return text if len(text) <= 40 else _CHECKSUM + hashlib.sha256(text.encode()).hexdigest()


def _geometry(mesh: Mesh) -> str:
    digest = hashlib.sha256()
    for array in (mesh.vertices, mesh.cells, mesh.maps, mesh.solid):
        digest.update(np.ascontiguousarray(array).data)
    return _CHECKSUM + digest.hexdigest()
