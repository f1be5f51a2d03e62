#!/bin/sh
# A sphere's backscatter through its first resonances, and a map of its RCS over angle and frequency.
set -eu

mom-solve mesh sphere --size 0.1 --cell-size 0.04 -o ball.msh --force
mom-solve ball.msh -f 100MHz:1.3GHz:50MHz --polarization v --no-currents -o frequency_sweep.h5 --force --quiet

mom-solve plot frequency_sweep.h5 -o frequency_sweep.png --force
mom-solve plot frequency_sweep.h5 --observe all 0 -o frequency_map.png --force
