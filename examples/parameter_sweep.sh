#!/bin/sh
# The broadside RCS of square plates of several sizes, gathered into one CSV with a column for the size.
set -eu

: > plates.csv
for side in 0.1 0.2 0.3 0.4; do
    mom-solve mesh plate --size "$side" -o plate.msh --force
    mom-solve plate.msh -f 1GHz --monostatic --polarization v -o plate.h5 --force --quiet > /dev/null
    # Through a file, because a pipe would hide a failure from `set -e`.
    mom-solve export plate.h5 -o - > plate.csv
    [ -s plates.csv ] || sed -n '1s/^/side_m,/p' plate.csv > plates.csv
    sed "1d; s/^/$side,/" plate.csv >> plates.csv
done

awk -F, 'NR == 1 || $8 == "theta" { print $1, $10 }' plates.csv
echo "Wrote plates.csv"
