"""Linear solvers. Vectors are the rows of arrays."""
