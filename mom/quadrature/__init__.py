"""Quadrature rules."""

from mom.quadrature.generalized import generalized_gauss

__all__ = ["generalized_gauss"]
