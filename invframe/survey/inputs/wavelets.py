"""The wavelets that a project gives, by angle and by time."""

from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io import read_wavelet
from invframe.signals.sampling import Sampling
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.project.keys import AttenuationKeys, SeismicKeys, TimedWaveletKeys

_Named = Path | tuple[TimedWaveletKeys, ...]

# No record is longer than this, if its seconds are read as milliseconds.
_SECONDS_AS_MILLISECONDS = 0.02


def open_wavelets(keys: SeismicKeys, seismic: Seismic) -> tuple[list[Wavelet] | None, list[Note]]:
    """A wavelet for each channel, at the seismic's interval, or None if none is given."""
    if seismic.stacks:
        by_channel = [stack.wavelet or keys.wavelet for stack in seismic.stacks]
    else:
        by_channel = [keys.wavelet] * len(seismic.labels)
    by_channel = [
        _nearest(given, label) for given, label in zip(by_channel, seismic.labels, strict=True)
    ]
    named = [given for given in by_channel if given is not None]  # there are all or none
    if not named:
        return None, []

    sampling = seismic.sampling
    by_path = {}
    notes = []
    for path in dict.fromkeys(path for given in named for path in _paths(given)):
        wavelet = read_wavelet(path, keys.wavelet_zero_ms)
        by_path[path] = wavelet.resampled(sampling.interval)
        if not np.isclose(wavelet.interval, sampling.interval):
            text = f"{path.name} is resampled from {1000 * wavelet.interval:g} ms."
            notes.append(Note("wavelets", text))

    found: dict[_Named, Wavelet] = {}
    for given in dict.fromkeys(named):
        if isinstance(given, Path):
            found[given] = _attenuated(by_path[given], keys.attenuation, sampling)
            continue
        timed = sorted(given, key=lambda entry: entry.time_ms or 0)
        times = np.array([entry.time_ms or 0 for entry in timed]) / 1000
        found[given] = VaryingWavelet(
            [by_path[entry.file] for entry in timed], times - sampling.start
        )
        notes += _doubt_about_the_times(times, seismic)
    return [found[given] for given in named], list(dict.fromkeys(notes))


def _nearest(named: _Named | None, label: float) -> _Named | None:
    """The wavelets for the nearest angle or offset. One with no time is returned as a file."""
    if not isinstance(named, tuple):
        return named
    channel = min((entry.channel for entry in named), key=lambda value: abs((value or 0) - label))
    entries = tuple(entry for entry in named if entry.channel == channel)
    return entries[0].file if entries[0].time_ms is None else entries


def _paths(named: _Named) -> list[Path]:
    return [named] if isinstance(named, Path) else [entry.file for entry in named]


def _attenuated(wavelet: Wavelet, keys: AttenuationKeys | None, sampling: Sampling) -> Wavelet:
    if keys is None:
        return wavelet
    return VaryingWavelet.with_quality(
        wavelet,
        quality=keys.q,
        seconds=(sampling.samples - 1) * sampling.interval,
        reference=keys.reference_ms / 1000 - sampling.start,
        balanced=keys.balanced,
        dispersion=keys.dispersion,
    )


def _doubt_about_the_times(times: Array, seismic: Seismic) -> list[Note]:
    """A warning if the times lie all above or all below the data, as seconds read as ms do."""
    above = times[-1] <= max(seismic.first_time, _SECONDS_AS_MILLISECONDS)
    if len(times) == 1 or not (above or times[0] >= seismic.last_time):
        return []
    text = (
        f"The wavelets' times, {1000 * times[0]:g} to {1000 * times[-1]:g} ms, leave one wavelet "
        f"for all the seismic, which runs from {1000 * seismic.first_time:g} to "
        f"{1000 * seismic.last_time:g} ms. Check that each time_ms is in milliseconds."
    )
    return [Note.warning("wavelets", text)]
