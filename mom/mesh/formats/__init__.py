"""Mesh file formats. meshio parses what it can, between a layer that normalises the file and checks of the result."""
