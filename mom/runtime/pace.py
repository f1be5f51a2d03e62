"""The time that the rest of a sweep will take."""

import statistics
from collections.abc import Mapping, Sequence

import numpy as np

_OVERHEAD = 0.05  # seconds that any solve takes, and that predictions leave out
_RECENT = 5
_LONGEST_START = 180.0  # seconds; a first solve that took less may have spent most of them on its kernels


class Pace:
    """Predicted times, scaled by how the latest solves kept to theirs."""

    def __init__(self, frequencies: Sequence[float], predicted: Mapping[float, float]) -> None:
        """`frequencies` are in the order of solving. Between those `predicted`, time goes as a power of frequency."""
        known, seconds = np.log(sorted((each, time + _OVERHEAD) for each, time in predicted.items())).T
        self._weights = np.exp(np.interp(np.log(frequencies), known, seconds))
        self._taken: list[float] = []

    def took(self, seconds: float) -> None:
        self._taken.append(seconds)

    def seconds_left(self) -> float | None:
        done = len(self._taken)
        if done < 2 and sum(self._taken) < _LONGEST_START:
            return None
        rates = [self._taken[index] / self._weights[index] for index in range(max(0, done - _RECENT), done)]
        return float(statistics.median_low(rates) * self._weights[done:].sum())
