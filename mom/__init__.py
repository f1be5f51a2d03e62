"""Method-of-Moments scattering by perfect conductors.

>>> mesh = mom.read_mesh("almond.msh", unit="in")
>>> result = mom.solve(mesh, 3.5e9, incidence=(90, range(181)), monostatic=True)
>>> result.save("almond.h5")
"""

import importlib
from typing import TYPE_CHECKING, Any

from mom.errors import InputError
from mom.version import VERSION as __version__  # noqa: F401

if TYPE_CHECKING:
    from mom.driver import solve
    from mom.fields.mie import mie_far_field
    from mom.mesh.read import read_mesh
    from mom.results.result import Result, load

__all__ = ["InputError", "Result", "load", "mie_far_field", "read_mesh", "solve"]

# Imported on first use, so that `mom-solve --help` and `show` do not wait for Numba.
_HOMES = {
    "Result": "mom.results.result",
    "load": "mom.results.result",
    "mie_far_field": "mom.fields.mie",
    "read_mesh": "mom.mesh.read",
    "solve": "mom.driver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mom' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
