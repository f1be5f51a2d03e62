"""Drawing a range profile or an ISAR image, with the body's outline."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from mom.errors import InputError
from mom.io.quantities import format_frequency
from mom.results.imaging.data import ImageData

_IMAGE_DEPTH, _PROFILE_DEPTH = 40, 60  # dB under the peak
_RANGE, _CROSS_RANGE = "range (m)", "cross range (m)"


def draw_radar_image(figure: Any, image: ImageData, name: str, floor: float | None) -> None:
    """Fill the figure, and size it. The warnings go below the picture, since it may be passed on without them."""
    profile = image.aperture.is_profile
    peak = max(max(level.max() for level in image.levels().values()), -1000)
    if floor is not None and not -math.inf < floor < peak:
        raise InputError(f"--floor must lie below the image's peak, which is {peak:.1f} {image.kind.echo.unit}.")
    limits = peak - (_PROFILE_DEPTH if profile else _IMAGE_DEPTH) if floor is None else floor, peak
    width, height = (_draw_profile if profile else _draw_maps)(figure, image, limits)
    notes = [line for text in image.warnings for line in textwrap.wrap(f"Warning: {text}", int(14 * width))]
    if notes:
        figure.supxlabel("\n".join(notes), fontsize=8, color="firebrick", x=0.01, ha="left")
    figure.set_size_inches(width, height + 0.14 * len(notes))
    figure.suptitle(_title(image, name))


def _draw_maps(figure: Any, image: ImageData, limits: tuple[float, float]) -> tuple[float, float]:
    levels = image.levels()
    extent = [
        end
        for axis in (image.cross_range, image.range)
        for end in (1.5 * axis[0] - axis[1] / 2, 1.5 * axis[-1] - axis[-2] / 2)
    ]
    shape = np.ptp(image.range) / np.ptp(image.cross_range)
    shown = float(np.clip(shape, 0.3, 3))  # beyond that, true proportions would leave a sliver
    panels = figure.subplots(1, len(levels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (label, level) in zip(panels, levels.items(), strict=True):
        style = {"cmap": "inferno", "vmin": limits[0], "vmax": limits[1], "aspect": shown / shape}
        picture = axes.imshow(np.maximum(level, limits[0]), origin="lower", extent=extent, **style)
        lines = LineCollection(list(image.outline[..., ::-1]), colors="#7fe5ff", linewidths=0.6, capstyle="round")
        axes.add_collection(lines, autolim=False)
        axes.set(xlabel=_CROSS_RANGE, title=f"{label}{': ' * bool(label)}peak {level.max():.1f} {image.kind.echo.unit}")
    panels[0].set_ylabel(f"{_RANGE}, with the source below")
    figure.colorbar(picture, cax=panels[-1].inset_axes([1.04, 0, 0.05, 1]), label=image.kind.echo.label)
    side = min(4.4, 4.8 / shown)
    return max(1.9 + (side + 0.2) * len(levels), 6.4), 1.4 + side * shown


def _draw_profile(figure: Any, image: ImageData, limits: tuple[float, float]) -> tuple[float, float]:
    height = float(np.clip(6.4 * 1.1 * np.ptp(image.outline[..., 1]) / np.ptp(image.range), 0.7, 2.4))
    body, axes = figure.subplots(2, 1, sharex=True, height_ratios=[height, 3])
    body.add_collection(LineCollection(list(image.outline), colors="0.3", linewidths=0.8, capstyle="round"))
    body.autoscale_view()
    body.set_ylabel("across (m)")
    for (label, level), dashes in zip(image.levels().items(), ("-", "--"), strict=False):
        axes.plot(image.range, np.maximum(level[:, 0], limits[0] - 10), dashes, label=label)
    axes.set(xlim=image.range[[0, -1]], ylim=(limits[0], limits[1] + 3), ylabel=image.kind.echo.label)
    axes.set_xlabel(f"{_RANGE}, with the source on the left")
    for each in (body, axes):
        each.grid(alpha=0.3)
    if image.transmit:
        axes.legend()
    return 7.4, 4.3 + height


def _title(image: ImageData, name: str) -> str:
    aperture = image.aperture
    angles = {axis: f"{value:g}°" for axis, value in zip(("theta", "phi"), aperture.middle, strict=True)}
    if not aperture.is_profile:
        angles[aperture.swept] = f"{aperture.angles[0]:g}° to {aperture.angles[-1]:g}°"
    sweep = [" to ".join(map(format_frequency, aperture.frequencies[[0, -1]]))]
    sweep += [f"θ = {angles['theta']}"] * ("theta" in image.kind.datasets) + [f"φ = {angles['phi']}"]
    making = [f"bistatic angle {aperture.bistatic_angle:g}°"] if aperture.bistatic_angle else []
    making += ["no window" if image.window == "none" else f"{image.window.capitalize()} window"]
    making += [f"resolution {' × '.join(f'{each:.2g}' for each in image.resolution)} m"]
    return f"{name}{': ' * bool(name)}{', '.join(sweep)}\n{', '.join(making)}"
