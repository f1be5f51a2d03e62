"""Whole jobs: one frequency, sweeps, error estimates, checks and the warm-up."""
