"""Singular and nearly singular integrals of the Green's function."""

from mom.singular.asvestas import bilinear_moment
from mom.singular.bibby import rectangle_potential
from mom.singular.coplanar import coplanar_reaction

__all__ = ["bilinear_moment", "coplanar_reaction", "rectangle_potential"]
