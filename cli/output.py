"""Printing to stdout and stderr. Control characters are escaped, and a closed pipe does not end the run."""

import contextlib
import os
import sys
from collections.abc import Iterable
from typing import TextIO

import click

from mom.errors import InputError
from mom.io.spelling import printable


def out(*lines: str) -> None:
    stream(f"{printable(line)}\n" for line in lines)


def stream(text: Iterable[str]) -> None:
    """Write text to stdout unescaped. If the reader has left, the rest is discarded."""
    if sys.stdout is None:
        return
    try:
        sys.stdout.writelines(text)
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"Cannot write to stdout: {(error.strerror or 'failed').lower()}.") from error


def err(*lines: str) -> None:
    try:
        click.echo("\n".join(map(printable, lines)), err=True)
    except OSError:
        discard(sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        err(f"Warning: {warning}")


def discard(file: TextIO) -> None:
    """Redirect a failed stream to the null device. Python flushes again as it exits, and would complain then."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), file.fileno())
