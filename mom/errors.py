"""What the library raises when the fault is not its own."""


class InputError(ValueError):
    """Bad input or a refused job. The message is one sentence for the user that names the cause."""
