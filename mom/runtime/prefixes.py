"""Numbers written with a decimal prefix on their unit."""

import math


def with_prefix(value: float, units: list[str], digits: int) -> str:
    """Write a value in the largest of `units` that it reaches. Each unit is 1,000 times the one before."""
    power = min(max(int(math.log10(value) // 3), 0), len(units) - 1) if value > 0 else 0
    return f"{value / 1000**power:.{digits}g} {units[power]}"


def format_bytes(size: float) -> str:
    return with_prefix(float(f"{size:.3g}"), ["B", "kB", "MB", "GB", "TB", "PB"], 3)
