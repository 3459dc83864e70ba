"""How blocky the rock is, read from the wells' logs or from the seismic."""

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.randomness import stream
from invframe.calibration import Calibration

#: Above this blockiness, the rock is taken as uniform beds with sharp edges.
BEDS_ABOVE = 0.75
#: The values tried at the wells if their logs rule nothing out.
CHOICES: dict[str, tuple[float, ...]] = {"blockiness": (0.0, 0.5, 1.0), "steering": (1.0, 3.0, 0.0)}

# Thresholds on a log's median jump over its RMS jump, which is 0.67 if Gaussian and about 0.55 in
# real logs. Below the first the log has uniform beds, and above the second it has none.
_UNIFORM_BEDS_RATIO = 0.15
_DETAILED_LOG_RATIO = 0.45
# Logs with fewer jumps rule nothing out.
_FEWEST_JUMPS = 30
# In a log, a jump of this fraction of the RMS jump is an edge.
_EDGE_IN_A_LOG = 0.5
# With fewer edges in a period of the wavelet, the beds are thick, and the dip in them is noise.
_THICK_BELOW = 0.6
# In an inverted model, a whitened jump of this size is an edge. The table below it gives the
# blockiness from the edges per wavelet period, of which data resolve about three.
_EDGE_IN_A_MODEL = 0.3
_EDGES_IN_A_PERIOD = (_THICK_BELOW, 1.5, 1.9, 2.4)
_BLOCKINESS_BY_SPACING = (1.0, 0.5, 0.5, 0.0)
# Ratios of the data's edge count to the surrogate traces' that allow a blockiness of 1, ½ and 0.
_SURROGATE_EDGE_RATIOS = (0.5, 0.68, 0.85)


def period(calibration: Calibration) -> float:
    """The first wavelet's period, in samples."""
    return 1 / (calibration.wavelets[0].frequency * calibration.sampling.interval)


def left_by_the_logs(calibration: Calibration) -> dict[str, tuple[float, ...]]:
    """The `CHOICES` that suit the tied wells' Vp, with the likeliest first."""
    times = calibration.sampling.times
    parts = [np.empty(0)]
    for tie in calibration.ties:
        measured = tie.site.well.measured_at(times)[0]
        log_vp = tie.site.well.sample(times)[0]
        parts.append(np.abs(np.diff(log_vp))[measured[1:] & measured[:-1]])
    jumps = np.concatenate(parts)
    if len(jumps) < _FEWEST_JUMPS or not jumps.any():
        return CHOICES
    jumps /= np.sqrt(np.mean(jumps**2))
    if np.median(jumps) > _DETAILED_LOG_RATIO:
        return {**CHOICES, "blockiness": (0.0, 0.25)}
    if np.median(jumps) > _UNIFORM_BEDS_RATIO:
        return CHOICES
    edges_in_a_period = _is_edge(jumps, _EDGE_IN_A_LOG).mean() * period(calibration)
    steering = 1.0 if edges_in_a_period >= _THICK_BELOW else 0.0
    return {"blockiness": (1.0,), "steering": (steering,)}


def blockiness_of(jumps: Array, by_chance: Array, period: float) -> float:
    """Estimate blockiness from the concatenated, whitened `jumps` of the blockiest fitting model.

    Noisy data need few edges whatever the rock. So there must also be fewer than in `by_chance`,
    which holds the jumps for surrogate traces from `scrambled`.
    """
    edges = np.count_nonzero(_is_edge(jumps, _EDGE_IN_A_MODEL))
    surrogate_edges = np.count_nonzero(_is_edge(by_chance, _EDGE_IN_A_MODEL))
    if not surrogate_edges:
        return 0.0
    by_spacing = np.interp(edges / len(jumps) * period, _EDGES_IN_A_PERIOD, _BLOCKINESS_BY_SPACING)
    supported = np.interp(edges / surrogate_edges, _SURROGATE_EDGE_RATIOS, (1.0, 0.5, 0.0))
    return round(float(min(by_spacing, supported)), 2)


def scrambled(data: Array, seed: int) -> Array:
    """Surrogate traces, with the same random phases in all. Spectra and dips stay, edges go."""
    spectra = np.fft.rfft(np.nan_to_num(data))
    spectra *= np.exp(2j * np.pi * stream(seed).random(spectra.shape[-1]))
    return np.where(np.isfinite(data), np.fft.irfft(spectra, data.shape[-1]), data)


def _is_edge(jumps: Array, least: float) -> Array:
    """Mark local maxima above `least`, since an edge between two samples shows in two jumps."""
    return np.asarray((jumps > least) & (jumps == ndimage.maximum_filter1d(jumps, 3)))
