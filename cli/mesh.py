"""The command `mom-solve mesh`, which writes a sample body."""

import math
from pathlib import Path

import click

from mom.constants import LIGHT_SPEED
from mom.errors import InputError
from mom.io.files import check_output
from mom.io.quantities import to_frequencies, to_values
from mom.jobs.request import forgotten_unit

from . import options
from .output import err, warn
from .words import Command, repeats

# The default sizes in metres, and what they measure.
_SHAPES = {
    "sphere": ((1.0,), "its radius"),
    "plate": ((1.0, 1.0), "its width and height"),
    "box": ((1.0, 1.0, 1.0), "its three sides"),
    "almond": ((9.936 * 0.0254,), "its length"),
}
_EXAMPLES = """\b
Examples:
  mom-solve mesh sphere -o sphere.msh
  mom-solve mesh sphere --size 0.3 --cells triangles --degree 1 -f 3GHz
  mom-solve mesh plate --size 0.2,0.1 --cell-size 0.01 -o plate.vtu"""


@click.command(cls=Command, epilog=_EXAMPLES, short_help="Write a sample body.")
@click.argument("shape", type=click.Choice(list(_SHAPES), case_sensitive=False))
@click.option(
    "--size",
    metavar="LENGTHS",
    help="In metres: a sphere's radius [1], a plate's X,Y [1], a box's X,Y,Z [1] or the almond's length [0.2524].",
)
@click.option("--cell-size", type=float, metavar="LENGTH", help="[default: enough to follow the shape]")
@click.option("-f", "--frequency", metavar="FREQ", help="Make cells a tenth of this wavelength, as order 1 needs.")
@click.option("--cells", type=click.Choice(["quads", "triangles"]), default="quads", show_default=True)
@click.option("--degree", type=click.IntRange(1, 3), default=2, show_default=True, help="Of curved cells; 1 is flat.")
@click.option("-o", "--output", type=click.Path(path_type=Path, readable=False), help="[default: SHAPE.msh]")
@options.force_option
def mesh(
    shape: str,
    size: str | None,
    cell_size: float | None,
    frequency: str | None,
    cells: str,
    degree: int,
    output: Path | None,
    force: bool,
) -> None:
    """Write a sphere, a plate in z = 0, a box or the NASA almond (tip at +x), centred on the origin.

    The suffix picks the format. STL and OFF hold flat triangles, and OBJ and PLY flat cells, so these are the defaults
    there.
    """
    from mom.mesh import shapes
    from mom.mesh.write import FORMATS, write_mesh

    output = output or Path(f"{shape}.msh")
    check_output(output, force)
    default, measured = _SHAPES[shape]
    lengths = default if size is None else to_values(size, {"": 1}, "a length in metres")
    lengths *= len(default) if len(lengths) == 1 else 1
    if len(lengths) != len(default) or min(lengths) <= 0:
        raise InputError(f"--size of a {shape} is {measured}, in positive numbers, not {size!r}.")
    if cell_size is not None and frequency is not None:
        raise InputError("Give either --cell-size or --frequency, not both.")
    if cell_size is None:
        cell_size = max(lengths) / {"sphere": 4, "almond": 24}.get(shape, 8)
        cell_size = min(cell_size, LIGHT_SPEED / max(to_frequencies(frequency)) / 10) if frequency else cell_size
    if not 0 < cell_size < math.inf:
        raise InputError(f"--cell-size must be a positive number, not {cell_size:g}.")

    held = FORMATS.get(output.suffix.lower(), ("", {"quad9"}))[1]
    source = click.get_current_context().get_parameter_source
    if "quad9" not in held:
        degree = 1 if source("degree") is click.core.ParameterSource.DEFAULT else degree
        cells = "triangles" if "quad" not in held and source("cells") is click.core.ParameterSource.DEFAULT else cells
    curved = {"degree": degree} if shape in ("sphere", "almond") else {}
    points, blocks = getattr(shapes, shape)(*lengths, cell_size, quads=cells == "quads", **curved)
    write_mesh(output, points, blocks)
    counts = " and ".join(f"{len(nodes):,} {kind}" for kind, nodes in blocks)
    warn(repeats() + (forgotten_unit(frequency, to_frequencies(frequency), max(lengths)) if frequency else []))
    err(f"Wrote {output}: {counts} cells")
