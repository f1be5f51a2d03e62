"""Abaqus element sets. A set of a part or an instance is called `owner.set`, as Abaqus calls it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import CellSet, Tagged
from mom.mesh.formats.contents import whole
from mom.mesh.formats.text import quoted, read_numbers, read_rows
from mom.runtime.arrays import Array

# Each scope labels its elements afresh, so a tag is the label plus this times the scope's place.
_SCOPE_STEP = 2**40


class SetStatement(NamedTuple):
    """An *ELSET, or the ELSET parameter of an *ELEMENT."""

    name: bytes
    members: bytes | Array  # its data lines, or the labels
    generate: bool = False
    instance: bytes = b""


class Scope(NamedTuple):
    """An instance, a part that no assembly places, or the model itself, which has no name."""

    name: bytes
    labels: list[Array]  # of each block's elements
    statements: list[SetStatement]


def folded(name: bytes) -> bytes:
    """Spell a keyword or a name as Abaqus compares it."""
    return name.upper().translate(None, b' \t"')


def element_sets(scopes: Sequence[Scope]) -> Tagged:
    """Resolve the sets of all scopes, of which the model is the first. Each named scope is a set too."""
    offsets = {folded(scope.name): place * _SCOPE_STEP for place, scope in enumerate(scopes)}
    own = [whole(np.concatenate([[], *scope.labels])) + place * _SCOPE_STEP for place, scope in enumerate(scopes)]
    tags = np.concatenate(own)
    ascending = np.sort(tags)
    spellings: dict[bytes, bytes] = {}
    members: dict[bytes, list[Array]] = {}

    def resolve(statement: SetStatement, owner: bytes, offset: int) -> list[Array]:
        if not isinstance(text := statement.members, bytes):
            return [whole(text) + offset]
        if statement.generate:
            return _generated(text, offset, ascending)
        if not text.translate(None, b"0123456789, \t\n"):
            return [whole(read_numbers(text.replace(b",", b" "))) + offset]
        found, labels = [], []
        for word in filter(None, map(folded, re.findall(rb'(?:"[^"\n]*"|[^,\n])+', text))):
            instance, _, label = word.rpartition(b".")
            if label.isdigit() and instance in offsets:
                labels.append(int(label) + (offsets[instance] if instance else offset))
            elif (name := _qualified(folded(owner), word)) in members:
                found.append(np.unique(np.concatenate(members[name])))
            else:
                raise InputError(f"the set {quoted(statement.name)} lists {quoted(word)}, which is not defined")
        return [*found, np.array(labels, int)]

    # The model's sets may refer to those of its instances.
    for place in (*range(1, len(scopes)), 0):
        for statement in scopes[place].statements:
            name, instance = _qualified(scopes[place].name, statement.name), folded(statement.instance)
            offset = offsets[instance] if instance else place * _SCOPE_STEP
            found = resolve(statement, instance or scopes[place].name, offset)
            spellings.setdefault(folded(name), name)
            members.setdefault(folded(name), []).extend(found)
    whole_scopes = [CellSet(scope.name, None, labels) for scope, labels in zip(scopes, own, strict=True) if scope.name]
    return tags, whole_scopes + [CellSet(spellings[key], None, part) for key in members for part in members[key]]


def _qualified(owner: bytes, name: bytes) -> bytes:
    return owner + b"." + name if owner else name


def _generated(text: bytes, offset: int, ascending: Array) -> list[Array]:
    """The tags that lines of a first label, a last one and perhaps a step stand for, among those that exist."""
    rows, found = read_rows(text.replace(b",", b" ")), [ascending[:0]]
    ends = whole(rows.table(2, "a generated set")).clip(0, _SCOPE_STEP - 1) + offset
    steps = whole(rows.column(2, default=1))
    for (first, last), step in zip(ends, steps, strict=True):
        between = ascending[np.searchsorted(ascending, first) : np.searchsorted(ascending, last, "right")]
        found.append(between[(between - first) % step == 0] if step > 1 else between)
    return found
