#!/bin/sh
# The monostatic RCS of the NASA almond around its waterline, as a table and as pictures.
set -eu

mom-solve mesh almond -o almond.msh --force
mom-solve almond.msh -f 3.5GHz --monostatic --currents --incidence 90 0:180:1 -o almond.h5 --force

mom-solve export almond.h5 -o almond.csv --force
mom-solve plot almond.h5 -o almond.png --force
mom-solve plot almond.h5 --currents --incidence 90 45 --polarization h -o almond_current.png --force
