"""`mom-solve export`"""

import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from mom.errors import InputError, reworded
from mom.io.files import check_output, whole_file

from . import options
from .options import PATH
from .output import err, stream, warn
from .words import Command, direction_option, repeats

if TYPE_CHECKING:
    from mom.results.result import Result
    from mom.results.section import SectionResult

_EXAMPLES = """\b
Examples:
  mom-solve export sphere.h5 -o sphere.csv
  mom-solve export sweep.h5 --monostatic --polarization v -o - | head
  mom-solve export sweep.h5 -f 300MHz --incidence 90 0 -o currents.vtu
  mom-solve export wing.h5 --incidence 180 --polarization tm -o wing.csv
  mom-solve export sphere.h5 --basis circular -o hands.csv
  mom-solve export sphere.h5 -o sphere.ffe"""


class _Format(NamedTuple):
    writer: str  # module:function, imported on first use
    flags: tuple[str, ...] = ()  # those that apply
    text: bool = True  # the function takes a result and `monostatic`, and yields text; or else a result and a path


# The CSV tables other than the far field, by their flags.
_TABLES = {
    "--near-field": "mom.results.tidy:near_field_csv",
    "--currents": "mom.results.body_tables:currents_csv",
    "--cross-sections": "mom.results.body_tables:cross_sections_csv",
}
_FORMATS = {
    ".csv": _Format("mom.results.tidy:far_field_csv", ("--monostatic", "--observe", *_TABLES)),
    ".vtu": _Format("mom.results.vtu:write_vtu", text=False),
    ".ffe": _Format("mom.results.ffe:far_field_ffe", ("--monostatic", "--observe")),
}


def selection_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that choose a part of a result. Each is a keyword of `mom.results.selection.select`."""
    angles = "each a value, list, range or `all`; PHI alone for a section"
    for option in (
        click.option(
            "--basis",
            type=click.Choice(["linear", "circular", "slant"], case_sensitive=False),
            help="The antennas: v and h, left and right, or plus45 and minus45.  [default: linear]",
        ),
        direction_option("--observe", "[THETA] PHI", f"Only these bistatic directions; {angles}."),
        click.option(
            *options.POLARIZATION, metavar="NAME", help="Only this incident one: v, h, or one of --basis; tm or te."
        ),
        direction_option("--incidence", "[THETA] PHI", f"Only these waves; {angles}."),
        click.option("-f", "--frequency", metavar="FREQ", help="Only these frequencies."),
    ):
        command = option(command)
    return command


def load_selection(path: Path, output: Path, selection: dict[str, Any]) -> "Result | SectionResult":
    from mom.results.read import load
    from mom.results.selection import select, unconverged

    result = load(path)
    if output.exists() and output.samefile(path):
        raise InputError(f"The output {output} is the result itself: choose another name.")
    with reworded(f"{path}: "):
        result = select(result, **selection)
    warn(unconverged(path, result))
    return result


@click.command(cls=Command, epilog=_EXAMPLES, short_help="Write a result as CSV, VTU or Feko .ffe.")
@click.argument("result_file", metavar="RESULT", type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="A .csv, .vtu or .ffe file, or - for CSV on stdout.")
@click.option("--monostatic", is_flag=True, help="Backscatter, even if the result has a bistatic grid.")
@click.option("--near-field", is_flag=True, help="The fields at the result's points, as CSV.")
@click.option("--currents", is_flag=True, help="The currents at the cells' centres, as CSV.")
@click.option("--cross-sections", is_flag=True, help="Each wave's total scattering, absorption and extinction, as CSV.")
@selection_options
@options.force_option
def export(result_file: Path, output: Path, monostatic: bool, near_field: bool, force: bool, **selection: Any) -> None:
    """Write the far field in RESULT, with its RCS, target strength or echo width, as .csv or, for a conductor, as Feko
    .ffe; or write its currents as .vtu for ParaView."""
    to_stdout = str(output) == "-"
    suffix = ".csv" if to_stdout else output.suffix.lower()
    if (chosen := _FORMATS.get(suffix)) is None:
        endings = " or ".join(", ".join(_FORMATS).rsplit(", ", 1))
        raise InputError(f"Cannot write {output}: its name must end in {endings}; `plot` draws pictures.")
    flags = {"--near-field": near_field, "--monostatic": monostatic, "--observe": selection["observe"]}
    flags |= {"--currents": selection.pop("currents"), "--cross-sections": selection.pop("cross_sections")}
    given = [flag for flag, value in flags.items() if value]
    if len(given) > 1:
        raise InputError(f"Give either {given[0]} or {given[1]}, not both.")
    if given and given[0] not in chosen.flags:
        raise InputError(f"{given[0]} does not apply to a {suffix} file; write a .csv file.")
    if not to_stdout:
        check_output(output, force)
    result = load_selection(result_file, output, selection)
    warn(repeats())
    table = _TABLES.get(given[0]) if given else None
    write = pkgutil.resolve_name(table or chosen.writer)
    arguments = (result,) if table or not chosen.text else (result, monostatic)
    if to_stdout:
        stream(write(*arguments))
        return
    with whole_file(output, force) as partial:
        if chosen.text:
            with partial.open("w", encoding="utf-8", newline="\n") as file:
                file.writelines(write(*arguments))
        else:
            write(result, partial)
    err(f"Wrote {output}")
