"""Green's function, and the integrands that are built from it."""
