"""What the columns of a measured material's table hold, as their names say."""

import re
import unicodedata
from collections.abc import Sequence

from mom.errors import InputError
from mom.io.tables import Table

PRIME = "′"  # stands for an apostrophe, which the table's reader would take for a quote

_EPS, _MU = (rf"(?:rel|relative)?(?:{names})r?" for names in ("e|eps|epsilon|ε|permittivity", "u|mu|μ|permeability"))
_TANGENT, _OHMS = "(?:tan(?:d|δ|delta)|losstan(?:gent)?)", "(?:(?:ohms?|ω)(?:/sq|/square)?)?"
_FREQUENCY = re.compile(r"(?:f|freq|frequency|(?=.?hz))(?:in|/)?(?:(?P<unit>[kmgt]?hz)(?P=unit)?)?")


def _parts(key: str, letter: str) -> dict[str, str]:
    return {
        f"{key}'": rf"{letter}(?:′r?|p|prime|re|real)?|(?:re|real){letter}",
        f"{key}''": rf"{letter}(?:′′r?|pp|doubleprime|loss)",
        f"{key}_imag": rf"{letter}(?:i|im|imag|imaginary)|(?:im|imag|imaginary){letter}",
        f"{key}_tand": rf"{letter}′′/{letter}′|{_TANGENT}{letter}|{letter}{_TANGENT}",
    }


# A regular expression for each role's names, in lower case and without spaces or brackets.
OF_A_MEDIUM = {"frequency": _FREQUENCY.pattern, **_parts("eps", _EPS), **_parts("mu", _MU)}
OF_A_MEDIUM["eps'"] += "|dk|dielectricconstant"
OF_A_MEDIUM["eps''"] += "|lossfactor"
OF_A_MEDIUM["eps_tand"] += f"|df|(?:electric|dielectric)?{_TANGENT}"
OF_A_MEDIUM["mu_tand"] += f"|{_TANGENT}m|magnetic{_TANGENT}"
OF_A_MEDIUM["sigma"] = "(?:sigma|σ|conductivity)(?:s/m)?"
OF_A_SURFACE = {
    "frequency": _FREQUENCY.pattern,
    "resistance": f"(?:rs?|(?:sheet|surface)?resistance|(?:re|real)zs?|zs?(?:re|real)){_OHMS}",
    "reactance": f"(?:xs?|(?:sheet|surface)?reactance|(?:im|imag)zs?|zs?(?:im|imag)){_OHMS}",
}
_FULL_SETS = ({"eps'", "eps''", "mu'", "mu''"}, {"resistance", "reactance"})


def find_columns(table: Table, roles: dict[str, str], named: Sequence[str] | None) -> tuple[dict[str, int], set[str]]:
    """Give the columns their `roles`, by the header or else by the names that the user has given the filled ones.

    Returns the column of each role, and all units of frequency that the names state, in lower case."""
    filled, header = table.filled_columns(), _header(table)
    usual = ["frequency", "eps'", "eps''", "mu'", "mu''"] if "eps'" in roles else list(roles)
    remedy = f"""name the columns in order, as in columns = ["{'", "'.join(usual)}"], with "" for any to skip"""
    if named is not None and len(named) != len(filled):
        raise InputError(f"{table.path} has {len(filled)} columns, but `columns` names {len(named)}")
    if named is None and not header:
        raise InputError(f"{table.path} has no header that names the frequency and each other column: {remedy}")
    names = header if named is None else dict(zip(filled, named, strict=True))
    found: dict[str, int] = {}
    unknown = []
    for column, name in names.items():
        role = next((role for role, pattern in roles.items() if re.fullmatch(pattern, _squashed(name))), None)
        if role in found:
            raise InputError(f"{table.path} has two columns of {role}: {remedy}")
        if role:  # even if it is empty, which must not pass for no loss
            found[role] = column
        elif _squashed(name) and (named is not None or re.fullmatch(r"[-+.,\deE]+", table.words(column)[0])):
            unknown.append(name.replace(PRIME, "'"))
    # Numbers under another name may be the loss or the permeability, unless those have all been found.
    if unknown and (named is not None or not any(full <= set(found) for full in _FULL_SETS)):
        raise InputError(f"the column {unknown[0][:40]!r} of {table.path} is none of {', '.join(roles)}: {remedy}")
    for role in usual[:2]:
        if role not in found:
            raise InputError(f"{table.path} has no column of {role}: {remedy}")
    stated = (_FREQUENCY.fullmatch(_squashed(each.get(found["frequency"], ""))) for each in (header, names))
    return found, {match[1] for match in stated if match and match[1]}


def _header(table: Table) -> dict[int, str]:
    """The name of each column, with what a row of units below it adds. It is empty if there is no header."""
    below: dict[int, str] = {}
    for heading in table.headings:
        cells = dict(enumerate(heading.names))
        names = {column: f"{cells.get(column, '')} {below.get(column, '')}".strip() for column in range(table.width)}
        if table.fits(heading) and any(_squashed(name).startswith("f") for name in heading.names):
            if not heading.comment or any(_FREQUENCY.fullmatch(_squashed(name)) for name in names.values()):
                return names
        elif not heading.comment:
            below = names
    return below if any(_FREQUENCY.fullmatch(_squashed(name)) for name in below.values()) else {}


def _squashed(name: str) -> str:
    name = re.sub('["”]', 2 * PRIME, re.sub("['’]", PRIME, unicodedata.normalize("NFKC", name).lower()))
    name = name[1:].removesuffix(PRIME) if name.startswith(PRIME) else name
    # A minus before a name turns its sign, so it must not be dropped.
    return re.sub(r"[\s_.,()\[\]{}]|(?<=\w)-(?=\w)|-(?=[\s)\]]*$)", "", name)
