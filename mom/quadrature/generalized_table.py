"""Where the generalized Gaussian rules for a logarithm are stored, and how many."""

from pathlib import Path

MOST_POINTS = 30
TABLE = Path(__file__).with_name("generalized_log.json")
