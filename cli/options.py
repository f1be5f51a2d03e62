"""Options that several commands share. The library checks their values."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from mom.io.quantities import nearest_unit
from mom.mesh.units import UNITS
from mom.physics import PHYSICS
from mom.planning.settings import check_settings
from mom.problem.settings import Settings
from mom.solvers import SOLVERS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = click.Path(path_type=Path, readable=False)
POLARIZATION = "--polarization", "--polarisation", "polarization"

_OTHER_LENGTHS = {"km": 1e3, "dm": 0.1, "mil": 25.4e-6, "mils": 25.4e-6, "thou": 25.4e-6, "yd": 0.9144}


class _Unit(click.Choice):
    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        message = super().get_invalid_choice_message(value, ctx)
        if metres := _OTHER_LENGTHS.get(value.lower()):
            return f"{message} For {value}, write --unit m --scale {metres:g}."
        return f"{message} Did you mean {meant!r}?" if (meant := nearest_unit(value, UNITS)) else message


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def frequency_option(required: bool) -> Decorator:
    text = "3e8, 300MHz, a list such as 1GHz,2GHz, or a range START:STOP:STEP."
    return click.option("-f", "--frequency", required=required, metavar="FREQ", help=text)


def size_options(noun: str) -> Decorator:
    units = _Unit(list(UNITS), case_sensitive=False)
    return _together(
        click.option("--unit", type=units, help=f"Of the {noun}.  [default: m, or a CAD file's own]"),
        click.option("--scale", type=float, default=1.0, metavar="FACTOR", help=f"Enlarge the {noun}, after --unit."),
    )


# Each is a keyword of `mom.read_mesh`.
shape_options = _together(
    click.option(
        "--join",
        default="auto",
        metavar="auto|none|DISTANCE",
        help="Unite parts that cross, overlap or meet. auto closes only gaps that rounding or facets explain.",
    ),
    click.option("--remesh", is_flag=True, help="Replace fine or sliver facets by few curved cells."),
    click.option("--wire-radius", metavar="R", help="Solve line elements as wires of this radius, in the mesh's unit."),
    click.option(
        "--material",
        nargs=2,
        multiple=True,
        metavar="GROUP SPEC",
        help="What a group, or `all`, is made of: metal; eps=2.96-0.0963j with any of ,mu= ,sigma= ,tand=; "
        "impedance=120+80j; sheet=200; or coating=1.5mm,eps=...,mu=... Loss is a negative imaginary part. "
        "May be repeated.  [default: all is metal]",
    ),
    click.option(
        "--materials", type=PATH, metavar="FILE", help="The same as TOML, with tables over frequency and Debye models."
    ),
    click.option("--ground", metavar="Z", help="A conducting plane z = Z below the body, in the mesh's unit."),
)


def take_shape_options(keywords: dict[str, Any], frequency: str | None) -> dict[str, Any]:
    """Move the values of `shape_options` out of a command's keywords, and return all that `mom.read_mesh` takes."""
    shape = {name: keywords.pop(name) for name in ("join", "remesh", "wire_radius", "material", "materials", "ground")}
    return shape | {"frequency": frequency} | {name: keywords[name] for name in ("tolerance", "speed", "order")}


extent_options = _together(
    click.option("--monostatic", is_flag=True, help="Backscatter only: no grid, and no currents unless --currents."),
    click.option("--currents/--no-currents", default=None, help="Store the currents.  [default: on]"),
)
limit_options = _together(
    click.option("--max-iterations", metavar="N", help="Of GMRES.  [default: 1000]"),
    click.option("--threads", metavar="N", help="[default: all cores]"),
    click.option("--memory", metavar="SIZE", help="Such as 8GB.  [default: the machine's]"),
)

# Each is a keyword of `mom.solve`.
solve_options = _together(
    click.option("--physics", default="conductor", metavar="|".join(PHYSICS), help="[default: conductor]"),
    click.option("--speed", type=float, metavar="M/S", help="Of sound around a sound-soft body, such as 1500."),
    click.option(
        "--incidence",
        nargs=2,
        metavar="THETA PHI",
        help="Where the waves come from, in degrees; each a value, list or range.  [default: 0 0]",
    ),
    click.option("--incidences", type=PATH, metavar="FILE", help="In place of --incidence: a table of theta, phi."),
    click.option(
        "--bistatic-angle",
        metavar="DEG",
        help="A receiver follows each incidence, this far along the swept angle. It takes the place of the grid.",
    ),
    click.option(*POLARIZATION, default="both", metavar="theta|phi|both", help="Or v, h.  [default: both]"),
    click.option("--observe", nargs=2, metavar="THETA PHI", help="The bistatic grid.  [default: 0:180:1 0,90]"),
    extent_options,
    click.option(
        "--near-field",
        type=PATH,
        metavar="POINTS",
        help="Total E and H, or pressure, at the x, y, z in this CSV file, which are in the mesh's unit and scale.",
    ),
    click.option(
        "--formulation",
        default="auto",
        metavar="auto|NAME",
        help="The integral equation. "
        + " ".join(f"For {name}: {', '.join(one.formulations)}." for name, one in PHYSICS.items()),
    ),
    click.option(
        "--order",
        default="auto",
        metavar="auto|1..10",
        help="1 is RWG or rooftops. A number keeps the mesh as given; auto chooses for each cell, and may split it.",
    ),
    click.option(
        "--solver",
        default="auto",
        metavar="|".join(["auto", *SOLVERS]),
        help="lu and gmres hold the dense matrix; fmm suits large bodies, and compressed, a low-rank LU, many angles.",
    ),
    click.option(
        "--sweep",
        default="all",
        metavar="all|adaptive",
        help="adaptive solves a few of the frequencies, and interpolates the rest to the tolerance.  [default: all]",
    ),
    click.option("--symmetry", default="auto", metavar="auto|none", help="auto uses the body's mirror planes."),
    click.option(
        "--tolerance",
        type=float,
        default=1e-3,
        metavar="ERROR",
        help="One relative accuracy for quadrature, FMM and GMRES, down to 1e-10.  [default: 1e-3]",
    ),
    click.option("--estimate-error", is_flag=True, help="Also estimate the far field's discretisation error."),
    click.option(
        "--accuracy", metavar="DB", help="Refine until the RCS's estimated error is below this, such as 0.1dB."
    ),
    limit_options,
    click.option(
        "--ranks-per-solve",
        default="auto",
        metavar="auto|N",
        help="Under mpiexec, divide each solve over N ranks. With info, predict the memory of each.  [default: auto]",
    ),
)


def settings_of(keywords: dict[str, Any], mesh_file: Path, unit: str | None, scale: float) -> Settings:
    """Check the values of `solve_options` and `size_options`, and read any near-field points."""
    if keywords["near_field"] is not None:
        from mom.io.tables import read_points
        from mom.mesh.read import unit_in_use

        name, metres = unit_in_use(mesh_file, unit)
        keywords = keywords | {"near_field": read_points(keywords["near_field"], name) * (metres * scale)}
    return check_settings(**keywords)


json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object on stdout, and nothing else.")
strict_option = click.option(
    "--strict", is_flag=True, help="Any warning gives status 4. One that is known before the solve stops it there."
)
force_option = click.option("--force", is_flag=True, help="Replace the output if it exists.")
verbosity_options = _together(
    click.option("-q", "--quiet", is_flag=True, help="Only warnings and errors on stderr."),
    click.option("-v", "--verbose", is_flag=True, help="Also each stage's time and each iteration."),
)


def run_options(noun: str) -> Decorator:
    resume = "Solve only the frequencies that earlier runs to this output left undone."
    return _together(
        click.option("-o", "--output", type=PATH, help=f"[default: the {noun}'s stem + .h5]"),
        force_option,
        click.option("--resume", is_flag=True, help=resume),
        strict_option,
        json_option,
        verbosity_options,
    )


def take_run_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """Move the values of `run_options` out of a command's keywords."""
    return {name: keywords.pop(name) for name in ("output", "force", "resume", "strict", "as_json", "quiet", "verbose")}
