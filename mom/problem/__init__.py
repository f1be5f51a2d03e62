"""One frequency's problem as the solvers are given it, and what it will count and hold."""
