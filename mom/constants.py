"""Free space, in SI units (CODATA 2022), and the range of tolerances."""

LIGHT_SPEED = 299792458.0
IMPEDANCE = 376.730313412
TOLERANCES = (1e-10, 1e-1)  # the finest and the coarsest that a solve may have
