"""The entry point: commands, exit statuses and Ctrl-C."""

import contextlib
import os
import signal
import sys
import threading
import traceback

import click

from mom.errors import InputError
from mom.files import remove_unfinished
from mom.version import VERSION

from . import status
from .describe import info, show
from .mesh import mesh
from .solve import solve
from .terminal import restore_terminal
from .warmup import warmup

_EXAMPLES = """\b
Examples:
  mom-solve mesh sphere -o sphere.msh
  mom-solve sphere.msh -f 300MHz
  mom-solve info wing.nas --unit mm -f 10GHz
  mom-solve almond.msh -f 3.5GHz --monostatic --incidence 90 0:180:0.5
  mom-solve show sphere.h5

\b
Exit status: 0 done; 2 bad input or a refused job; 3 not converged
(the result is written and flagged); 130 interrupted; 1 a bug."""


class _Commands(click.Group):
    """`mom-solve MESH ...` is short for `mom-solve solve MESH ...`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, "--version", *ctx.help_option_names):
            has_frequency = any(arg.startswith(("-f", "--frequency")) for arg in args)
            if has_frequency or not args[0].isalpha() or os.path.exists(args[0]):
                args = ["solve", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_Commands, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="mom-solve", message="%(prog)s %(version)s")
def commands() -> None:
    """Currents and radar cross section of perfect conductors, by the Method of Moments.

    `mom-solve MESH -f FREQ` is short for `mom-solve solve MESH -f FREQ`.
    """


for _command in (solve, info, show, mesh, warmup):
    commands.add_command(_command)


def run(arguments: list[str]) -> int:
    """The exit status of a command line."""
    try:
        return commands.main(arguments, "mom-solve", standalone_mode=False, obj=arguments) or status.DONE
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.UsageError as error:
        click.echo(
            f"Error: {error.format_message()} See '{error.ctx.command_path if error.ctx else 'mom-solve'} --help'.",
            err=True,
        )
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
    except MemoryError:
        click.echo("Error: The job ran out of memory: give --memory, so that it is planned to fit.", err=True)
    return status.BAD_INPUT


def main() -> None:
    """The work runs in a thread of its own, so that Ctrl-C is heard in the middle of LAPACK or of compiling."""
    outcome, finished = [status.BUG], threading.Event()

    def work() -> None:
        try:
            outcome[0] = run(sys.argv[1:])
        except SystemExit as stop:  # click's answer to a closed pipe
            outcome[0] = int(stop.code or 0)
        except BaseException:
            traceback.print_exc()
            click.echo("This is a bug in mom-solve: please report it, with the command and the mesh.", err=True)
        finally:
            finished.set()

    def stop(number: int, frame: object) -> None:
        remove_unfinished()
        restore_terminal()
        os.write(sys.stderr.fileno(), b"\nInterrupted.\n")
        os._exit(128 + number)

    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    threading.stack_size(64 * 2**20)  # LLVM recurses deeply, and some systems give threads little
    threading.Thread(target=work, daemon=True).start()
    while not finished.wait(0.1):
        pass
    sys.exit(outcome[0])
