"""Frequencies, angles and sizes as people write them."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from mom.errors import InputError
from mom.io.spelling import nearest
from mom.runtime.prefixes import with_prefix

MOST_VALUES = 100_000  # in one list or range

HERTZ = {"": 1, "hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9, "thz": 10**12}
DEGREES = {"": 1, "deg": 1, "°": 1}
BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in [("", 1000), ("b", 1000), ("ib", 1024)]
}
# Units as they are written, each with other things that people type for it.
_SPELLINGS = {
    "GHz": "g gigahertz gig",
    "MHz": "m megahertz meg",
    "kHz": "k kilohertz",
    "Hz": "hertz",
    "THz": "t terahertz",
    "deg": "° d degree",
    "GB": "g gigabyte gig",
    "MB": "m megabyte meg",
    "TB": "t terabyte",
    "kB": "k kilobyte",
    "B": "byte",
    **dict.fromkeys(["GiB", "MiB", "TiB", "KiB"], ""),
    "mm": "millimetre millimeter",
    "cm": "centimetre centimeter",
    "m": "metre meter",
    "um": "µm μm micron micrometre micrometer",
    "nm": "nanometre nanometer",
    "in": 'inch inches "',
    "ft": "foot feet",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(\S*)\s*", re.IGNORECASE)

Values = str | float | Iterable[float | str]


def nearest_unit(typed: str, units: Iterable[str]) -> str | None:
    """The one of `units` that a mistyped unit was probably meant to be, or None."""
    names = [name for name in _SPELLINGS if name.lower() in units]
    aliases = {alias: name for name in names for alias in _SPELLINGS[name].split()}
    return nearest(typed, names, aliases) if names else None


def _parse(text: str, units: dict[str, int], what: str) -> tuple[Decimal, str]:
    """Split a quantity into its value in base units and its unit as typed. Decimals keep 0:1:0.1 free of rounding."""
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    if not match or match[2].lower() not in units:
        meant = match and nearest_unit(match[2], units)
        hint = f"; did you mean {match[1]}{meant}?" if match and meant else "."
        raise InputError(f"{text.strip()!r} is not {what}{hint}")
    return Decimal(match[1]) * units[match[2].lower()], match[2]


def _parse_list(text: str, units: dict[str, int], what: str) -> list[float]:
    items = [[_parse(field, units, what) for field in item.split(":")] for item in text.split(",")]
    # In "1:2:0.5GHz" or "2,4GHz" the bare numbers would be hertz, which nobody means.
    if any(units[unit.lower()] > 1 for item in items for _, unit in item) and any(
        not unit and 0 < abs(value) < 1000 for item in items for value, unit in item
    ):
        raise InputError(
            f"In {text!r} only some numbers have a unit: give each its own, and write decimals with a point."
        )
    values: list[float] = []
    for item in items:
        if len(item) not in (1, 3):
            raise InputError(f"{text!r} is not a range: write START:STOP:STEP.")
        start, stop, step = (value for value, _ in item) if len(item) == 3 else (item[0][0], item[0][0], Decimal(1))
        if step == 0 or (stop - start) / step < 0:
            raise InputError(f"The range {text!r} never reaches its end: check the step.")
        count = int((stop - start) / step + Decimal("1e-9")) + 1
        if len(values) + count > MOST_VALUES:
            raise InputError(f"{text!r} has more than {MOST_VALUES:,} values.")
        values += [float(start + index * step) for index in range(count)]
    return values


def to_values(given: Values, units: dict[str, int], what: str) -> tuple[float, ...]:
    """Parse a number, a text with lists and ranges, or a sequence of those. `what` names the quantity in errors."""
    values: list[float] = []
    for item in (
        [given] if isinstance(given, str) or not hasattr(given, "__iter__") or getattr(given, "ndim", 1) == 0 else given
    ):
        try:
            values += _parse_list(item, units, what) if isinstance(item, str) else [float(item)]  # type: ignore[arg-type]
        except TypeError:
            raise InputError(f"{item!r} is not {what}.") from None
        if len(values) > MOST_VALUES:
            raise InputError(f"A list may have at most {MOST_VALUES:,} values.")
    if not values or not all(map(math.isfinite, values)):
        raise InputError(f"{given!r} is not {what}.")
    return tuple(values)


def to_frequencies(given: Values) -> tuple[float, ...]:
    values = to_values(given, HERTZ, "a frequency, such as 3e8, 300MHz or 1GHz:2GHz:50MHz")
    if min(values) <= 0:
        raise InputError(f"A frequency must be positive, not {min(values):g} Hz.")
    return values


def to_angles(given: Values) -> tuple[float, ...]:
    return to_values(given, DEGREES, "an angle in degrees, such as 90, 0,45,90 or 0:180:1")


def to_bytes(given: str | float) -> int:
    size = float(_parse(given, BYTES, "an amount of memory, such as 8GB")[0]) if isinstance(given, str) else given
    if not 1 <= size < math.inf:
        raise InputError(f"{given!r} is not an amount of memory, such as 8GB.")
    return int(size)


def format_frequency(hertz: float) -> str:
    return with_prefix(hertz, ["Hz", "kHz", "MHz", "GHz", "THz"], 7)
