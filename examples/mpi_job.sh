#!/bin/sh
#SBATCH --job-name=rcs-sweep
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --requeue
#
# A frequency sweep over MPI ranks. It needs `pip install "mom-solve[mpi]"` and an MPI, such as `pip install mpich`.
# Run it as it is for two ranks on this machine, or submit it with `sbatch` from a folder that all nodes share.
# If it is stopped, run it again: only the missing frequencies are solved.
set -eu

if [ -n "${SLURM_JOB_ID:-}" ]; then
    launch="srun --kill-on-bad-exit --cpu-bind=none"
else
    launch="mpiexec -n ${RANKS:-2}"
fi

[ -e mpi_sphere.msh ] || mom-solve mesh sphere --size 0.3 -o mpi_sphere.msh
$launch mom-solve mpi_sphere.msh -f 100MHz:400MHz:100MHz --monostatic --incidence 90 0:90:15 --resume -o mpi_sweep.h5
