#!/bin/sh
# The monostatic RCS of a small drone from its STEP file, which make_drone.py writes, and the mesh that was solved.
set -eu
model="$(dirname "$0")/drone.step"

mom-solve info "$model" -f 3GHz
mom-solve "$model" -f 3GHz --monostatic --incidence 90 0:180:1 --currents -o drone.h5 --force
mom-solve plot drone.h5 --rcs --currents -o drone.png --force
mom-solve mesh "$model" -f 3GHz -o drone.msh --force
