"""A body's currents and its total cross sections as CSV, in pieces of text as `mom.results.tidy` gives them."""

from collections.abc import Iterator

import numpy as np

from mom.errors import InputError
from mom.mesh.layout import LAYOUT_NAMES, layout_of
from mom.results.base import BaseResult
from mom.results.result import Result
from mom.results.subdivision import NO_CURRENTS
from mom.results.tidy import _header, _spelled, _waves, fields_csv

_COMPONENTS = {
    "currents": ("jx", "jy", "jz"),
    "magnetic_currents": ("mx", "my", "mz"),
    "normal_derivative": ("normal_derivative",),
}
_TOTALS = {f"{name}_cross_section": f"{name}_m2" for name in ("scattering", "absorption", "extinction")}
_TOTALS |= {f"{name}_width": f"{name}_m" for name in ("scattering", "extinction")}


def currents_csv(result: BaseResult) -> Iterator[str]:
    """Yield a row for each wave and cell, with the currents at the cell's centre."""
    if not isinstance(result, Result):
        raise InputError("A section has no cells for --currents to list: export its current as .vtu.")
    if not (columns := {name: own for name, own in _COMPONENTS.items() if name in result.stored()}):
        raise InputError(NO_CURRENTS)
    labels = {"cell": np.arange(len(result.cell_areas))}
    if result.mesh.materials is not None:
        labels |= dict(zip(LAYOUT_NAMES, layout_of(result.mesh), strict=True))
    places = np.column_stack(list(labels.values())), np.column_stack([result.cell_centers, result.cell_areas])
    yield from fields_csv(result, columns, [*labels, "x_m", "y_m", "z_m", "area_m2"], *places)


def cross_sections_csv(result: BaseResult) -> Iterator[str]:
    """Yield a row for each wave, with the total cross sections, or a section's widths."""
    if set(getattr(result, "transmit", ())) - {"theta", "phi"}:
        raise InputError(
            "The total cross sections are known only for the waves as they were solved: leave out --basis."
        )
    names = [name for name in _TOTALS if name in result.stored()]
    yield _header(result, [_TOTALS[name] for name in names])
    numbers = _spelled(np.column_stack([getattr(result, name).ravel() for name in names]))
    for (_, start, end), text in zip(_waves(result), numbers, strict=True):
        yield f"{start},{text},{end}\n"
