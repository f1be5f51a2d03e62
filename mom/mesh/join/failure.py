"""Giving up on a joint."""

import numpy as np

from mom.runtime.arrays import Array


class JoinError(Exception):
    """Joining failed at these (count, 3) places, or everywhere if none is given."""

    def __init__(self, cause: str, places: Array | None = None) -> None:
        super().__init__(cause)
        self.places = np.zeros((0, 3)) if places is None else places
