"""Factorisations, GMRES and preconditioners. They know matrices, not meshes. Vectors are the rows of arrays."""
