"""Incidence angles of offset gathers and of partial stacks."""

import numpy as np

from invframe._support.arrays import Array

# Time zero counts as this many seconds, since it would divide by zero.
_EARLIEST = 1e-6
# A stack's mean is taken over this many angles.
_ANGLES_IN_A_STACK = 201


def incidence_angles(offsets: Array, vp: Array, times: Array, overburden: float) -> Array:
    """Sin θ = x · Vp / (Vrms² · √(t² + x²/Vrms²)), for flat layers and hyperbolic moveout.

    Parameters
    ----------
    offsets : array, shape (..., offset)
        Metres.
    vp : array, shape (..., time)
        A smooth interval velocity (m/s).
    times : array, shape (time,)
        Evenly spaced two-way times (s).
    overburden : float or array, shape (..., 1)
        The RMS velocity (m/s) at the first time.

    Returns
    -------
    array, shape (..., offset, time)
        Degrees, and 90 where no ray arrives.
    """
    interval = times[1] - times[0]
    vertical_times = np.maximum(times, _EARLIEST)
    # Vrms² · t is the integral of Vp² over the time above.
    above = overburden**2 * vertical_times[0] + interval * (np.cumsum(vp**2, axis=-1) - vp**2)
    rms_squared = (above / vertical_times)[..., None, :]
    distances = np.abs(offsets)[..., None]
    arrivals = np.sqrt(vertical_times**2 + distances**2 / rms_squared)
    sines = distances * vp[..., None, :] / (rms_squared * arrivals)
    return np.degrees(np.arcsin(np.minimum(sines, 1))).astype(vp.dtype)


def effective_angle(first: float, last: float) -> float:
    """The angle (degrees) whose sin² is the mean over a stack of evenly spaced angles."""
    sines = np.sin(np.radians(np.linspace(first, last, _ANGLES_IN_A_STACK)))
    return float(np.degrees(np.arcsin(np.sqrt(np.mean(sines**2)))))
