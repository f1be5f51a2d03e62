"""A result as CSV with a row for each sample, in pieces of text so that a long table streams."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mom.errors import InputError
from mom.mesh.vectors import chunks
from mom.physics.kind import NearField
from mom.results.axes import Wave, angle_names, far_field_of, incidence_angles, polarization_axis, received, sent
from mom.results.base import BaseResult
from mom.runtime.arrays import Array


def axis_column(axis: str) -> str:
    return "frequency_hz" if axis == "frequency" else f"{axis}_deg"


def far_field_csv(result: BaseResult, monostatic: bool) -> Iterator[str]:
    """Yield the far field's CSV. Backscatter has a bistatic grid's columns, so that such tables can be joined."""
    echo, components = result.kind.echo, [received(result)] if received(result) else []
    observed = [*map(axis_column, angle_names(result)), *["receive"] * len(components)]
    yield _header(result, [*observed, *echo.columns, "far_field_real", "far_field_imag"])
    for wave, start, end in _waves(result):
        (slowest, *others), fields = far_field_of(result, wave, monostatic)
        labels = itertools.product(*(map(repr, angles.tolist()) for angles in others), *components)
        places = ["".join(f"{word}," for word in words) for words in labels]
        for angle, row in zip(slowest.tolist(), fields.reshape(len(slowest), -1), strict=True):
            size = echo.size(row)
            numbers = _spelled(np.column_stack([size, echo.level(size), row.real, row.imag]))
            yield "".join(f"{start},{angle!r},{at}{text},{end}\n" for at, text in zip(places, numbers, strict=True))


def near_fields_of(result: BaseResult) -> tuple[NearField, ...]:
    """The near fields that a result holds at its `points`. Refuses one that has none."""
    if not (near := result.kind.near_fields):
        raise InputError(f"The result is of a {result.physics}, which has no near field.")
    if not {"points", *(field.dataset for field in near)} <= set(result.stored()):
        raise InputError("The result has no near field: solve with --near-field POINTS.")
    return near


def near_field_csv(result: BaseResult) -> Iterator[str]:
    near, points = near_fields_of(result), result.points
    assert points is not None
    columns = {field.dataset: field.columns for field in near}
    yield from fields_csv(result, columns, ["x_m", "y_m", "z_m"], points)


def fields_csv(
    result: BaseResult, columns: Mapping[str, Sequence[str]], headings: list[str], *places: Array
) -> Iterator[str]:
    """Yield a row for each wave and place: the place's numbers, then each dataset's complex values in its `columns`."""
    parts = [f"{column}_{part}" for own in columns.values() for column in own for part in ("real", "imag")]
    yield _header(result, [*headings, *parts])
    leading = list(map(",".join, zip(*map(_spelled, places), strict=True)))
    for wave, start, end in _waves(result):
        for rows in chunks(len(leading), 10_000):
            values = np.column_stack([getattr(result, name)[wave][rows] for name in columns])
            numbers = _spelled(np.ascontiguousarray(values, complex).view(float))
            yield "".join(f"{start},{at},{text},{end}\n" for at, text in zip(leading[rows], numbers, strict=True))


def _header(result: BaseResult, columns: list[str]) -> str:
    wave = [*map(axis_column, ["frequency", *incidence_angles(result)]), polarization_axis(result)]
    flags = ["converged"] + ["interpolated"] * (result.interpolated is not None)
    return ",".join([*filter(None, wave), *columns, *flags]) + "\n"


def _waves(result: BaseResult) -> Iterator[tuple[Wave, str, str]]:
    """Each wave's index, and the text before and after its numbers."""
    incidence, names = np.column_stack(list(incidence_angles(result).values())), sent(result)
    for wave in np.ndindex(result.converged.shape):
        f, i, *polarization = wave
        words = _spelled(np.array([[result.frequency[f], *incidence[i]]])) + [names[n] for n in polarization]
        flags = [result.converged[wave], *([] if result.interpolated is None else [result.interpolated[f]])]
        yield wave, ",".join(words), ",".join("true" if flag else "false" for flag in flags)


def _spelled(rows: Array) -> list[str]:
    """Format rows of numbers with the fewest digits that read back exactly."""
    return [",".join(map(repr, row)) for row in rows.tolist()]
