"""RCS, target strength or echo width, as curves or as maps."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from mom.errors import InputError
from mom.results.axes import pair_label
from mom.results.patterns import Pattern, Place, describe
from mom.runtime.arrays import Array

MOST_CURVES, MOST_MAPS = 24, 8
_NEGLIGIBLE = 40  # dB below the other received component: usually the noise of a component that symmetry forbids
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b")
_DASHES = ("-", "-.", ":")
_REFERENCE_DASHES = ((0, (4, 3)), (0, (1, 2)), (0, (6, 2, 1, 2)), (0, (9, 3)))
_ANGLES = {"theta": "Observation θ", "phi": "Observation φ"} | {
    "incidence_theta": "Incidence θᵢ",
    "incidence_phi": "Incidence φᵢ",
}


class Trace(NamedTuple):
    """A curve, or the panel of a map."""

    pattern: Pattern
    place: Place
    polarization: str
    decibels: Array
    converged: Array


def traces_of(patterns: Sequence[Pattern], along: Sequence[str], floor: float | None) -> list[Trace]:
    traces = []
    most, kind = (MOST_CURVES, "curves") if len(along) == 1 else (MOST_MAPS, "maps")
    for pattern in patterns:
        for place, decibels, converged in pattern.slices(along):
            peaks = np.fmax.reduce(decibels.reshape(-1, len(pattern.pairs)), initial=-np.inf)
            for n, own in enumerate(pattern.pairs):
                best = max(peak for peak, pair in zip(peaks, pattern.pairs, strict=True) if pair[0] == own[0])
                visible = peaks[n] > best - _NEGLIGIBLE or (floor is not None and peaks[n] > floor)
                if visible or not (pattern.reference or np.isfinite(best)):
                    traces.append(Trace(pattern, place, pair_label(own), decibels[..., n], converged[..., n]))
            if len(traces) > most:
                raise InputError(
                    f"More than {most} {kind}: choose with --frequency, --incidence, --polarization or --observe."
                )
    return traces


def draw_curves(panel: Any, traces: Sequence[Trace], along: str, polar: bool, floor: float | None) -> None:
    if polar and along == "frequency":
        raise InputError("A polar plot needs a sweep of angles.")
    axes = panel.add_subplot(projection="polar" if polar else None)
    low, high = _limits(traces, floor, 60 if polar else 80)
    title, labels = _words(traces)
    factor, axis_label = _axis(along, traces)
    echo = traces[0].pattern.echo
    lines: list[Any] = []
    flagged, counts = [], [0, 0]
    for trace in traces:
        known = ~np.isnan(trace.decibels) | (not trace.pattern.reference)
        x = trace.pattern.axes[along][known] * (math.pi / 180 if polar else factor)
        # Below the floor a curve leaves a Cartesian frame, but would come out of the far side of a polar one.
        y = np.maximum(trace.decibels[known], low if polar else low - 100)
        n = counts[trace.pattern.reference]
        counts[trace.pattern.reference] += 1
        style = {"color": _COLOURS[n % len(_COLOURS)], "linestyle": _DASHES[n // len(_COLOURS)], "linewidth": 1.7}
        if trace.pattern.reference:
            grey = str(0.3 * (n // len(_REFERENCE_DASHES) % 3))
            style = {"color": grey, "linestyle": _REFERENCE_DASHES[n % len(_REFERENCE_DASHES)], "linewidth": 1.1}
        elif any(_covers(x, y, line, 0.01 * (high - low)) for line in lines):
            style["linestyle"] = (0, (3 / (1 + n // len(_COLOURS)), 3))
        lines += axes.plot(x, y, marker="o" if len(x) <= 25 else "", markersize=3.5, **style)
        if (failed := ~trace.converged[known]).any():
            flagged = axes.plot(x[failed], np.maximum(y[failed], low), "x", color="red", markersize=5)

    axes.set_ylim(low, high)
    axes.grid(color="0.88")
    if polar:
        if along.endswith("theta"):
            axes.set_theta_zero_location("N")
            axes.set_theta_direction(-1)
        axes.set_thetagrids(range(0, 360, 30))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], prune="lower"))
        axes.set_rlabel_position(255)
        axes.set_xlabel(f"{axis_label}; radius: {echo.name} ({echo.unit})")
    else:
        axes.set(xlabel=axis_label, ylabel=echo.label)
        axes.margins(x=0 if max(len(line.get_xdata()) for line in lines) > 25 else 0.03)
        _ticks(axes.xaxis, along)
    panel.suptitle(title)
    if not any(labels):  # a lone curve of sound, which the title describes
        lines, labels = [], []
    labels += ["not converged"] * len(flagged)
    if not labels:
        return
    columns = max(1, min(len(labels), 5, 80 // (max(map(len, labels)) + 8)))
    panel.legend(lines + flagged, labels, loc="outside lower center", ncols=columns, frameon=False)


def _covers(x: Array, y: Array, line: Any, width: float) -> bool:
    """Whether a solid curve would hide this earlier one, as on a symmetric body."""
    return np.array_equal(x, line.get_xdata()) and np.allclose(y, line.get_ydata(), rtol=0, atol=width)


def map_grid(count: int) -> tuple[int, int]:
    return (count + 1) // 2, min(count, 2)


def draw_maps(panel: Any, traces: Sequence[Trace], along: Sequence[str], floor: float | None) -> None:
    low, high = _limits(traces, floor, 60)
    title, labels = _words(traces)
    scales = [_axis(axis, traces) for axis in along]
    every = [panel.add_subplot(*map_grid(len(traces)), n + 1) for n in range(len(traces))]
    for axes, trace, label in zip(every, traces, labels, strict=True):
        x, y = (trace.pattern.axes[axis] * factor for axis, (factor, _) in zip(along, scales, strict=True))
        image = axes.pcolormesh(x, y, trace.decibels.T, vmin=low, vmax=high, shading="nearest", rasterized=True)
        if not trace.converged.all():
            columns, rows = np.nonzero(~trace.converged)
            axes.plot(x[columns], y[rows], "x", color="red", markersize=3, rasterized=True)
            label += " (×: not converged)"
        axes.set(title=label, xlabel=scales[0][1], ylabel=scales[1][1], xlim=x[[0, -1]], ylim=y[[0, -1]])
        _ticks(axes.xaxis, along[0])
        _ticks(axes.yaxis, along[1])
    below = any((trace.decibels < low).any() for trace in traces)
    panel.colorbar(image, ax=every, label=traces[0].pattern.echo.label, extend="min" if below else "neither", aspect=30)
    panel.suptitle(title)


def _limits(traces: Sequence[Trace], floor: float | None, depth: float) -> tuple[float, float]:
    """The range of decibels to show. By default a deep null is cut off, so that it does not flatten the rest."""
    values = [finite for trace in traces if (finite := trace.decibels[np.isfinite(trace.decibels)]).size]
    echo = traces[0].pattern.echo
    if not values:
        raise InputError(f"There is no finite {echo.name} to draw.")
    peak, least = max(one.max() for one in values), min(one.min() for one in values)
    if floor is not None and not -math.inf < floor < peak:
        raise InputError(f"--floor must be a number below the largest {echo.name}, {peak:.1f} {echo.unit}.")
    usual = min(np.percentile(one, 5) for one in values)
    low = max(least, usual - 10, peak - depth) if floor is None else floor
    margin = 0.03 * (peak - low) + 0.5
    return float(low - margin if floor is None else floor), float(peak + margin)


def _words(traces: Sequence[Trace]) -> tuple[str, list[str]]:
    """The title, which says what all traces share, and each trace's label, which says the rest."""
    first = traces[0]
    shared = {
        axis: value
        for axis, value in first.place.items()
        if all(math.isclose(trace.place.get(axis, value), value, rel_tol=1e-7) for trace in traces)
    }
    several = any(trace.pattern is not first.pattern for trace in traces)
    labels = []
    for trace in traces:
        own = describe({axis: value for axis, value in trace.place.items() if axis not in shared})
        labels.append(", ".join(filter(None, [trace.pattern.name * several, *own, trace.polarization])))
    kind = f"{'bistatic' if first.pattern.bistatic else 'monostatic'} {first.pattern.echo.name}"
    start = kind[0].upper() + kind[1:] if several else f"{first.pattern.name}: {kind}"
    return ", ".join([start, *describe(shared)]), labels


def _axis(axis: str, traces: Sequence[Trace]) -> tuple[float, str]:
    """The factor that scales an axis's values for display, and its label."""
    if axis != "frequency":
        return 1, f"{_ANGLES[axis]} (degrees)"
    power = min(max(int(math.log10(max(trace.pattern.axes[axis][-1] for trace in traces)) // 3), 0), 4)
    return 1000.0**-power, f"Frequency ({('Hz', 'kHz', 'MHz', 'GHz', 'THz')[power]})"


def _ticks(scale: Any, axis: str) -> None:
    if axis != "frequency":
        scale.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 4.5, 6, 9, 10]))
