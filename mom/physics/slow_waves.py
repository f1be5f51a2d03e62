"""Warnings of the slow waves that sharp edges excite, and that the orders do not follow."""

import numpy as np

from mom.mesh.layout import NO_FIELD
from mom.mesh.wording import place
from mom.physics.filling import SLOWEST_SURFACE_WAVE, Condition, Filling

# A right-angled edge resonates at every contrast from −1 to −3, and a cube's corner up to about −6. At −7 − 0.3j a
# cube's far field is still 4% wrong.
_WIDEST_CONTRAST, _DAMPING_LOSS = 8.0, 0.3
_WIDEST_RIM = 8.0  # thicknesses of the substrate
_FELT_INDICES = 1.2 * SLOWEST_SURFACE_WAVE, 60.0  # of surface waves. Between them a square sheet is 2 to 20% wrong


def slow_wave_warnings(filling: Filling) -> list[str]:
    """No frequency is named, so a sweep does not repeat them."""
    return _plasmon_warnings(filling) + _reactance_warnings(filling) + _patch_warnings(filling)


def _patch_warnings(filling: Filling) -> list[str]:
    """A patch's resonance hangs on the fringe at its rim, which is as narrow as the substrate is thin."""
    measures, patch = filling.body.measures, (filling.conditions == Condition.METAL) & (filling.high != NO_FIELD)
    coarse = measures.areas / measures.longest > _WIDEST_RIM * filling.plate_gaps()
    if not len(cells := np.flatnonzero(patch & coarse & filling.body.sharp.any(axis=1))):
        return []
    return [
        f"Metal on a thin substrate has cells at its rim, as near {place(measures.centres[cells[0]])}, that are much "
        "wider than the substrate is thick. Near a resonance the field may be a dB or two wrong; use --accuracy."
    ]


def _reactance_warnings(filling: Filling) -> list[str]:
    indices, (lowest, highest) = filling.surface_waves(), _FELT_INDICES
    cells = np.flatnonzero((indices > lowest) & (indices < highest) & filling.body.sharp.any(axis=1))
    if not len(cells):
        return []
    return [
        f"A reactive surface with little loss has sharp edges, as near {place(filling.body.measures.centres[cells[0]])}"
        ". They launch a surface wave that is slower than --order auto allows for, so the field may be a dB or two "
        "wrong; check it with smaller cells."
    ]


def _plasmon_warnings(filling: Filling) -> list[str]:
    cells = np.flatnonzero((filling.conditions == Condition.INTERFACE) & filling.body.sharp.any(axis=1))
    media = np.array(filling.media, complex)
    contrasts = media[filling.low[cells]] / media[filling.high[cells]]
    bound = (abs(contrasts.imag) < -_DAMPING_LOSS * contrasts.real) & (
        abs(np.log(abs(contrasts))) < np.log(_WIDEST_CONTRAST)
    )
    if not bound.any():
        return []
    where = place(filling.body.measures.centres[cells[bound.any(axis=1)][0]])
    return [
        f"A medium with a negative eps or mu and little loss has sharp edges, as near {where}. They bind plasmons "
        "that no order resolves, so the field may be several dB wrong; round the edges as the real body's are."
    ]
