#!/bin/sh
#SBATCH --job-name=rcs-large
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=2
#SBATCH --exclusive
#SBATCH --time=04:00:00
#
# One solve that is divided over all MPI ranks. It needs `pip install "mom-solve[mpi]"` and an MPI.
# With `sbatch`, from a folder that all nodes share, it solves a sphere 200 wavelengths across: 12 million unknowns.
# Run as it is, it solves a small one on three ranks of this machine.
set -eu

if [ -n "${SLURM_JOB_ID:-}" ]; then
    ranks=$SLURM_NTASKS frequency=30GHz size=0.0064
    launch="srun --kill-on-bad-exit --cpu-bind=none"
else
    ranks=3 frequency=600MHz size=0.3
    launch="mpiexec -n $ranks"
fi

mom-solve mesh sphere --cell-size "$size" --force -o large_sphere.msh
set -- large_sphere.msh -f "$frequency" --order 4 --no-currents --ranks-per-solve "$ranks"
mom-solve info "$@"  # says how much memory each rank needs
$launch mom-solve "$@" --force -o large_sphere.h5
