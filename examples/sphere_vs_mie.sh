#!/bin/sh
# The bistatic RCS of a sphere of radius 1 m beside Mie's exact series. Fails if they disagree.
set -eu

mom-solve "$(dirname "$0")/../meshes/sphere.msh" -f 150MHz --polarization v --observe 0:180:20 0 \
    -o sphere_vs_mie.h5 --force

python - <<'PYTHON'
import sys

import numpy as np

import mom

result = mom.load("sphere_vs_mie.h5")
exact = mom.mie_far_field(1.0, result.frequency[0], observe=(result.theta, 0))[0, :, 0, 0]
solved = result.far_field[0, 0, 0, :, 0, 0]  # frequency, incidence, transmit, theta, phi, receive

print("\nBistatic RCS in dBsm, in the E plane; 0 degrees is backscatter")
print("theta  mom-solve     Mie")
for theta, ours, mie in zip(result.theta, *(10 * np.log10(4 * np.pi * abs(f) ** 2) for f in (solved, exact))):
    print(f"{theta:5.0f} {ours:10.2f} {mie:7.2f}")
error = np.linalg.norm(solved - exact) / np.linalg.norm(exact)
print(f"Relative error of the complex far field: {error:.1e}")
sys.exit(0 if error < 0.05 else "That is too far from Mie's series.")
PYTHON
