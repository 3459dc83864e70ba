"""The tie window of each well, which follows the logs and not what is inverted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.calibration.site import Site
from invframe.signals.sampling import Sampling
from invframe.well import Well

#: A tie reaches beyond the inverted window until it has this many seconds of sonic.
WANTED_SECONDS = 0.6
# Logs are good where sonic and density run for the first of these seconds, with no gap longer than
# the second. If such runs last for the third together, the tie keeps to them.
_LONG_RUN = 0.2
_HARMLESS_GAP = 0.02
_ENOUGH_SECONDS = 0.4
# Seconds of seismic that are kept beyond the ties, for their shifts and the wavelets' tails.
_MARGIN = 0.1


def tie_window(
    well: Well, inverted: tuple[float, float], recorded: tuple[float, float]
) -> tuple[float, float]:
    """The times (s) over which a well is tied, unless the user says.

    The window is the `inverted` times, widened within the `recorded` ones if the good logs are too
    short there. The nearest samples come first, since their wavelet is the most alike.
    """
    top, base = inverted
    first, last = recorded
    good, spans_the_sonic = _good_logs(well, within=(well.times >= first) & (well.times <= last))
    times = well.times[good]
    if not len(times):
        return inverted
    beyond = np.maximum(top - times, times - base)
    wanted = round(WANTED_SECONDS / (well.times[1] - well.times[0]))
    chosen = times[np.argsort(beyond, kind="stable")[:wanted]]
    top = min(top, float(chosen.min()))
    base = max(base, float(chosen.max()))
    if spans_the_sonic:
        return top, base
    return max(top, float(times[0])), min(base, float(times[-1]))


def _good_logs(well: Well, within: Array) -> tuple[Array, bool]:
    """The long runs of sonic and density if there are enough, and whether they span all sonic."""
    step = well.times[1] - well.times[0]
    sonic = well.sonic & within
    both = sonic & well.measured[-1]
    bridge = round(_HARMLESS_GAP / step) + 1
    bridged = ndimage.minimum_filter1d(ndimage.maximum_filter1d(both, bridge), bridge)
    runs, _ = ndimage.label(bridged)
    good = both & (np.bincount(runs)[runs] * step >= _LONG_RUN)
    if good.sum() * step < _ENOUGH_SECONDS:
        return sonic, True
    return good, np.ptp(well.times[sonic]) - np.ptp(well.times[good]) < _HARMLESS_GAP


@dataclass(frozen=True, eq=False)
class TieSeismic:
    """The seismic over the times of all ties.

    Parameters
    ----------
    sampling : Sampling
    traces : array, shape (location, angle, time)
        A sample of the survey, NaN where dead.
    angles : array, shape (angle, model time)
        Typical incidence angles (degrees).
    sites : mapping of str to Site
        Each well's site, with the seismic on this axis. Empty if this is the inverted axis.
    """

    sampling: Sampling
    traces: Array
    angles: Array
    sites: Mapping[str, Site] = field(default_factory=dict)

    def at(self, site: Site, inverted: Sampling) -> Site:
        """A site on this axis, dead outside its tie's window.

        Parameters
        ----------
        site : Site
            On the `inverted` axis. Its data are used wherever both axes have a time.
        inverted : Sampling
        """
        times = self.sampling.times
        places = np.rint((times - inverted.start) / inverted.interval).astype(int)
        data = site.data[:, places.clip(0, inverted.samples - 1)]
        outside = (places < 0) | (places >= inverted.samples)
        if site.well.name in self.sites:
            wide = self.sites[site.well.name]
            data = np.where(outside, wide.data, data)
            angles = wide.angles
        else:
            data = np.where(outside, np.nan, data)
            model_places = self.sampling.model_times - inverted.model_times[0]
            model_places = np.rint(model_places / inverted.interval).astype(int)
            angles = site.angles.take(model_places, axis=1, mode="clip")
        if site.window is not None:
            top, base = site.window
            slack = inverted.interval / 2
            data = np.where((times > top - slack) & (times < base + slack), data, np.nan)
        return replace(site, data=data, angles=angles, background=None)

    def about(self, sites: Sequence[Site], inverted: Sampling) -> TieSeismic:
        """Only the times that some wells need, so that the spectra are those of their ties.

        Parameters
        ----------
        sites : sequence of Site
            On the `inverted` axis.
        inverted : Sampling
        """
        needed = np.zeros(self.sampling.samples, bool)
        for site in sites:
            wide = self.at(site, inverted).with_fixed_shift()
            needed |= wide.comparable(self.sampling).any(axis=0)
        if not needed.any():
            return self
        margin = round(_MARGIN / self.sampling.interval)
        first, last = np.flatnonzero(needed)[[0, -1]]
        span = slice(max(first - margin, 0), min(last + 1 + margin, len(needed)))
        sampling, places = self.sampling.part(span.start, span.stop - span.start)
        parts = {
            name: replace(site, data=site.data[:, span], angles=site.angles[:, places])
            for name, site in self.sites.items()
        }
        return TieSeismic(
            sampling=sampling,
            traces=self.traces[..., span],
            angles=self.angles[:, places],
            sites=parts,
        )
