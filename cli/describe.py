"""The commands `mom-solve info` and `mom-solve show`, which describe a mesh and a result."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mom.errors import CheckError
from mom.io.quantities import to_frequencies
from mom.jobs.request import forgotten_unit, size_of
from mom.runtime.ulimit import check_room_for_libraries

from . import materials, options, report
from .output import out, warn
from .solve import read_body
from .words import Command, repeats

if TYPE_CHECKING:
    from mom.mesh.groups import Groups

_MOST_GROUPS = 100
_AMPLE_BYTES = 10**12  # for a rank whose memory is not given


@click.command(cls=Command, short_help="What a mesh holds, and what a solve would take.")
@click.argument("mesh_file", metavar="MESH", type=options.PATH)
@options.frequency_option(required=False)
@options.size_options("mesh")
@options.shape_options
@options.solve_options
@options.strict_option
@options.json_option
def info(
    mesh_file: Path, frequency: str | None, unit: str | None, scale: float, strict: bool, as_json: bool, **keywords: Any
) -> None:
    """What was read from MESH and repaired, and its groups. With -f, also the unknowns, method and memory of a solve
    with these options, at its highest frequency."""
    from mom.mesh.summary import describe

    frequencies = () if frequency is None else to_frequencies(frequency)
    reading = options.take_shape_options(keywords, frequency)
    settings = options.settings_of(keywords, mesh_file, unit, scale)
    if frequencies:
        check_room_for_libraries()
    mesh = read_body(mesh_file, unit, scale, **reading)
    facts = describe(mesh) | materials.shape_facts(mesh, max(frequencies, default=None))
    lines = report.mesh_lines(mesh_file, facts) + _group_lines(mesh.groups) + materials.shape_lines(mesh)
    warnings = [*repeats(), *facts["warnings"]]
    if frequency is not None:
        from mom.jobs.driver import Job
        from mom.runtime.machine import Elsewhere

        if (settings.ranks_per_solve or 1) > 1:
            settings = dataclasses.replace(settings, memory=Elsewhere(settings.memory or _AMPLE_BYTES))
        job = Job(mesh, frequencies, settings)
        facts |= job.plan(max(frequencies)).summary()
        lines += report.plan_lines(facts) + materials.frequency_lines(mesh, max(frequencies))
        lines += report.advice_lines(mesh, facts, settings.speed)
        warnings += forgotten_unit(frequency, frequencies, size_of(mesh), settings.speed)
        warnings += [text for each in (frequencies if strict else [max(frequencies)]) for text in job.foreseen(each)]
    facts["warnings"] = list(dict.fromkeys(warnings))
    if as_json:
        report.print_json(facts)
    else:
        out(*lines)
    warn(facts["warnings"])
    if strict and warnings:
        raise CheckError("--strict allows no warning.")


def _group_lines(groups: "Groups") -> list[str]:
    from mom.mesh.groups import VOLUME
    from mom.mesh.layout import own_groups
    from mom.mesh.wording import counted

    groups = own_groups(groups)
    lines = [
        f"  group: {group}, {'bounded by ' * (group.kind == VOLUME)}{counted(count, 'cell')}"
        for group, count in zip(groups.listed[:_MOST_GROUPS], groups.cell_counts(), strict=False)
    ]
    rest = len(groups.listed) - len(lines)
    return lines + [f"  and {counted(rest, 'more group')}, which --json lists"] * bool(rest)


@click.command(cls=Command, short_help="A result's summary.")
@click.argument("result_file", metavar="RESULT", type=options.PATH)
@options.json_option
def show(result_file: Path, as_json: bool) -> None:
    """How the result in RESULT was made, and its monostatic RCS, target strength or echo width."""
    from mom.results.read import load
    from mom.results.result import Result

    result = load(result_file)
    if as_json:
        report.print_json({"command": result.command, "version": result.version, **report.result_summary(result)})
        return
    lines = [f"Made by mom-solve {result.version}" + (f": {result.command}" if result.command else "")]
    if isinstance(result, Result):
        lines += report.shape_lines(result.mesh.source or "The mesh", result.mesh)
        lines += [f"  {result.physics}, with sound at {result.speed:g} m/s"] if result.speed else []
    else:
        lines += report.shape_lines(result.contour.source or "The contour", result.contour)
    lines += report.plan_lines(max(result.runs, key=lambda run: run["frequency"]))
    lines += materials.frequency_lines(result.shape, float(result.frequency.max()))
    out(*lines, *report.result_table(result), *(f"Warning: {text}" for text in result.warnings))
