"""What the identification code in bytes 29-30 says that a trace is."""

import numpy as np

from invframe.arrays import Array

DEAD = (2, 3)
#: Time breaks, upholes, sweeps, timing, water breaks, gun signatures, vibrator signals, and pairs
#: of times, depths and velocities.
AUXILIARY = (*range(4, 11), *range(18, 25))
IN_DEPTH = 25


def are_data(codes: Array) -> Array:
    """Whether each trace is neither dead nor auxiliary."""
    return ~np.isin(codes, (*DEAD, *AUXILIARY))
