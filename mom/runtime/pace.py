"""The time that the rest of a sweep will take."""

import statistics
from collections.abc import Mapping, Sequence

import numpy as np

_OVERHEAD = 0.05  # seconds that any solve takes, and that predictions leave out
_RECENT_SOLVES = 5
_LONGEST_START = 180.0  # seconds; a first solve that took less may have spent most of them on its kernels


class Pace:
    """Estimates the time left from the predicted times, scaled by how far off those were for the latest solves."""

    def __init__(self, frequencies: Sequence[float], predicted: Mapping[float, float]) -> None:
        """`frequencies` are in the order of solving. `predicted` seconds at a few are interpolated as a power law."""
        known, seconds = np.log(sorted((each, time + _OVERHEAD) for each, time in predicted.items())).T
        self._weights = np.exp(np.interp(np.log(frequencies), known, seconds))
        self._taken: list[float] = []

    def took(self, seconds: float) -> None:
        self._taken.append(seconds)

    def seconds_left(self) -> float | None:
        done = len(self._taken)
        if done < 2 and sum(self._taken) < _LONGEST_START:
            return None
        rates = [self._taken[index] / self._weights[index] for index in range(max(0, done - _RECENT_SOLVES), done)]
        return float(statistics.median_low(rates) * self._weights[done:].sum())
