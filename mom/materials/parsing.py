"""One material, from a text such as "eps=4,tand=0.02" or from its keys and values."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mom.errors import InputError
from mom.io.spelling import nearest
from mom.materials.models import Coating, Impedance, Material, Medium, Sheet
from mom.materials.spectra import Debye, Tabulated
from mom.materials.values import CONDUCTIVITY, OHMS, RATIO, RELATIVE, THICKNESS, to_number

MEASURES = {"eps": RELATIVE, "mu": RELATIVE, "sigma": CONDUCTIVITY, "tand": RATIO}
MEASURES |= {"impedance": OHMS, "sheet": OHMS, "coating": THICKNESS}
FORMS = "metal, eps=2.96-0.0963j (with any of mu, sigma and tand), impedance=120+80j, sheet=200 or coating=1.5mm,eps=4"

_METAL = ("metal", "pec")
_SYNONYMS = {
    "eps": "er epsr epsilon epsilonr permittivity ε εr dk",
    "mu": "ur mur permeability μ μr µ µr",
    "sigma": "conductivity σ",
    "tand": "tandelta tanδ losstangent df",
    "impedance": "zs",
}
_MEANINGS = {synonym: key for key, synonyms in _SYNONYMS.items() for synonym in synonyms.split()}
# These are only suggested, since they might mean something else.
_GUESSES = {"e": "eps", "u": "mu", "z": "impedance", "thickness": "coating", "coat": "coating", "tan": "tand"}
_GUESSES |= dict.fromkeys(["r", "rs", "resistance"], "sheet")
_KEY = re.compile(r"(?:^|[,;\s])\s*((?:tan |loss )?[^\s,;=]+)\s*=", re.IGNORECASE)


def parse_spec(text: str) -> Material:
    """Parse the SPEC of `--material`. Errors are clauses, for the caller to say whose material it is."""
    text = " ".join(text.split()).strip(",; ")
    if text.lower() in _METAL:
        return None
    before, *parts = _KEY.split(text)
    if before or not parts:
        meant = nearest(text, _METAL)
        raise InputError(
            f"{text[:60]!r} is not a material" + (f"; did you mean {meant}?" if meant else f": write {FORMS}")
        )
    values = [value.strip(",; ") for value in parts[1::2]]
    return build_material(by_key(zip(parts[::2], values, strict=True), MEASURES))


def by_key(pairs: Iterable[tuple[Any, Any]], known: Iterable[str]) -> dict[str, Any]:
    """File values under the `known` keys, however those are spelled. Refuses other keys, and one that comes twice."""
    names = {name.replace("_", ""): name for name in known}
    names |= {synonym: key for synonym, key in _MEANINGS.items() if key in names}
    found = {}
    for typed, value in pairs:
        word = re.sub(r"[-_ ]", "", str(typed).lower())
        if word not in names:
            guesses = {guess: key for guess, key in _GUESSES.items() if key in names}
            meant = guesses.get(word) or nearest(word, known, names)
            hint = f"; did you mean {meant}?" if meant else f": the keys are {', '.join(known)}"
            raise InputError(f"{str(typed)[:40]!r} is not a key{hint}")
        if names[word] in found:
            raise InputError(f"{names[word]} is given twice")
        found[names[word]] = value
    return found


def build_material(given: Mapping[str, Any]) -> Material:
    """Check the values of some of the `MEASURES`, and make the material that they describe."""
    values = {key: _checked(key, value) for key, value in given.items()}
    for key, kind in (("impedance", Impedance), ("sheet", Sheet)):
        if key in values:
            if others := [other for other in values if other != key]:
                raise InputError(f"{key} cannot go with {others[0]} in one material: name the group once for each")
            return kind(values[key]) if values[key] else None  # no ohms is metal
    thickness, tand = values.pop("coating", None), values.pop("tand", None)
    if tand is not None:
        eps = values.get("eps")
        if not isinstance(eps, complex) or eps.imag or eps.real < 0:
            raise InputError("tand needs one real, positive eps beside it: a complex eps states the loss by itself")
        values["eps"] = complex(eps.real, 0.0 - eps.real * tand)
    if not values:
        raise InputError("a coating needs its medium, as in coating=1.5mm,eps=4" if thickness else f"write {FORMS}")
    return Medium(**values) if thickness is None else Coating(thickness, Medium(**values))


def _checked(key: str, given: Any) -> Any:
    if isinstance(given, Tabulated | Debye):
        return given  # it was checked as it was made
    return checked_number(key, given)


def checked_number(key: str, given: Any) -> Any:
    """Parse the value of one of the `MEASURES`, and refuse it if no passive material has it."""
    value = to_number(given, key, MEASURES[key])
    if key in ("eps", "mu"):
        if value.imag > 0:
            raise InputError(
                f"{key}={written(value)} has gain. With the time factor exp(+jωt) used here, loss is a negative "
                f"imaginary part: if this is in the other time convention, exp(-iωt), "
                f"write {written(value.conjugate())}"
            )
        if not value:
            raise InputError(f"{key} cannot be zero: it is relative to free space, which has 1")
    elif key == "coating":
        if value.real <= 0:
            raise InputError(f"a coating's thickness must be positive, not {given}")
    elif value.real < 0:
        what = "resistance" if MEASURES[key] is OHMS else key
        raise InputError(
            f"{key}={written(value)} has gain: loss is a positive {what}, with the time factor exp(+jωt) used here "
            "and in the other time convention too"
        )
    return value.real if MEASURES[key].real else value


def written(value: complex) -> str:
    """A number as a SPEC has it."""
    return f"{value.real:.6g}" + f"{value.imag:+.6g}j" * bool(value.imag)
