"""How sources and fields at points are laid out, each as real and imaginary parts.

Sources are (4, 2, points): the current's x, y, z and its divergence.
Fields are (7, 2, points): Σ G·J, then Σ G·divergence, then Σ ∇G × J.
The density of a scalar space takes the divergence's place, and −Σ ∇G·density the curl's; the first three rows idle.
"""

SOURCES, FIELDS = 4, 7
CHARGE, CURL = 3, 4  # the rows of the scalar, and of the curl's x
