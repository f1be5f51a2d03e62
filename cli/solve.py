"""`mom-solve solve`"""

import shlex
from pathlib import Path
from typing import Any

import click

from mom.errors import InputError
from mom.files import check_output
from mom.planning.settings import check_settings
from mom.quantities import to_frequencies

from . import options, report, status
from .terminal import Terminal

_EXAMPLES = """\b
Examples:
  mom-solve sphere.msh -f 300MHz
  mom-solve plate.stl --unit mm -f 2GHz:4GHz:100MHz --incidence 80 0
  mom-solve almond.msh -f 3.5GHz --monostatic --incidence 90 0:180:0.5
  mom-solve body.msh -f 1GHz --tolerance 1e-5 --json -o fine.h5"""


@click.command(epilog=_EXAMPLES, short_help="Solve for currents and radar cross section.")
@click.argument("mesh_file", metavar="MESH", type=click.Path(path_type=Path, readable=False))
@options.frequency_option(required=True)
@options.mesh_options
@options.solve_options
@click.option(
    "-o", "--output", type=click.Path(path_type=Path, readable=False), help="[default: the mesh's stem + .h5]"
)
@options.force_option
@options.json_option
@options.verbosity_options
@click.pass_obj
def solve(
    arguments: list[str],
    mesh_file: Path,
    frequency: str,
    unit: str,
    scale: float,
    output: Path | None,
    force: bool,
    as_json: bool,
    quiet: bool,
    verbose: bool,
    **keywords: Any,
) -> int:
    """Scatter plane waves of 1 V/m off the perfect conductor in MESH, and write the result as HDF5."""
    frequencies, settings = to_frequencies(frequency), check_settings(**keywords)
    output = output or Path(f"{mesh_file.stem}.h5")
    check_output(output, force)
    if output.exists() and mesh_file.exists() and output.samefile(mesh_file):
        raise InputError(f"The output {output} is the mesh itself: choose another name.")
    terminal = Terminal(quiet, verbose)
    mesh = terminal.read_mesh(mesh_file, unit, scale)

    from mom.driver import Job
    from mom.planning.machine import peak_memory
    from mom.results.result import concatenate

    job = Job(mesh, frequencies, settings)
    with terminal.telling_of_compilation():
        result = concatenate([job.solve(frequency, terminal) for frequency in frequencies])
    result.command = shlex.join(["mom-solve", *arguments])
    result.save(output, overwrite=force)
    if as_json:
        report.print_json({"output": str(output), **report.result_summary(result), "peak_memory_bytes": peak_memory()})
    else:
        click.echo(report.result_table(result))
    terminal.say(f"Wrote {output}")
    return status.DONE if result.converged.all() else status.NOT_CONVERGED
