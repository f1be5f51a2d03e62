"""The exceptions for faults that are not bugs: bad input, and checks that fail."""

import contextlib
from collections.abc import Iterator
from typing import Any


class InputError(ValueError):
    """Bad input or a refused job. The message is one sentence for the user that names the cause."""


class CheckError(RuntimeError):
    """A check that the caller asked for has failed. `result` is None if that was known before the solve."""

    def __init__(self, message: str, warnings: tuple[str, ...] = (), result: Any = None) -> None:
        super().__init__(message)
        self.warnings, self.result = warnings, result


@contextlib.contextmanager
def reworded(before: str, after: str = "") -> Iterator[None]:
    """Put these words around the message of any `InputError`, which may be only a clause."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{before}{error}{after}") from None
