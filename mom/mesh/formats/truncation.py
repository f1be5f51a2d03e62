"""Signs that a file with no end mark was cut short."""

import re
from typing import NamedTuple

import numpy as np

from mom.io.encodings import narrowed
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.text import quoted

# Exporters leave a few nodes unused, such as the centres of arcs.
FEW_NODES, FEW_PART = 10, 0.01


class Signs(NamedTuple):
    always: list[str]
    if_open: list[str]  # a closed surface disproves these


def signs_of_a_cut(data: bytes, contents: Contents) -> Signs:
    signs = Signs([], [])
    last = re.split(rb"[\r\n]", narrowed(data)[-1000:].rstrip(b"\0\x1a"))[-1]
    if re.search(rb"[\d.,/-]\Z", last) and not re.match(rb"\s*(?:[#$]|\*[*A-Za-z])", last):
        # Losing the end of a coordinate moves a node, and opens no hole.
        is_node = re.match(rb"(?i)\s*(?:v\s|GRID|\*.*\.)", last)
        (signs.always if is_node else signs.if_open).append(f"its last line, {quoted(last)}, has no line end")
    # Nastran's reader marks blank mid-side nodes with one that has no place.
    unused = np.isfinite(contents.points[:, 0])
    total = int(unused.sum())
    for _, nodes in contents.blocks:
        unused[nodes] = False
    if (count := int(unused.sum())) > max(FEW_NODES, FEW_PART * total):
        signs.if_open.append(f"the surface is open and no cell uses {count:,} of its {total:,} nodes")
    return signs
