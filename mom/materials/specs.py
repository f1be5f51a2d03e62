"""The options `--material`, `--materials` and `--ground`, checked."""

import numbers
import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mom.errors import InputError, reworded
from mom.materials.models import Assignment, Medium, Request
from mom.materials.values import Measure, to_number

_HEIGHT = Measure("the plane's height z as a bare number in the mesh's unit, such as 0", {"": "1"})


def check_request(
    material: Any = None, materials: str | PathLike[str] | None = None, ground: float | str | None = None
) -> Request | None:
    """Parse and check what the user asks for, or give None if that is nothing.

    `material` is a (group, spec) pair, a sequence of those, or a mapping. `materials` is a TOML file, whose entries
    come first. A group that `material` names loses all that the file says of it.
    """
    pairs = _pairs(material)
    if not pairs and materials is None and ground is None:
        return None
    from mom.materials.entries import read_entry, read_file  # which bare metal need not load

    given = [Assignment(group, one) for group, entry in pairs for one in read_entry(entry, group)]
    if materials is not None:
        if not isinstance(materials, str | PathLike):
            raise InputError("`materials` is the path of a TOML file: give pairs or a mapping as `material`.")
        overridden = {group for group, _ in given}
        given[:0] = [one for one in read_file(Path(materials)) if one.group not in overridden]
    assignments = tuple(dict.fromkeys(given))
    _refuse_conflicts(assignments)
    with reworded("", "."):
        height = None if ground is None else to_number(ground, "--ground", _HEIGHT).real
    return Request(assignments, height)


def _pairs(material: Any) -> list[tuple[str, Any]]:
    def is_group(name: Any) -> bool:
        return isinstance(name, str | numbers.Integral) and not isinstance(name, bool) and bool(str(name).strip())

    if material is None:
        return []
    items = material.items() if isinstance(material, Mapping) else material
    items = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    pairs = [items] if len(items) == 2 and is_group(items[0]) else items
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or not is_group(pair[0]):
            raise InputError(f"A material is a group and its spec, such as ('all', 'eps=4'), not {pair!r:.80}.")
        if "=" in str(pair[0]) and isinstance(pair[1], str) and not re.search("(?i)=|metal|pec", pair[1]):
            raise InputError(f"A material's group comes before its spec, as in --material all {pair[0]:.80}")
    # Only an `Assignment`, such as a result holds, may say metal by None.
    return [
        (str(pair[0]).strip(), "metal" if isinstance(pair, Assignment) and pair[1] is None else pair[1])
        for pair in pairs
    ]


def _refuse_conflicts(assignments: Iterable[Assignment]) -> None:
    """A group may have one medium inside it and one kind of surface."""
    seen = set()
    for group, material in assignments:
        kind = "media" if isinstance(material, Medium) else "surfaces (metal, impedance, sheet or coating)"
        if (group, kind) in seen:
            raise InputError(f"The group {group!r} is given two different {kind}: keep one.")
        seen.add((group, kind))
