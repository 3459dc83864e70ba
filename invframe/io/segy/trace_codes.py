"""What the identification code in bytes 29-30 says that a trace is."""

import numpy as np

from invframe._support.arrays import Array

DEAD = (2, 3)
#: Time breaks, upholes, sweeps, timing, water breaks, gun signatures, vibrator signals, pairs of
#: times, depths and velocities, and what gravity, electric, magnetic and rotational sensors record.
AUXILIARY = (*range(4, 11), *range(18, 25), *range(26, 42))
#: A pressure sensor, and the components of a multicomponent one.
COMPONENTS = tuple(range(11, 18))
IN_DEPTH = 25

# The offset that is added to the code of a trace that was interpolated.
_INTERPOLATED = 16384


def plain_codes(codes: Array) -> Array:
    """The codes, whether or not their traces were interpolated."""
    return np.where(codes >= _INTERPOLATED, codes - _INTERPOLATED, codes)


def are_data(codes: Array) -> Array:
    """Whether each trace is neither dead nor auxiliary."""
    return ~np.isin(plain_codes(codes), (*DEAD, *AUXILIARY))
