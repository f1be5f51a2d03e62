"""Reference elements, the spaces of unknowns that they make on a mesh, and their mirror symmetry."""
