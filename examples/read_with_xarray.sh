#!/bin/sh
# A result as labelled arrays. Needs `pip install xarray h5netcdf`.
set -eu

mom-solve mesh plate --size 0.3,0.2 -o sheet.msh --force
mom-solve sheet.msh -f 1GHz,1.5GHz --incidence 0:60:20 0 -o sheet.h5 --force --quiet > /dev/null

python - <<'PYTHON'
import numpy as np
import xarray as xr

with xr.open_dataset("sheet.h5", engine="h5netcdf") as result:
    assert result.converged.all()
    backscatter = result.monostatic_rcs.sel(transmit="theta", receive="theta").swap_dims(incidence="incidence_theta")
    print("Monostatic V->V RCS in dBsm")
    print((10 * np.log10(backscatter)).to_pandas().round(2))

    cut = result.rcs.sel(frequency=1.5e9, transmit="phi", receive="phi", phi=0).isel(incidence=0)
    print(f"Bistatic H->H RCS at 1.5 GHz, 30 degrees off broadside: {float(cut.sel(theta=30)):.4f} {cut.units}")
PYTHON
