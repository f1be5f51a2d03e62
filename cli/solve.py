"""`mom-solve solve`"""

import contextlib
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mom.errors import InputError
from mom.files import check_output, claim_output
from mom.quantities import to_frequencies

from . import options, report, status
from .invocation import Invocation
from .terminal import Terminal

if TYPE_CHECKING:
    from mom.results.pieces import Pieces

_EXAMPLES = """\b
Examples:
  mom-solve sphere.msh -f 300MHz
  mom-solve plate.stl --unit mm -f 2GHz:4GHz:100MHz --incidence 80 0
  mom-solve almond.msh -f 3.5GHz --monostatic --incidence 90 0:180:0.5
  mom-solve body.msh -f 1GHz --tolerance 1e-5 --json -o fine.h5
  mpiexec -n 4 mom-solve body.msh -f 1GHz:2GHz:10MHz --resume"""


@click.command(epilog=_EXAMPLES, short_help="Solve for currents and radar cross section.")
@click.argument("mesh_file", metavar="MESH", type=click.Path(path_type=Path, readable=False))
@options.frequency_option(required=True)
@options.mesh_options
@options.solve_options
@click.option(
    "-o", "--output", type=click.Path(path_type=Path, readable=False), help="[default: the mesh's stem + .h5]"
)
@options.force_option
@click.option("--resume", is_flag=True, help="Solve only the frequencies that earlier runs to this output left undone.")
@options.json_option
@options.verbosity_options
@click.pass_obj
def solve(
    invocation: Invocation,
    mesh_file: Path,
    frequency: str,
    unit: str,
    scale: float,
    output: Path | None,
    force: bool,
    resume: bool,
    as_json: bool,
    quiet: bool,
    verbose: bool,
    **keywords: Any,
) -> int:
    """Scatter plane waves of 1 V/m off the perfect conductor in MESH, and write the result as HDF5."""
    frequencies, settings = to_frequencies(frequency), options.settings_of(keywords, unit, scale)
    output = output or Path(f"{mesh_file.stem}.h5")
    cluster = invocation.cluster
    first, terminal = cluster.rank == 0, Terminal(quiet, verbose, bars=cluster.size == 1)
    with contextlib.ExitStack() as held:
        if first:
            check_output(output, overwrite=True)
            if output.exists() and mesh_file.exists() and output.samefile(mesh_file):
                raise InputError(f"The output {output} is the mesh itself: choose another name.")
            held.enter_context(claim_output(output))

        from mom.mesh.read import read_mesh
        from mom.results.destination import Destination

        destination = Destination(output, resume, force)
        if first:
            destination.check()
        mesh = (terminal.read_mesh if first else read_mesh)(mesh_file, unit, scale)

        from mom.planning.machine import peak_memory
        from mom.sweep import Sweep

        sweep = Sweep(mesh, unit, scale, frequencies, settings, destination, cluster, terminal)
        if first:
            invocation.advice = lambda: _how_to_continue(destination.pieces)
            invocation.tidy = destination.pieces.remove_if_empty
            held.enter_context(terminal.telling_of_compilation())
            if sweep.reused:
                terminal.say(f"Resuming, with {sweep.reused:,} of {len(set(frequencies)):,} frequencies done.")
            for warning in sweep.earlier_warnings:
                terminal.warn(warning)
        sweep.solve()
        peaks = cluster.gather(peak_memory())
        if not first:
            return status.DONE
        result = sweep.finish(shlex.join(["mom-solve", *invocation.arguments]))
    if as_json:
        peak = max(filter(None, [*peaks, peak_memory()]), default=None)
        report.print_json({"output": str(output), **report.result_summary(result), "peak_memory_bytes": peak})
    else:
        click.echo(report.result_table(result))
    terminal.say(f"{output} is complete already." if sweep.already_complete else f"Wrote {output}")
    return status.DONE if result.converged.all() else status.NOT_CONVERGED


def _how_to_continue(pieces: "Pieces") -> str:
    with contextlib.suppress(InputError):
        if pieces.finished():
            return f"the finished work is kept in {pieces.folder}, and --resume continues from it"
    return ""
