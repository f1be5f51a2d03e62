"""`mom-solve image`"""

import logging
from pathlib import Path
from typing import Any

import click

from mom.errors import reworded
from mom.io.files import check_output

from . import options
from .export import load_selection
from .options import PATH
from .output import err, out, warn
from .words import Command, direction_option, repeats

_EXAMPLES = """\b
Examples:
  mom-solve body.msh -f 2GHz:4GHz:50MHz --monostatic --incidence 90 -20:20:1
  mom-solve image body.h5 -o isar.png
  mom-solve image body.h5 --incidence 90 0 -o profile.png
  mom-solve image body.h5 -f 3GHz:4GHz:50MHz --window hann -o isar.h5"""


@click.command(cls=Command, epilog=_EXAMPLES, short_help="Make a range profile or an ISAR image.")
@click.argument("result_file", metavar="RESULT", type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="A .png, .svg, .pdf or .h5 file.")
@click.option("-f", "--frequency", metavar="FREQ", help="Only these frequencies.")
@direction_option("--incidence", "[THETA] PHI", "Only these waves; each a value, list, range or `all`.")
@click.option(*options.POLARIZATION, metavar="NAME", help="Only this one: theta (v) or phi (h); tm or te.")
@click.option("--monostatic", is_flag=True, help="Backscatter, even if the result has a --bistatic-angle.")
@click.option("--window", default="hamming", metavar="hamming|hann|blackman|none", help="[default: hamming]")
@click.option("--margin", type=float, metavar="METRES", help="Shown around the body.  [default: short of aliases]")
@click.option("--floor", type=float, metavar="DB", help="The lowest level drawn.  [default: 40 dB under the peak]")
@options.force_option
def image(
    result_file: Path, output: Path, window: str, margin: float | None, floor: float | None, force: bool, **chosen: Any
) -> None:
    """Show where the co-polar echo in RESULT comes from: a range profile of a sweep of frequency, or an ISAR image of
    a sweep of frequency and one angle. A point scatterer peaks at its own RCS."""
    import numpy as np

    from mom.results.imaging.files import check_format, write_image
    from mom.results.imaging.image import NOT_CONVERGED, radar_image

    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its notes on caches and fonts
    check_format(output, floor)
    check_output(output, force)
    monostatic = chosen.pop("monostatic")
    result = load_selection(result_file, output, chosen)
    with reworded(f"{result_file}: "):
        made = radar_image(result, window=window, margin=margin, monostatic=monostatic)
    write_image(made, output, force, floor, result_file.stem)
    for label, levels in made.levels().items():
        row, column = np.unravel_index(levels.argmax(), levels.shape)
        across = "" if made.aperture.is_profile else f", cross range {made.cross_range[column]:.3g} m"
        peak = f"{levels.max():.2f} {made.kind.echo.unit.replace('²', '^2')}"
        out(f"{f'{label} peak' if label else 'Peak'}: {peak} at range {made.range[row]:.3g} m{across}")
    warn([*repeats(), *(text for text in made.warnings if text != NOT_CONVERGED)])  # loading has told of that
    err(f"Wrote {output}")
