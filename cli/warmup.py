"""`mom-solve warmup`"""

import click

from . import options
from .terminal import Terminal


@click.command(short_help="Compile the kernels now, for images and CI.")
@options.verbosity_options
def warmup(quiet: bool, verbose: bool) -> None:
    """Compile the solvers' kernels now instead of on first use. They are cached beside the package, or, if that cannot
    be written to, in the user's cache folder; NUMBA_CACHE_DIR names another place."""
    from mom.jobs.warmup import warm_up

    terminal = Terminal(quiet, verbose)
    terminal.say("Compiling the kernels that are not cached yet.")
    with terminal.stage("warming up") as advance:
        warm_up(terminal.in_tenths(advance))
    terminal.say("The kernels are ready.")
